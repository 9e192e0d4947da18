//! Columns of two coordinates and a depth or an elevation, of any length, on a grid or scattered.
//!
//! Values are bilinear where four points make a cell, and otherwise linear on Delaunay triangles.

use std::cell::{LazyCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use spade::{DelaunayTriangulation, FloatTriangulation, HasPosition, Point2, Triangulation};

use super::coverage::{Coverage, FARTHEST, Stated, covers, is_like_degrees};
use super::raster::blend;
use crate::error::{Error, Result};
use crate::math::sampled::{distinct, locate, span};
use crate::read::csv::{self, Sheet};
use crate::read::files::{each_line, first_lines};
use crate::read::heading::{Heading, Role};
use crate::read::preference::Preference;
use crate::read::survey::coordinates::Coordinates;
use crate::read::text::{fault, plain};
use crate::support::limits;

/// A place is in a gap if no sounding lies within so many of their mean spacings.
const REACH: f64 = 4.0;
/// Columns without titles may be degrees if they lie so many times their spread from 0. The value is empirical.
const OFF_ORIGIN: f64 = 4.0;

const HEIGHTS: [&str; 5] = ["elevation", "elev", "height", "altitude", "topo"];

/// Where a table keeps its values.
pub(super) struct SoundingColumns {
    /// Those of the coordinate to the east, the one to the north, and the value.
    places: [usize; 3],
    is_named: bool,
    pub is_geographic: bool,
    stated: Stated,
    separator: char,
    first_line: usize,
    /// Why the columns are not certain, and the header's line.
    doubt: Option<(usize, String)>,
}

impl SoundingColumns {
    /// Those of a table that starts with this text, if it can be one of soundings. The case may name the `variable`.
    pub fn of(text: &str, variable: Option<&str>) -> Option<Self> {
        let sheet = Sheet::parse(text).ok()?;
        let headings = sheet.headings();
        let names = Vec::from_iter(variable.map(String::from));
        let preference = Preference { key: Some("seabed.variable"), names: &names };
        let named = headings.iter().position(|heading| variable.is_some_and(|name| heading.is_called(name)));
        let doubt = RefCell::new(preference.check(headings.iter()).err());
        let best = |what: &str, preference: Preference, is_it: &dyn Fn(&Heading) -> Option<i32>| {
            let best = preference.best(headings.iter().enumerate().filter_map(|(at, it)| Some((at, it, is_it(it)?))));
            if let [(_, first), (_, second), ..] = best[..] {
                doubt.borrow_mut().get_or_insert_with(|| preference.ask(what, [first, second]));
            }
            best.first().map(|it| it.0)
        };
        let with = |words: &[&str], preference: Preference| best(words[0], preference, &|heading| heading.fit(words));
        let role = |role: Role| headings.iter().position(|heading| heading.role() == Some(role));
        let [longitude, latitude] =
            [&["longitude", "lon", "long"][..], &["latitude", "lat"]].map(|it| with(it, Preference::default()));
        let degrees = longitude.zip(latitude);
        let among = |words: &[&str]| {
            named.map_or_else(|| with(words, preference), |at| headings[at].has_any(words).then_some(at))
        };
        let depth = among(&["depth", "depths"]);
        let height = depth.is_none().then(|| among(&HEIGHTS)).flatten();
        let metres = role(Role::Range).zip(role(Role::Y));
        // A table along a range may list the positions too.
        let sideways = degrees.or(metres).filter(|_| role(Role::Range).is_none() || metres.is_some());
        let third = sideways.filter(|_| sheet.width() == 3).and_then(|(x, y)| (0..3).find(|at| ![x, y].contains(at)));
        let places = match (sideways, named.or(depth).or(height).or(role(Role::Depth)).or(third)) {
            (Some((x, y)), Some(value)) => [x, y, value],
            _ if sheet.width() == 3 && role(Role::Range).is_none() => [0, 1, 2],
            _ => return None,
        };
        let stated = Stated {
            coordinates: degrees.map(|_| Ok(Coordinates::Geographic)),
            is_depth: depth.map(|_| true).or(height.map(|_| false)),
            unit: headings.get(places[2]).and_then(|it| {
                let suffix = it.odd_suffix().filter(|_| {
                    depth.or(height).is_some() && !HEIGHTS.iter().any(|word| it.words().last() == Some(word))
                });
                it.unit_name().or(suffix.map(String::from))
            }),
        };
        // Degrees have fractions, and lie far from their origin beside their spread.
        let is_in_degrees = |&at: &usize| {
            let [low, high] = sheet.with_gaps(at, "coordinate").map_or([f64::NAN; 2], span);
            low.abs() <= 360.0
                && high.abs() <= 360.0
                && (low.fract() != 0.0 || high.fract() != 0.0)
                && high - low < low.abs() / OFF_ORIGIN
        };
        let is_named = sideways.is_some();
        let is_geographic =
            degrees.is_some() && metres.is_none() || sideways.is_none() && places[..2].iter().all(is_in_degrees);
        Some(Self {
            places,
            is_named,
            is_geographic,
            stated,
            separator: sheet.separator(),
            first_line: sheet.lines()[0],
            doubt: doubt.into_inner().map(|doubt| (sheet.header_line(), doubt)),
        })
    }

    fn each(&self, path: &Path, mut take: impl FnMut([f64; 3]) -> Result<()>) -> Result<()> {
        let row = |line: usize, text: &str| {
            if line >= self.first_line && !csv::is_blank(text) && !csv::is_comment(text) {
                let field = |at: usize| csv::split(text, self.separator).nth(at);
                let is_too_long = !self.is_named && field(3).is_some_and(|field| !field.is_empty());
                match self.places.map(|at| field(at).and_then(csv::number_or_gap)) {
                    [Some(x), Some(y), Some(value)] if x.abs() < FARTHEST && y.abs() < FARTHEST && !is_too_long => {
                        take([x, y, value])?
                    }
                    _ => {
                        return Err(fault(
                            line,
                            format!("`{}` is not a row of two coordinates and a value", plain(text)),
                        ));
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        each_line(path, row).map(drop)
    }
}

struct Soundings {
    path: PathBuf,
    columns: SoundingColumns,
    extent: [[f64; 2]; 2],
    spacing: f64,
}

/// Without a header the longitude comes first, unless only the other order holds the `site`.
pub(super) fn open(path: &Path, variable: Option<&str>, site: [f64; 2]) -> Result<(Box<dyn Coverage>, Stated)> {
    let mut columns = SoundingColumns::of(&first_lines(path)?, variable)
        .ok_or_else(|| Error::input("the file changed as it was read"))?;
    if let Some((line, doubt)) = columns.doubt.take() {
        return Err(fault(line, doubt));
    }
    // Each coordinate as it is, and from 0 to 360, in which a survey across the date line is of one piece.
    let mut spans = [[f64::INFINITY, f64::NEG_INFINITY]; 4];
    let mut count = 0.0;
    columns.each(path, |[x, y, _]| {
        for (span, value) in spans.iter_mut().zip([x, y, x.rem_euclid(360.0), y.rem_euclid(360.0)]) {
            *span = [span[0].min(value), span[1].max(value)];
        }
        count += 1.0;
        Ok(())
    })?;
    let width = |[low, high]: [f64; 2]| high - low;
    let extent = |x: usize| {
        let is_split = is_like_degrees([spans[x], spans[1 - x]]) && width(spans[x + 2]) + 1.0 < width(spans[x]);
        [spans[if is_split { x + 2 } else { x }], spans[1 - x]]
    };
    let holds_site = |x: usize| is_like_degrees(extent(x)) && covers(extent(x), [0.0; 2], site, true);
    let is_swapped = !columns.is_named && holds_site(1) && !holds_site(0);
    if is_swapped {
        columns.places.swap(0, 1);
    }
    let extent = extent(usize::from(is_swapped));
    let spacing = (width(extent[0]) * width(extent[1]) / count).sqrt();
    if !spacing.is_normal() {
        return Err(Error::input("the soundings lie on one line; give a track as columns of range and depth"));
    }
    let stated = columns.stated.clone();
    Ok((Box::new(Soundings { path: path.to_owned(), columns, extent, spacing }), stated))
}

#[derive(Clone, Copy)]
struct Sounding([f64; 3]);

impl HasPosition for Sounding {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(self.0[0], self.0[1]))
    }
}

/// Adding zero makes −0 and 0 one key.
fn key(x: f64, y: f64) -> [u64; 2] {
    [(x + 0.0).to_bits(), (y + 0.0).to_bits()]
}

impl Coverage for Soundings {
    fn extent(&self) -> [[f64; 2]; 2] {
        self.extent
    }

    fn spacing(&self) -> [f64; 2] {
        [self.spacing; 2]
    }

    fn sample(&mut self, places: &[[f64; 2]], is_geographic: bool, filler: f64) -> Result<Vec<Option<f64>>> {
        let reach = REACH * self.spacing;
        let middle = places.get(places.len() / 2).map_or(0.0, |place| place[0]);
        let near = |x: f64| if is_geographic { x - 360.0 * ((x - middle) / 360.0).round() } else { x };
        let square = |x: f64, y: f64| [near(x), y].map(|it| (it / reach).floor() as i64);
        let visited = HashSet::<[i64; 2]>::from_iter(places.iter().map(|&[x, y]| square(x, y)));
        let around =
            |&[i, j]: &[i64; 2]| (0..9).map(move |at| [i.wrapping_add(at / 3 - 1), j.wrapping_add(at % 3 - 1)]);
        let wanted = HashSet::<[i64; 2]>::from_iter(visited.iter().flat_map(around));
        let mut kept = Vec::new();
        self.columns.each(&self.path, |[x, y, value]| {
            kept.extend(wanted.contains(&square(x, y)).then_some(Sounding([near(x), y, value])));
            let count = limits::check_count(kept.len() as f64, limits::ROWS, "soundings near the track");
            count.map(drop).map_err(|cause| Error::input(format!("the file {cause}; grid them first")))
        })?;

        let values = HashMap::<_, _>::from_iter(kept.iter().map(|&Sounding([x, y, value])| (key(x, y), value)));
        let knots = [0, 1].map(|axis| distinct(kept.iter().map(|sounding| sounding.0[axis] + 0.0)));
        let in_cell = |place: [f64; 2]| {
            let sides = [0, 1].map(|axis| {
                let (knot, part) = locate(&knots[axis], place[axis]);
                let &[low, high] = knots[axis].get(knot..knot + 2)? else { return None };
                (low <= place[axis] && high - low <= reach).then_some([(low, 1.0 - part), (high, part)])
            });
            let (xs, ys) = (sides[0]?, sides[1]?);
            let corners = xs.into_iter().flat_map(|x| ys.map(|y| Some((*values.get(&key(x.0, y.0))?, x.1 * y.1))));
            corners.collect::<Option<Vec<_>>>()
        };
        let mesh = LazyCell::new(|| DelaunayTriangulation::<Sounding>::bulk_load(kept.clone()).ok());
        let in_triangle = |[x, y]: [f64; 2]| {
            let mesh = mesh.as_ref()?;
            let mut weights = Vec::new();
            mesh.barycentric().get_weights(Sounding([x, y, 0.0]).position(), &mut weights);
            let corners = weights.iter().map(|&(vertex, weight)| (mesh.vertex(vertex).data().0, weight));
            let is_close = corners.clone().any(|(corner, _)| (corner[0] - x).hypot(corner[1] - y) <= reach);
            is_close.then(|| corners.map(|(corner, weight)| (corner[2], weight)).collect())
        };
        let value = |&[x, y]: &[f64; 2]| {
            covers(self.extent, [0.0; 2], [x, y], is_geographic).then(|| {
                let terms = in_cell([near(x), y]).or_else(|| in_triangle([near(x), y]));
                terms.map_or(filler, |terms| blend(&terms, filler))
            })
        };
        Ok(places.iter().map(value).collect())
    }
}
