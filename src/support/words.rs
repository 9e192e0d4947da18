//! Numbers and times, for people to read.

/// A number to six significant digits, for people to read.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-4..1e7 => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

/// An estimate, to two significant digits.
pub(crate) fn rough(value: f64) -> String {
    short(format!("{value:.1e}").parse().unwrap_or(value))
}

/// A number of iterations, with its noun.
pub(crate) fn iterations(count: usize) -> String {
    format!("{count} iteration{}", if count == 1 { "" } else { "s" })
}

/// A time in plain words, to the accuracy of a forecast.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [("year", 31_557_600.0), ("day", 86_400.0), ("hour", 3600.0), ("minute", 60.0), ("second", 1.0)];
    match units.into_iter().find(|&(_, length)| seconds >= 1.5 * length) {
        Some((unit, length)) => {
            let count = seconds / length;
            let step = if count < 20.0 { 1.0 } else { 10f64.powf(count.log10().floor()) };
            format!("about {} {unit}s", short((count / step).round() * step))
        }
        None if seconds < 0.7 => "under a second".into(),
        None => "about a second".into(),
    }
}
