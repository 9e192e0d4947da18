//! The keys of a fluid or a solid, and the sediments and rocks that have a name.

use super::keys::{Table, Value};
use crate::builder::ocean::Fluid;
use crate::error::Result;

pub(super) const MEDIUM_KEYS: &[&str] = &["material", "speed", "density", "loss", "shear", "shear_speed", "shear_loss"];

/// Table 1.3 of Jensen, Kuperman, Porter and Schmidt, Computational Ocean Acoustics, 2nd edition (2011). Its shear speeds of silt,
/// sand and gravel grow with depth, and these are theirs at 1 m. For clay it gives only a bound of 100 m/s, and this is half of that.
const MATERIALS: &[(&str, Fluid)] = &[
    ("clay", Fluid::new(1500.0, 1.5, 0.2).with_shear(50.0, 1.0)),
    ("silt", Fluid::new(1575.0, 1.7, 1.0).with_shear(80.0, 1.5)),
    ("sand", Fluid::new(1650.0, 1.9, 0.8).with_shear(110.0, 2.5)),
    ("gravel", Fluid::new(1800.0, 2.0, 0.6).with_shear(180.0, 1.5)),
    ("moraine", Fluid::new(1950.0, 2.1, 0.4).with_shear(600.0, 1.0)),
    ("chalk", Fluid::new(2400.0, 2.2, 0.2).with_shear(1000.0, 0.5)),
    ("limestone", Fluid::new(3000.0, 2.4, 0.1).with_shear(1500.0, 0.2)),
    ("basalt", Fluid::new(5250.0, 2.7, 0.1).with_shear(2500.0, 0.2)),
];

/// A table's medium, whose numbers `read` takes. A material brings its shear if the table asks for that, or else if `all_shear`.
pub(super) fn read_medium<'a>(
    table: &Table<'a>,
    all_shear: bool,
    read: impl Fn(&Value<'a>) -> Result<f64>,
) -> Result<Fluid> {
    let material = table.optional("material", |value| value.word(MATERIALS))?;
    let given = |key: &str| table.optional(key, &read);
    let needed = |key: &str, usual: Option<f64>| match usual {
        Some(usual) => Ok(given(key)?.unwrap_or(usual)),
        None => read(&table.need(key)?),
    };
    let (loss, shear_loss) = (given("loss")?, given("shear_loss")?);
    let fluid = Fluid {
        is_tabled: [loss.is_none(), shear_loss.is_none()].map(|lacks| lacks && material.is_some()),
        ..Fluid::new(
            needed("speed", material.map(|it| it.speed))?,
            needed("density", material.map(|it| it.density))?,
            loss.or(material.map(|it| it.loss)).unwrap_or(0.0),
        )
    };
    let is_given = table.get("shear_speed").or(table.get("shear_loss")).is_some();
    if !table.optional("shear", Value::flag)?.unwrap_or(is_given || all_shear && material.is_some()) {
        return Ok(fluid);
    }
    let speed = needed("shear_speed", material.map(|it| it.shear_speed))?;
    Ok(fluid.with_shear(speed, shear_loss.or(material.map(|it| it.shear_loss)).unwrap_or(0.0)))
}
