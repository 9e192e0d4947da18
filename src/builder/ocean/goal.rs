//! What an ocean is built for, and the receivers that a map has in place of the case's own.

use crate::builder::rules::refusal;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::{distinct, lerp, spaced, span};
use crate::ocean::{Environment, Geometry, Transducers};
use crate::results::map::{Brief, Depth, Levels, Points};

/// The solver judges a map's run at so many ranges.
const JUDGED_RANGES: usize = 24;
/// Land has stopped the sound once its own absorption has taken so many nepers, which is 60 dB.
const STOPPED: f64 = 6.9;

pub(super) enum Goal<'a> {
    /// The field at the case's own receivers. It keeps any `[levels]` table, to tell of the map that could be made.
    Receivers(Option<Levels>),
    /// One run of a map that has these bearings.
    Map(Levels, &'a [f64]),
}

/// Which part of the data a run of a map is cut from.
#[derive(Clone, Copy)]
pub(super) struct MapCut {
    /// A file need have no data beyond this.
    pub radius: f64,
    /// That of the run's x axis.
    pub bearing: f64,
    /// Only a fan has one.
    pub track: Option<FanTrack>,
}

/// Where a fan's track lies on a seabed that has an x and y of its own.
#[derive(Clone, Copy)]
pub(super) struct FanTrack {
    pub origin: [f64; 2],
    pub direction: [f64; 2],
}

impl<'a> Goal<'a> {
    pub fn new(levels: Option<Levels>, overrides: &'a Overrides) -> Result<Self> {
        match (&overrides.mapped, levels) {
            (None, levels) => Ok(Self::Receivers(levels)),
            (Some(bearings), Some(levels)) => Ok(Self::Map(levels, bearings)),
            (Some(_), None) => {
                Err(Error::under(Overrides::NO_LEVELS_KEY, "a map needs a [levels] table with `bands` or `tones`"))
            }
        }
    }

    pub fn is_map(&self) -> bool {
        matches!(self, Self::Map(..))
    }

    pub fn levels(&self) -> Option<&Levels> {
        match self {
            Self::Receivers(levels) => levels.as_ref(),
            Self::Map(levels, _) => Some(levels),
        }
    }

    /// A map's case is read at its lowest frequency, unless it is that of one of the runs.
    pub fn frequency(&self) -> Option<f64> {
        let Self::Map(levels, _) = self else { return None };
        Some(levels.lines[0][0])
    }

    /// What the case says about its map, if it has one. A map then replaces the receivers by its own.
    pub fn aim(&self, transducers: &mut Transducers, x_bearing: f64) -> Result<Option<Brief>> {
        let Some(levels) = self.levels().cloned() else { return Ok(None) };
        let brief = Brief { levels, ranges: distinct(transducers.ranges.iter().copied()), x_bearing, turns: false };
        if let Self::Map(_, bearings) = self {
            cover(&brief, bearings, transducers)?;
        }
        Ok(Some(brief))
    }

    /// The cut of a map's run, whose `bearing` may be given. In a fan, the source's x and y pass from the `transducers` to the track.
    pub fn cut(&self, brief: &Brief, bearing: Option<f64>, transducers: &mut Transducers) -> Option<MapCut> {
        let Self::Map(_, bearings) = self else { return None };
        let is_fan = transducers.geometry == Geometry::Cylindrical;
        let bearing = bearing.unwrap_or_else(|| if is_fan { bearings[0] } else { brief.x_bearing });
        let track = is_fan
            .then(|| FanTrack { origin: std::mem::take(&mut transducers.source), direction: brief.direction(bearing) });
        Some(MapCut { radius: brief.radius(), bearing, track })
    }

    /// Fits a map's receivers to its ocean, once that has been read.
    pub fn settle(&self, transducers: &mut Transducers, environment: &Environment) -> Result<()> {
        let Self::Map(levels, _) = self else { return Ok(()) };
        transducers.depths = judged_depths(levels, environment, transducers)?;
        if transducers.geometry == Geometry::Cylindrical {
            stop_at_land(transducers, environment);
        }
        Ok(())
    }
}

/// The depths of the receivers by which the solver judges a map's runs.
pub(super) fn judged_depths(levels: &Levels, environment: &Environment, transducers: &Transducers) -> Result<Vec<f64>> {
    let Depth::At(depth) = levels.depth else { return Ok(transducers.source_depths[..1].to_vec()) };
    environment.check_receiver(depth).map_err(|cause| Error::under("levels.depth", cause))?;
    if environment.is_silent(depth) {
        return Err(refusal("levels.depth", "lies on a pressure-release face, where there is no sound"));
    }
    Ok(vec![depth])
}

fn judged_ranges(reach: f64) -> Vec<f64> {
    spaced(reach / JUDGED_RANGES as f64, reach, JUDGED_RANGES)
}

/// Has the receivers cover a map's bearings, and the range that its averages need beyond its radius.
fn cover(brief: &Brief, bearings: &[f64], transducers: &mut Transducers) -> Result<()> {
    if transducers.geometry == Geometry::Line {
        return Err(refusal("ocean.geometry", "must be \"cylindrical\" or \"3d\" for a map, which has a point source"));
    } else if brief.ranges[0] < 0.0 || brief.radius() <= 0.0 {
        return Err(refusal("receivers.ranges", "are distances from the source in a map, and must be positive"));
    }
    transducers.ranges = judged_ranges(brief.radius() * brief.levels.half_window().exp());
    transducers.signed_ranges = None;
    transducers.ys = vec![0.0];
    if transducers.geometry == Geometry::Full {
        transducers.bearings = Points::fine_bearings(bearings).into_iter().map(|it| brief.x_bearing - it).collect();
    }
    Ok(())
}

/// Ends a track at the shore beyond which there is no water, or from which on land has stopped the sound.
fn stop_at_land(transducers: &mut Transducers, environment: &Environment) {
    let reach = span(transducers.ranges.iter().copied())[1];
    let height = |x: f64| environment.seabed.at([x, 0.0, 0.0]) - environment.top_at([x, 0.0, 0.0]);
    let ground = environment.fluids()[2..].concat();
    let fading = span(ground.iter().map(|fluid| -fluid.wavenumber(environment.omega).im))[0];
    let knots = distinct(environment.kinks(0).filter(|x| (0.0..reach).contains(x)).chain([0.0, reach]));
    let mut last_water = reach;
    let mut land = 0.0;
    for ends in knots.windows(2) {
        let [near, far] = [height(ends[0]), height(ends[1])];
        let shore = lerp((0, near / (near - far)), |end| ends[end]);
        let wet = match [near > 0.0, far > 0.0] {
            [true, true] => Some([ends[0], ends[1]]),
            [true, false] => Some([ends[0], shore]),
            [false, true] => Some([shore, ends[1]]),
            [false, false] => None,
        };
        let Some([start, end]) = wet else { continue };
        land += (start - last_water).max(0.0);
        if land > 0.0 && land * fading > STOPPED {
            break;
        }
        last_water = end;
    }
    transducers.ranges = judged_ranges(last_water);
}
