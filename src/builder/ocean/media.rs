//! Checks the fluids and solids around the water, and gives them their loss at the case's frequency.

use super::builder::{Boundary, Fluid, OceanBuilder};
use super::seabed;
use crate::builder::Data;
use crate::builder::rules::{check, finite, not_negative, positive, refusal};
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::ocean::loss::{Loss, Unit};
use crate::ocean::{self, End, Environment, Interpolation, Layer, Profile, Rules};
use crate::read::checks::{DENSEST, check_speed};
use crate::read::files::Files;
use crate::read::heading::Role;

impl Fluid {
    /// The fluid at the frequency of `loss`. `table` is the key that holds its values.
    pub(super) fn checked(self, table: &str, loss: Loss) -> Result<ocean::Fluid> {
        let in_grams = |grams: f64| match positive(grams)? {
            ..=DENSEST => Ok(grams),
            _ => Err(format!("is {grams}: give it in g/cm³, in which water is 1")),
        };
        let values = [
            ("speed", finite(self.speed)),
            ("density", in_grams(self.density)),
            ("loss", not_negative(self.loss)),
            ("shear_speed", not_negative(self.shear_speed)),
            ("shear_loss", not_negative(self.shear_loss)),
        ];
        if let Some((key, Err(predicate))) = values.into_iter().find(|(_, verdict)| verdict.is_err()) {
            return Err(refusal(&format!("{table}.{key}"), predicate));
        }
        let [of_sound, of_shear] =
            self.is_tabled.map(|it| if it { Loss { unit: Unit::DbPerWavelength, ..loss } } else { loss });
        let fluid = check_speed(self.speed).and_then(|()| of_sound.fluid(self.speed, self.density, self.loss));
        let fluid = fluid.map_err(|cause| Error::under(table, cause))?;
        let solid = of_shear.solid(fluid, self.shear_speed, self.shear_loss);
        let solid = solid.map_err(|cause| Error::under(&format!("{table}.shear_speed"), cause))?;
        solid.gain().map_or(Ok(solid), |cause| Err(Error::under(&format!("{table}.shear_loss"), cause)))
    }
}

impl Boundary {
    pub(super) fn checked(self, table: &str, loss: Loss) -> Result<End> {
        match self {
            Self::PressureRelease => Ok(End::PressureRelease),
            Self::Rigid => Ok(End::Rigid),
            Self::HalfSpace(fluid) => fluid.checked(table, loss).map(End::HalfSpace),
        }
    }
}

/// A sediment or the ice, for receivers out to `reach`.
pub(super) fn layer(
    table: &str,
    (thickness, [top, bottom]): &(Data, [Fluid; 2]),
    loss: Loss,
    files: &Files,
    reach: f64,
    warnings: &mut Vec<String>,
) -> Result<Layer> {
    let key = format!("{table}.thickness");
    let thicknesses = match thickness {
        Data::Uniform(thickness) => Lattice::constant(check(&key, positive(*thickness))?),
        rows => rows
            .parse_text(&key, files, |_, text| {
                seabed::along_range(text, Role::Thickness, warnings)?.into_thicknesses(reach)
            })
            .unwrap_or_else(|| rows.read_rows(&key, "[range, thickness]", |rows| rows.into_thicknesses(reach)))?,
    };
    let [least, greatest] = thicknesses.span();
    let rows = [(0.0, top.checked(table, loss)?), (greatest, bottom.checked(table, loss)?)];
    if rows[0].1.is_solid() != rows[1].1.is_solid() {
        return Err(refusal(
            &format!("{table}.shear_speed"),
            "is 0 at one end only: a layer is fluid or solid throughout",
        ));
    }
    let even = Layer::new(greatest, Profile::new(rows, Interpolation::Linear, Rules::Own));
    Ok(Layer { thicknesses: (least < greatest).then_some(thicknesses), ..even })
}

/// The bottom's half-space from each range on at which it changes.
pub(super) fn sections(builder: &OceanBuilder, loss: Loss) -> Result<Vec<(f64, ocean::Fluid)>> {
    if !builder.sections.is_empty() && !matches!(builder.bottom, Some(Boundary::HalfSpace(_))) {
        return Err(refusal("bottom.section", "applies only to a half-space"));
    }
    let mut sections: Vec<(f64, ocean::Fluid)> = Vec::new();
    for (at, &(range, fluid)) in builder.sections.iter().enumerate() {
        let table = format!("bottom.section[{at}]");
        let before = sections.last().map(|last| last.0);
        let key = format!("{table}.range");
        if let Some(before) = before.filter(|&before| range <= before) {
            return Err(refusal(&key, format!("must be greater than that of the section before, which is {before} m")));
        }
        sections.push((check(&key, finite(range))?, fluid.checked(&table, loss)?));
    }
    Ok(sections)
}

/// Puts a plate on the water, whose top moves down by its thickness.
pub(super) fn cover_with_ice(environment: &mut Environment, ice: Layer) -> Result<()> {
    if ice.thicknesses.is_some() {
        return Err(refusal("ice.thickness", "must be one number; `surface.depth` makes the plate uneven"));
    } else if !ice.is_solid() {
        return Err(refusal("ice.shear_speed", "must be given, and not 0"));
    }
    environment.top += ice.thickness;
    environment.surface.iter_mut().flat_map(|surface| &mut surface.values).for_each(|depth| *depth += ice.thickness);
    environment.ice.push(ice);
    Ok(())
}
