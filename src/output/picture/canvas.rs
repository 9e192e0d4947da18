//! Pixels, with antialiased text and lines. A pixel's centre is half a unit from its corner.

use std::io::{self, Write};
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont};

use crate::output::text::plain;

pub(super) type Rgb = [u8; 3];
pub(super) const INK: Rgb = [30, 30, 30];
pub(super) const WHITE: Rgb = [255; 3];

/// Heights of text, in pixels.
pub(super) const SMALL: f32 = 15.0;
pub(super) const NORMAL: f32 = 17.0;
const LARGE: f32 = 21.0;
/// The room at the top that [`Canvas::heading`] takes.
pub(super) const HEADING: usize = 44;

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: usize,
    pub top: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    pub fn right(&self) -> usize {
        self.left + self.width
    }

    pub fn bottom(&self) -> usize {
        self.top + self.height
    }

    pub fn centre(&self) -> [f64; 2] {
        [(self.left + self.right()) as f64 / 2.0, (self.top + self.bottom()) as f64 / 2.0]
    }
}

/// Where text lies against its anchor. Across the line it is always centred.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upward.
    Upward,
}

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: Rgb,
    pub width: f64,
    pub dashed: bool,
}

pub(crate) struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Rgb>,
}

fn lay_out(text: &str, size: f32) -> (Vec<Glyph>, f32) {
    let font = FONT.as_scaled(size);
    let mut glyphs = Vec::<Glyph>::new();
    let mut x = 0.0;
    for character in plain(text).chars() {
        let mut glyph = font.scaled_glyph(character);
        x += glyphs.last().map_or(0.0, |last| font.kern(last.id, glyph.id));
        glyph.position.x = x;
        x += font.h_advance(glyph.id);
        glyphs.push(glyph);
    }
    (glyphs, x)
}

pub(super) fn text_width(text: &str, size: f32) -> usize {
    lay_out(text, size).1.ceil() as usize
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![WHITE; width * height] }
    }

    pub fn write_png(&self, out: impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fastest);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }

    pub(super) fn whole(&self) -> Rect {
        Rect { left: 0, top: 0, width: self.width, height: self.height }
    }

    /// The rows of pixels in `rect`, from the top.
    pub(super) fn rows(&mut self, rect: Rect) -> impl Iterator<Item = &mut [Rgb]> {
        let rows = self.pixels.chunks_mut(self.width).skip(rect.top).take(rect.height);
        rows.map(move |row| &mut row[rect.left..rect.right()])
    }

    pub(super) fn fill(&mut self, rect: Rect, colour: Rgb) {
        self.rows(rect).for_each(|row| row.fill(colour));
    }

    pub(super) fn blend(&mut self, x: usize, y: usize, colour: Rgb, cover: f32) {
        if x < self.width && y < self.height {
            for (old, new) in self.pixels[y * self.width + x].iter_mut().zip(colour) {
                *old = (f32::from(*old) + (f32::from(new) - f32::from(*old)) * cover.min(1.0) + 0.5) as u8;
            }
        }
    }

    pub(super) fn text(&mut self, text: &str, [x, y]: [f64; 2], size: f32, align: Align) {
        let (glyphs, width) = lay_out(text, size);
        let start = match align {
            Align::Left => 0.0,
            Align::Centre | Align::Upward => -width / 2.0,
            Align::Right => -width,
        };
        // Digits are 0.63 of the size high, so this baseline centres them.
        let baseline = (0.315 * size).round();
        for outline in glyphs.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            outline.draw(|i, j, cover| {
                let along = (start.round() + corner.x) as isize + i as isize;
                let across = (baseline + corner.y) as isize + j as isize;
                let (dx, dy) = if align == Align::Upward { (across, -along) } else { (along, across) };
                self.blend((x as usize).wrapping_add_signed(dx), (y as usize).wrapping_add_signed(dy), INK, cover);
            });
        }
    }

    /// Writes a title at the top. It is cut short if need be, so that the note after it shows.
    pub(super) fn heading(&mut self, title: &str, note: &str) {
        let note = if note.is_empty() || title.is_empty() { note.to_owned() } else { format!(" — {note}") };
        let mut kept: String = title.chars().take(200).collect();
        let mut line = format!("{kept}{note}");
        while text_width(&line, LARGE) + 24 > self.width && kept.pop().is_some() {
            line = format!("{kept}…{note}");
        }
        self.text(&line, [self.width as f64 / 2.0, 24.0], LARGE, Align::Centre);
    }

    /// Joins the points, within `clip`. A point that is not finite leaves a gap.
    pub(super) fn stroke(&mut self, points: &[[f64; 2]], pen: Pen, clip: Rect) {
        // Each pixel takes its greatest cover once, or the joints would show.
        let mut covered: Vec<(usize, usize, f32)> = Vec::new();
        let mut travelled = 0.0;
        for pair in points.windows(2).filter(|pair| pair.as_flattened().iter().all(|x| x.is_finite())) {
            let ([ax, ay], [bx, by]) = (pair[0], pair[1]);
            let length = (bx - ax).hypot(by - ay).max(1e-9);
            let (ux, uy) = ((bx - ax) / length, (by - ay) / length);
            for (x, y) in pixels_near([ax.min(bx), ay.min(by)], [ax.max(bx), ay.max(by)], pen.width, clip) {
                let (dx, dy) = (x as f64 + 0.5 - ax, y as f64 + 0.5 - ay);
                let along = (dx * ux + dy * uy).clamp(0.0, length);
                let cover = (pen.width + 1.0) / 2.0 - ((dx - along * ux).powi(2) + (dy - along * uy).powi(2)).sqrt();
                if cover > 0.0 && !(pen.dashed && (travelled + along) % 11.0 > 6.5) {
                    covered.push((y, x, cover as f32));
                }
            }
            travelled += length;
        }
        covered.sort_unstable_by_key(|&(y, x, _)| (y, x));
        for same in covered.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            self.blend(same[0].1, same[0].0, pen.colour, same.iter().map(|pixel| pixel.2).fold(0.0, f32::max));
        }
    }

    pub(super) fn source(&mut self, centre: [f64; 2]) {
        for (radius, colour) in [(6.5, INK), (5.0, WHITE), (2.0, INK)] {
            self.marker(centre, radius, 0, colour);
        }
    }

    /// Fills a circle, square, triangle or diamond, by `shape` modulo 4.
    pub(super) fn marker(&mut self, centre: [f64; 2], radius: f64, shape: usize, colour: Rgb) {
        for (x, y) in pixels_near(centre, centre, 2.0 * radius, self.whole()) {
            let (dx, dy) = ((x as f64 + 0.5 - centre[0]).abs(), y as f64 + 0.5 - centre[1]);
            let outside = match shape % 4 {
                0 => dx.hypot(dy) - radius,
                1 => dx.max(dy.abs()) - 0.88 * radius,
                2 => dy.max(0.866 * dx - 0.5 * dy) - 0.72 * radius,
                _ => 0.707 * (dx + dy.abs()) - 0.88 * radius,
            };
            if outside < 0.5 {
                self.blend(x, y, colour, (0.5 - outside) as f32);
            }
        }
    }
}

/// The pixels of `clip` within `margin` of a box.
fn pixels_near(low: [f64; 2], high: [f64; 2], margin: f64, clip: Rect) -> impl Iterator<Item = (usize, usize)> {
    let xs = ((low[0] - margin) as usize).max(clip.left)..((high[0] + margin + 1.0) as usize).min(clip.right());
    let ys = ((low[1] - margin) as usize).max(clip.top)..((high[1] + margin + 1.0) as usize).min(clip.bottom());
    ys.flat_map(move |y| xs.clone().map(move |x| (x, y)))
}
