//! Parsers for the values of flags. Their errors follow clap's "invalid value for --flag".

use crate::output::span::Span;

/// The most values in one list.
pub(crate) const MOST_VALUES: usize = 1_000_000;

/// A type of its own, since clap takes a `Vec` for a flag that is repeated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Numbers(pub Vec<f64>);

pub(crate) fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or_else(|| format!("`{text}` is not a finite number"))
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|&x| x > 0.0).ok_or_else(|| "it must be positive".into())
}

pub(crate) fn not_negative(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|&x| x >= 0.0).ok_or_else(|| "it must not be negative".into())
}

pub(crate) fn tolerance(text: &str) -> Result<f64, String> {
    Some(positive(text)?).filter(|&x| x < 1.0).ok_or_else(|| "it is a relative error, so it must be below 1".into())
}

pub(crate) fn count(text: &str) -> Result<usize, String> {
    let count = text.trim().parse().ok().filter(|count| (1..=MOST_VALUES).contains(count));
    count.ok_or_else(|| format!("`{text}` is not a whole number from 1 to {MOST_VALUES}"))
}

pub(crate) fn threads(text: &str) -> Result<usize, String> {
    Some(count(text)?).filter(|&threads| threads <= 1024).ok_or_else(|| "at most 1024 threads are allowed".into())
}

/// `X,Y` or `X,Y,Z`, or one number.
pub(crate) fn point(text: &str) -> Result<Numbers, String> {
    let coordinates = text.split(',').map(number).collect::<Result<Vec<_>, _>>()?;
    if coordinates.len() > 3 { Err("a point has at most three coordinates".into()) } else { Ok(Numbers(coordinates)) }
}

/// `LOW:HIGH`.
pub(crate) fn interval(text: &str) -> Result<[f64; 2], String> {
    let (low, high) = text.split_once(':').ok_or("write LOW:HIGH, such as 40:90")?;
    Some([number(low)?, number(high)?]).filter(|[low, high]| low < high).ok_or_else(|| "the ends must increase".into())
}

/// `FIRST:LAST:COUNT`, or one number.
pub(crate) fn span(text: &str) -> Result<Span, String> {
    let span = match text.split(':').collect::<Vec<_>>()[..] {
        [value] => Span::single(number(value)?),
        [first, last, many] => Span { first: number(first)?, last: number(last)?, count: count(many)? },
        _ => return Err("write FIRST:LAST:COUNT, such as 100:3000:30".into()),
    };
    match (span.count, span.last - span.first) {
        (1, 0.0) => Ok(span),
        (1, _) => Err("with a count of 1, FIRST and LAST must be equal".into()),
        (_, length) if length > 0.0 && length.is_finite() => Ok(span),
        _ => Err("LAST must be greater than FIRST; the order is FIRST:LAST:COUNT".into()),
    }
}

/// Numbers and spans between commas, which must increase.
pub(crate) fn list(text: &str) -> Result<Numbers, String> {
    let spans = text.split(',').map(span).collect::<Result<Vec<_>, _>>()?;
    if spans.iter().map(|span| span.count).sum::<usize>() > MOST_VALUES {
        return Err(format!("at most {MOST_VALUES} values are allowed"));
    }
    // Fifteen digits give the 4.1 that was meant, where the arithmetic gives 4.1000000000000005.
    let meant = |value: f64| number(&format!("{value:.14e}")).unwrap_or(value);
    let values: Vec<f64> = spans.iter().flat_map(Span::values).map(meant).collect();
    if values.is_sorted_by(|a, b| a < b) { Ok(Numbers(values)) } else { Err("the values must increase".into()) }
}

/// A size in bytes, such as `500M`, `4GB` or `1.5GiB`.
pub(crate) fn memory(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = text[digits.len()..].to_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = unit.strip_suffix('i').map_or((unit, 1000_f64), |prefix| (prefix, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix).filter(|_| !digits.is_empty());
    let bytes = base.powi(power.ok_or("write a size such as 500M or 4G")? as i32) * positive(digits)?;
    if bytes < 1e6 && digits == text { Err(format!("give a unit, as in {text}M or {text}G")) } else { Ok(bytes as u64) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn lists_mix_numbers_and_spans() {
        assert_eq!(list("5, 10:20:3,50").unwrap().0, [5.0, 10.0, 15.0, 20.0, 50.0]);
        assert_eq!(list("100:3000:233").unwrap().0[1], 112.5);
        assert_eq!(list("4:4.15:4").unwrap().0[2], 4.1);
        for bad in ["", "1:2", "2:1:5", "1:2:1", "1:2:0", "1:2:2.5", "nan", "3,3", "1:2:9999999", "-1e308:1e308:3"] {
            assert!(list(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        let sizes = ["500M", "4gb", "1.5GiB", "2 T", "3000000"].map(|text| memory(text).unwrap());
        assert_eq!(sizes, [500_000_000, 4_000_000_000, 3 << 29, 2_000_000_000_000, 3_000_000]);
        for bad in ["", "G", "8", "-1G", "4X", "lots"] {
            assert!(memory(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(8), ..ProptestConfig::default() })]

        #[test]
        fn whatever_is_accepted_is_usable(text in "[-0-9:,.eGiBµ ]{0,9}") {
            prop_assert!(list(&text).ok().is_none_or(|list| list.0.iter().all(|x| x.is_finite())));
            prop_assert!(interval(&text).ok().is_none_or(|[low, high]| low < high));
            prop_assert!(memory(&text).is_err() || text.contains(|c: char| c.is_ascii_digit()));
        }
    }
}
