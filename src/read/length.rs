//! Units of length.

/// The Acoustics Toolbox gives its ranges in this unit, in metres.
pub(super) const KILOMETRE: f64 = 1000.0;

/// Units of length, and of speed in lengths a second, with their size in metres.
const UNITS: [(&[&str], f64); 13] = [
    (&["m", "metre", "metres", "meter", "meters", "ms", "mps", "msec"], 1.0),
    (&["km", "kilometre", "kilometres", "kilometer", "kilometers", "kms"], 1000.0),
    (&["dm", "decimetre", "decimetres", "decimeter", "decimeters"], 0.1),
    (&["cm", "centimetre", "centimetres", "centimeter", "centimeters", "cms"], 0.01),
    (&["mm", "millimetre", "millimetres", "millimeter", "millimeters"], 0.001),
    (&["ft", "feet", "foot", "fps", "fts"], 0.3048),
    (&["usft", "ftus", "sft", "usfeet", "usfoot"], 1200.0 / 3937.0),
    (&["inch", "inches"], 0.0254),
    (&["kft"], 304.8),
    (&["fm", "fms", "ftm", "fath", "fathom", "fathoms"], 1.8288),
    (&["yd", "yds", "yard", "yards"], 0.9144),
    (&["kyd", "kyds"], 914.4),
    (&["nmi", "nautical"], 1852.0),
];

/// The metres in the unit that a word in lower case names.
pub(super) fn size(word: &str) -> Option<f64> {
    UNITS.iter().find(|(names, _)| names.contains(&word)).map(|unit| unit.1)
}

/// Metres from a length in units of `unit` metres, without the stray last digit of 1.1 × 1000.
pub(super) fn metres(length: f64, unit: f64) -> f64 {
    if unit == 1.0 { length } else { (length * unit * 1e9).round() / 1e9 }
}
