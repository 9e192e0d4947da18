//! The part of an `.env` file that all dialects share: from the title to the bottom half-space.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::math::lattice::Lattice;
use crate::ocean::loss::{self, Loss, Unit};
use crate::ocean::{End, Environment, Fluid, Interpolation, Layer, Profile, Rules};
use crate::read::checks::check_speed;
use crate::read::doubts::is_like_water;
use crate::read::fortran::{Reader, Record};
use crate::read::pairs::Pairs;
use crate::read::text::fault;
use crate::support::limits;

/// A speed under so many m/s, which is less than the air's, is taken for a depth if the depth beside it could be water's speed.
const SLOWEST: f64 = 300.0;

pub(super) struct EnvHead {
    pub title: String,
    pub omega: f64,
    pub environment: Environment,
    pub materials: Materials,
    /// The lines of the options that ask for an `.ssp` file, a `.bty` and an `.ati`.
    pub ssp_line: Option<usize>,
    pub bty_line: Option<usize>,
    pub ati_line: Option<usize>,
    /// The letter of that option.
    pub interpolation: char,
    pub broadband: bool,
}

/// Reads material rows, whose values carry over from one to the next.
pub(super) struct Materials {
    /// Depth, speed, shear speed, density, loss and shear loss.
    row: [f64; 6],
    loss: Loss,
    /// The file's own frequency, if layers give a power law for their loss.
    power_law: Option<f64>,
    /// The first roughness that is not 0, and its line.
    pub roughness: Option<(f64, usize)>,
    /// The first solid that would give off energy, in words.
    pub gain: Option<String>,
}

impl Materials {
    /// Those of a long `.bty` or `.ati` file. BELLHOP takes their loss in dB a wavelength, whatever the `.env` file
    /// says, and adds no volume loss.
    pub fn of_boundary(&self) -> Self {
        Self { loss: Loss { unit: Unit::DbPerWavelength, volume: 0.0, ..self.loss }, gain: None, ..*self }
    }

    /// Takes the values of `record` from `start` on as a speed and what follows it.
    pub fn fluid(&mut self, record: &Record, start: usize) -> Result<Fluid> {
        for (index, value) in self.row.iter_mut().enumerate().skip(1) {
            *value = record.number(start + index - 1)?.unwrap_or(*value);
        }
        let [depth, speed, shear, density, loss, shear_loss] = self.row;
        if is_like_water(&[depth]) && speed < SLOWEST && density == 1.0 {
            return Err(record.fault("the columns look swapped: depth comes first, then sound speed"));
        }
        if shear != 0.0 && record.ran_on() {
            return Err(
                record.fault(format!("the shear speed would be {shear} m/s; a solid's row must be on one line"))
            );
        }
        let fluid = check_speed(speed).and_then(|()| self.loss.fluid(speed, density, loss));
        let solid =
            fluid.and_then(|fluid| self.loss.solid(fluid, shear, shear_loss)).map_err(|cause| record.fault(cause))?;
        self.gain = self.gain.take().or_else(|| solid.gain().map(|cause| format!("on line {}, {cause}", record.line)));
        Ok(solid)
    }

    /// Reads a row. Its depth is then [`depth`](Self::depth).
    fn read<'a>(&mut self, reader: &mut Reader<'a>) -> Result<(Fluid, Record<'a>)> {
        let record = reader.read(6, "a material row (z cp cs density loss shear-loss)")?;
        self.row[0] = record.number(0)?.unwrap_or(self.row[0]);
        Ok((self.fluid(&record, 1)?, record))
    }

    fn depth(&self) -> f64 {
        self.row[0]
    }

    /// Reads a line of `count` values, and after them the power law if there is one.
    fn read_heading<'a>(&mut self, reader: &mut Reader<'a>, count: usize, what: &'static str) -> Result<Record<'a>> {
        let record = reader.read(count + if self.power_law.is_some() { 2 } else { 0 }, what)?;
        if let Some(reference) = self.power_law {
            let (exponent, transition) = (record.need(count)?, record.need(count + 1)?);
            self.loss.unit = Unit::PowerLaw { reference, exponent, transition };
        }
        self.roughness =
            self.roughness.or(record.number(1)?.filter(|&sigma| sigma != 0.0).map(|sigma| (sigma, record.line)));
        Ok(record)
    }

    fn read_end(&mut self, reader: &mut Reader, letter: char, options: &Record) -> Result<End> {
        match letter.to_ascii_uppercase() {
            'V' => Ok(End::PressureRelease),
            'R' => Ok(End::Rigid),
            'A' => Ok(End::HalfSpace(self.read(reader)?.0)),
            'F' | 'P' | 'W' => Err(options.refusal(&format!("a reflection table (option {letter})"))),
            'G' => Err(options.refusal("a bottom given by its grain size (option G)")),
            'S' | 'H' | 'T' | 'I' => Err(options.refusal(&format!("Twersky scatter (option {letter})"))),
            _ => Err(options.unknown(letter, "boundary", "V, R or A")),
        }
    }
}

pub(super) fn read(reader: &mut Reader, overrides: &Overrides, warnings: &mut Vec<String>) -> Result<EnvHead> {
    let title = reader.title()?;
    let (frequency, line) = reader.number("the frequency")?;
    if !limits::POSITIVE.contains(&frequency) {
        return Err(fault(line, format!("the frequency must be positive, not {frequency}")));
    }
    let omega = overrides.omega(TAU * frequency);
    let count = reader.count(limits::REGIONS, "the number of layers")?;
    let options = reader.read(1, "the options")?;
    let [profile, top, _, _, surface, band] = options.letters().map(|letter| letter.to_ascii_uppercase());
    let interpolation = match profile {
        'C' | 'Q' | 'H' => Interpolation::Linear,
        'N' => Interpolation::N2Linear,
        'P' => Interpolation::Pchip,
        'S' => Interpolation::Spline,
        'A' => return Err(options.refusal("a profile from a built-in formula (option A)")),
        _ => return Err(options.unknown(profile, "interpolation", "C, N, P, S, Q or H")),
    };
    let mut materials = read_loss(reader, &options, frequency, omega)?;
    let above = materials.read_end(reader, top, &options)?;

    let mut ice = Vec::new();
    let mut layers = Vec::new();
    let mut top = 0.0;
    let mut bottom = None;
    for index in 0..count {
        let (rows, end) =
            read_layer(reader, &mut materials, bottom, [layers.is_empty(), index + 1 == count], warnings)?;
        let start = bottom.replace(end).unwrap_or(rows[0].0);
        let is_ice = layers.is_empty() && rows[0].1.is_solid();
        let is_water = layers.is_empty() && !is_ice;
        if is_water {
            top = start;
        }
        // The water keeps its depths, and any other layer counts them from its own top.
        let origin = if is_water { 0.0 } else { start };
        let rows = rows.into_iter().map(|(depth, fluid)| (depth - origin, fluid));
        let layer = Layer::new(end - origin, Profile::new(rows, interpolation, Rules::Toolbox { omega }));
        if is_ice { &mut ice } else { &mut layers }.push(layer);
    }
    if layers.is_empty() {
        return Err(options.fault(
            "every layer has a shear speed, so there is no water. A row without one keeps that of the row before",
        ));
    }
    let water = layers.remove(0);

    let floor = materials.read_heading(reader, 2, "the bottom's option and roughness")?;
    let [letter, bathymetry] = floor.letters();
    if !"*~_- ".contains(bathymetry) {
        return Err(floor.unknown(bathymetry, "bathymetry option", "* or nothing"));
    }
    let below = materials.read_end(reader, letter, &floor)?;
    warnings.extend(materials.gain.take());
    let seabed = Lattice::constant(water.thickness);
    Ok(EnvHead {
        title,
        omega,
        environment: Environment {
            omega,
            top,
            surface: None,
            sections: Vec::new(),
            above,
            ice,
            ranges: vec![0.0],
            ys: Vec::new(),
            water: vec![water.profile],
            seabed,
            layers,
            below,
        },
        materials,
        ssp_line: "QH".contains(profile).then_some(options.line),
        interpolation: profile,
        bty_line: "*~".contains(bathymetry).then_some(floor.line),
        ati_line: "*~".contains(surface).then_some(options.line),
        broadband: band == 'B',
    })
}

fn read_loss(reader: &mut Reader, options: &Record, frequency: f64, omega: f64) -> Result<Materials> {
    let [first, _, letter, volume] = options.letters();
    let unit = match letter.to_ascii_uppercase() {
        'W' => Unit::DbPerWavelength,
        'F' => Unit::DbPerMetreKilohertz,
        'M' => Unit::DbPerMetre,
        'N' => Unit::NepersPerMetre,
        'Q' => Unit::Quality,
        'L' => Unit::Parameter,
        _ => return Err(options.unknown(letter, "loss unit", "W, F, M, N, Q, L or m")),
    };
    let volume = match volume.to_ascii_uppercase() {
        ' ' => 0.0,
        'T' => loss::thorp(omega),
        'F' => {
            let sea = reader.read(4, "the temperature, salinity, pH and depth")?;
            let values = [sea.need(0)?, sea.need(1)?, sea.need(2)?, sea.need(3)?];
            loss::francois_garrison(omega, values).map_err(|cause| sea.fault(cause))?
        }
        'B' => return Err(options.refusal("biological attenuation (option B)")),
        _ => return Err(options.unknown(volume, "volume loss", "T, F or nothing")),
    };
    // Only among capitals does a small m differ from M.
    let power_law = (letter == 'm' && first.is_uppercase()).then_some(frequency);
    Ok(Materials {
        row: [0.0, 1500.0, 0.0, 1.0, 0.0, 0.0],
        loss: Loss { omega, unit, volume },
        power_law,
        roughness: None,
        gain: None,
    })
}

/// The rows of a layer that starts at `top`, if that is known, and the depth of its bottom.
fn read_layer(
    reader: &mut Reader,
    materials: &mut Materials,
    top: Option<f64>,
    [may_be_water, is_last]: [bool; 2],
    warnings: &mut Vec<String>,
) -> Result<(Vec<(f64, Fluid)>, f64)> {
    let heading = materials.read_heading(reader, 3, "a layer's mesh, roughness and bottom depth")?;
    let bottom = heading.need(2)?;
    let close = |a: f64, b: f64| (a - b).abs() <= 1e-6 * bottom.abs().max(10.0);
    let mut rows = Vec::<(f64, Fluid)>::new();
    let mut lines = Vec::<usize>::new();
    loop {
        let (mut fluid, record) = materials.read(reader)?;
        let depth = materials.depth();
        // The first row decides whether a layer is solid.
        match (rows.first().map(|first| first.1.is_solid()), fluid.is_solid()) {
            (Some(true), false) => {
                return Err(record.fault("the shear speed falls to 0 within a solid layer; begin a new layer"));
            }
            (Some(false), true) => {
                let warning = format!(
                    "the layer that begins on line {} is a fluid by its first row, so its later shear speeds are not used",
                    lines[0]
                );
                warnings.extend(Some(warning).filter(|it| !warnings.contains(it)));
                fluid = fluid.without_shear();
            }
            _ => {}
        }
        match (rows.last(), top) {
            (None, _) if depth >= bottom => {
                let hint = if bottom < 0.0 { ": depths are positive downward, not heights" } else { "" };
                return Err(
                    record.fault(format!("the layer starts at {depth} m, not above its bottom at {bottom} m{hint}"))
                );
            }
            (None, Some(top)) if !close(depth, top) || bottom <= top => {
                return Err(record.fault(format!("the layer starts at {depth} m, but the one above ends at {top} m")));
            }
            (Some(&(above, _)), _) if depth <= above => {
                return Err(record.fault(format!(
                    "the depths are out of order: {depth} follows {above}; they must increase to the layer's bottom at {bottom}"
                )));
            }
            _ => rows.push((depth, fluid)),
        }
        lines.push(record.line);
        // The bottom's letter shows where the last layer's rows end, even if they miss its depth.
        let at_letter = || {
            reader.peek().is_some_and(|(_, line)| line.starts_with(|c: char| c.is_alphabetic() || "'\"".contains(c)))
        };
        if is_last && at_letter() || !is_last && close(depth, bottom) {
            let is_water = may_be_water && !fluid.is_solid();
            if !is_water && depth < bottom && !close(depth, bottom) {
                warnings.push(format!("the last layer's profile ends at {depth} m, and is extended to {bottom} m"));
            }
            let (first, second) = rows.iter().map(|(depth, fluid)| (*depth, fluid.speed)).unzip();
            warnings.extend(Pairs { first, second, lines }.doubt_profile("line").filter(|_| is_water));
            return Ok((rows, bottom));
        }
        if !is_last && depth > bottom {
            return Err(
                record.fault(format!("the depth {depth} passes the layer's bottom at {bottom}, where a row must be"))
            );
        }
    }
}
