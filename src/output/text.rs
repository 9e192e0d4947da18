//! Text for terminals, pictures and the headers of files.

/// Marks a result that is not the answer.
pub(crate) const NOT_CONVERGED: &str = "NOT CONVERGED";

/// Text from a user's file as one line that can neither steer a terminal nor reorder what follows.
pub(crate) fn plain(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if steers(c) { ' ' } else { c }).collect()
}

/// Labelled lines, with the values in one column.
pub(crate) fn aligned(facts: &[(&str, String)]) -> String {
    let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    facts.iter().map(|(label, value)| format!("{label:width$}  {}\n", plain(value))).collect()
}

/// The entries with a separator between them.
pub(crate) fn joined<T: ToString>(entries: impl IntoIterator<Item = T>, separator: &str) -> String {
    entries.into_iter().map(|entry| entry.to_string()).collect::<Vec<_>>().join(separator)
}

/// The word by which flags and files name a choice.
pub(crate) fn word(choice: impl serde::Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().replace('_', " ")
}

/// At most `length` bytes of printable ASCII, for formats that allow nothing else.
pub(super) fn ascii(text: &str, length: usize) -> String {
    plain(text).chars().map(|c| if c.is_ascii() { c } else { '?' }).take(length).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::words::short;

    #[test]
    fn titles_lose_what_would_steer_a_terminal() {
        assert_eq!(plain("a\u{1b}[2J\nb\u{202e}é"), "a [2J b é");
        assert_eq!(ascii("Tromsø\nfjord", 9), "Troms? fj");
    }

    #[test]
    fn short_numbers_drop_round_off_noise() {
        assert_eq!([0.1 + 0.2, -0.0, 3000.0, 1.5e-7].map(short), ["0.3", "0", "3000", "1.5e-7"]);
    }
}
