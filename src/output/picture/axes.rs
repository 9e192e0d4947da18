//! Scales, their ticks, and the labelled frame around a plot.

use super::canvas::{Align, Canvas, INK, NORMAL, Rect, SMALL, text_width};
use crate::support::words::short;

/// The room that a frame's labels take to its left, above it and below it.
pub(super) const LEFT: usize = 88;
pub(super) const ABOVE: usize = 28;
pub(super) const BELOW: usize = 58;
const TICK: usize = 5;

/// The values from the left or bottom of a plot to its right or top, in either order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    pub from: f64,
    pub to: f64,
    pub log: bool,
}

impl Scale {
    pub fn linear(from: f64, to: f64) -> Self {
        Self { from, to, log: false }
    }

    fn fraction(&self, value: f64) -> f64 {
        let [from, to, value] = [self.from, self.to, value].map(|x| if self.log { x.log10() } else { x });
        (value - from) / (to - from)
    }

    /// The pixels from one border to a tick, for borders with `length` pixels between them.
    fn offset(&self, value: f64, length: usize) -> usize {
        (self.fraction(value).clamp(0.0, 1.0) * (length + 1) as f64).round() as usize
    }

    /// Up to about `most` round values on the scale, with their labels.
    fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let low = self.from.min(self.to);
        let high = self.from.max(self.to);
        let most = most.max(2) as f64;
        let multiples = |low: f64, high: f64, step: f64| {
            let first = (low / step - 1e-6).ceil();
            (0..=most as usize).map(move |i| (first + i as f64) * step).take_while(move |x| *x <= high + 1e-6 * step)
        };
        let decades = (high / low).log10();
        if !self.log || decades < 0.7 {
            return multiples(low, high, round_step((high - low) / most)).map(|x| (x, short(x))).collect();
        }
        if decades < 2.5 {
            let decade = 10f64.powf(low.log10().floor());
            let values = [1.0, 10.0, 100.0, 1000.0].into_iter().flat_map(|x| [x, 2.0 * x, 5.0 * x]).map(|x| x * decade);
            return values.filter(|x| (low..=high).contains(x)).map(|x| (x, short(x))).collect();
        }
        let powers = multiples(low.log10(), high.log10(), (decades / most).ceil());
        powers.map(|power| (10f64.powf(power), format!("10{}", superscript(power as i32)))).collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= least * (1.0 - 1e-9)).unwrap_or(10.0)
}

fn superscript(number: i32) -> String {
    let raised = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    number.to_string().chars().map(raised).collect()
}

/// A plot's place on the canvas, with its scales.
pub(super) struct Frame {
    pub rect: Rect,
    pub x: Scale,
    pub y: Scale,
}

impl Frame {
    pub fn pixel(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let rect = self.rect;
        let across = rect.left as f64 + self.x.fraction(x) * rect.width as f64;
        [across, rect.bottom() as f64 - self.y.fraction(y) * rect.height as f64]
    }

    /// The pixel column of each tick along x, with its label.
    fn columns(&self) -> Vec<(usize, String)> {
        let column = |x| self.rect.left - 1 + self.x.offset(x, self.rect.width);
        self.x.ticks(self.rect.width / 64).into_iter().map(|(x, label)| (column(x), label.replace('-', "−"))).collect()
    }

    /// The pixel row of each tick along y, with its label.
    fn rows(&self) -> Vec<(usize, String)> {
        let row = |y| self.rect.bottom() - self.y.offset(y, self.rect.height);
        self.y
            .ticks((self.rect.height / 38).min(11))
            .into_iter()
            .map(|(y, label)| (row(y), label.replace('-', "−")))
            .collect()
    }

    pub fn draw_grid(&self, canvas: &mut Canvas) {
        let grey = [228; 3];
        self.columns().iter().for_each(|&(left, _)| canvas.fill(Rect { left, width: 1, ..self.rect }, grey));
        self.rows().iter().for_each(|&(top, _)| canvas.fill(Rect { top, height: 1, ..self.rect }, grey));
    }

    fn draw_border(&self, canvas: &mut Canvas) {
        let rect = self.rect;
        for top in [rect.top - 1, rect.bottom()] {
            canvas.fill(Rect { left: rect.left - 1, top, width: rect.width + 2, height: 1 }, INK);
        }
        for left in [rect.left - 1, rect.right()] {
            canvas.fill(Rect { left, width: 1, ..rect }, INK);
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, caption: &str, x_label: &str, y_label: &str) {
        let rect = self.rect;
        let [middle, _] = self.rect.centre();
        self.draw_border(canvas);
        for (left, label) in self.columns() {
            canvas.fill(Rect { left, top: rect.bottom(), width: 1, height: TICK + 1 }, INK);
            canvas.text(&label, [left as f64, rect.bottom() as f64 + 17.0], SMALL, Align::Centre);
        }
        canvas.text(x_label, [middle, rect.bottom() as f64 + 39.0], NORMAL, Align::Centre);
        canvas.text(caption, [middle, rect.top as f64 - 15.0], NORMAL, Align::Centre);
        self.draw_side(canvas, y_label, Align::Right);
    }

    /// Draws the border with the y axis alone, on the right.
    pub fn draw_as_bar(&self, canvas: &mut Canvas, label: &str) {
        self.draw_border(canvas);
        self.draw_side(canvas, label, Align::Left);
    }

    /// The y axis: on the left with labels that align right, or the other way round.
    fn draw_side(&self, canvas: &mut Canvas, label: &str, align: Align) {
        let is_left = align == Align::Right;
        let left = if is_left { self.rect.left - TICK - 1 } else { self.rect.right() };
        let edge = if is_left { self.rect.left } else { self.rect.right() } as f64;
        let outward = if is_left { -1.0 } else { 1.0 };
        let mut widest = 0;
        for (top, label) in self.rows() {
            canvas.fill(Rect { left, top, width: TICK + 1, height: 1 }, INK);
            canvas.text(&label, [edge + outward * 9.0, top as f64 + 1.0], SMALL, align);
            widest = widest.max(text_width(&label, SMALL));
        }
        let beyond = (widest + 24).min(LEFT - 10) as f64;
        canvas.text(label, [edge + outward * beyond, self.rect.centre()[1]], NORMAL, Align::Upward);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(from: f64, to: f64, log: bool) -> String {
        Scale { from, to, log }.ticks(6).into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_inside_the_scale() {
        assert_eq!(labels(0.0, 1.0, false), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(95.0, -12.0, false), "0 20 40 60 80");
        assert_eq!(labels(15.0, 700.0, true), "20 50 100 200 500");
        assert_eq!(labels(3e-10, 2.0, true), "10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
    }
}
