//! Lays out a 2D ocean for the [direct](crate::scheme::direct) scheme.

use std::sync::Arc;

use serde_json::json;

use super::discretised::{Discretised, HOURS};
use super::model::Estimator;
use super::overrides::Overrides;
use super::stored::Stored;
use crate::domain::{Axis, Grid, outward};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::ocean::{Geometry, Ocean};
use crate::scheme::blocks::order::least_points;
use crate::scheme::direct::{self, Mesh, Resolution, Track};
use crate::scheme::problem::{Problem, System};
use crate::settings::{Scheme, Settings};

/// The frame has so many points in a wavelength of the water, which is where a field is sampled unless the user says.
const FRAME_POINTS: f64 = 12.0;
const FRAME_ORDER: usize = 6;
/// `--refine` begins so many levels higher.
const REFINED: u8 = 2;

impl Ocean {
    /// What is shown, and as much around it as the sponges of blocks would take. A program may sample there.
    fn frame(&self, shown: Bounds, wavelength: f64) -> Grid {
        let mut whole = shown;
        for sponge in self.sponges(shown, 1.0) {
            whole[sponge.side][sponge.axis] += outward(sponge.side) * sponge.width;
        }
        let axis = |axis: usize| {
            let cells = ((whole[1][axis] - whole[0][axis]) / wavelength * FRAME_POINTS).ceil().min(f64::from(1 << 30));
            Axis::uniform(whole[0][axis], whole[1][axis], 1, (cells as usize + 1).max(least_points(FRAME_ORDER)))
        };
        Grid { axes: [axis(0), Axis::flat(), axis(2)], order: FRAME_ORDER }
    }

    /// This ocean in the direct scheme, or why that does not suit it. If it `is_asked` for, a large error is no such reason.
    pub(crate) fn as_direct(
        &self,
        source: Point,
        overrides: &Overrides,
        is_asked: bool,
    ) -> Result<Discretised, String> {
        if self.transducers.geometry == Geometry::Full {
            return Err("it is not 2D".into());
        }
        self.choices.check_not_for_blocks()?;
        let shown = self.interior_over(self.usual_plan());
        let (grid, shown) = match overrides.stored.as_deref() {
            Some(Stored::Direct { grid, shown: stored })
                if stored[0][0] <= shown[0][0] && shown[1][0] <= stored[1][0] =>
            {
                (Some(grid.clone()), *stored)
            }
            _ => (None, shown),
        };
        let is_cylindrical = self.transducers.geometry == Geometry::Cylindrical;
        let mut track =
            Track::new(self.environment.clone(), is_cylindrical, source[0], shown, self.transducers.spans()[2]);
        let wider = self.choices.tuning.wider.map(|[x, _]| x);
        track.heard = span(wider.into_iter().flatten().chain(track.heard));
        track.listened = span(self.transducers.depths.iter().copied());
        track.check_size()?;
        track.check_slip()?;
        if let Some(cause) = (!is_asked).then(|| track.hindrance()).flatten() {
            return Err(cause);
        }
        let accuracy = self.choices.accuracy;
        let wavelength = track.wavelength();
        let level = Resolution(Resolution::for_accuracy(accuracy).0 + if overrides.refined { REFINED } else { 0 });
        let first = Mesh::new(&track, level, &[source[2]], true);
        let grid = grid.unwrap_or_else(|| self.frame(shown, wavelength));

        let [long, deep] = [0, 2].map(|axis| (shown[1][axis] - shown[0][axis]) / wavelength);
        let mut notes = vec![format!(
            "aims at a median error of {accuracy} dB over {long:.1} × {deep:.1} wavelengths of {wavelength:.2} m"
        )];
        notes
            .extend(wider.map(|[low, high]| format!("follows the ocean from {low:.0} to {high:.0} m, for its echoes")));
        notes.extend(track.describe_solids(&first));
        let has_sponges = self.choices.sponge.or(self.choices.half_space).is_some();
        notes.extend(
            has_sponges.then(|| "`grid.sponge` and `grid.half_space` have no effect, since no sponge is needed".into()),
        );
        let medium = track.environment.clone();
        let system = direct::System { track: Arc::new(track), accuracy, first, grid: grid.clone() };
        let mut described = json!({ "refined": overrides.refined });
        if let Some(wider) = wider {
            described["follows"] = json!(wider);
        }
        Ok(Discretised {
            problem: Problem { system: System::Direct(Arc::new(system)), ..self.problem_on(grid, medium, source) },
            shown,
            grid: vec![("direct", described)],
            notes,
            warnings: Vec::new(),
            settings: Settings {
                tolerance: self.tolerance(Scheme::Direct),
                max_hours: Some(HOURS),
                ..Settings::default()
            },
            estimator: Estimator::Direct,
        })
    }
}
