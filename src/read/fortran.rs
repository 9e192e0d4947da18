//! Fortran's list-directed input, by which the Acoustics Toolbox and RAM read their files.
//!
//! A read starts on a new line, goes on over lines until it has its values or meets a `/`, and
//! drops the rest of the line. A file that these rules can read means what they say. Any other is tried again as a
//! spreadsheet or a person may have written it: with comments above the title, semicolons and decimal commas.

use super::length::metres;
use super::text::{fault, plain};
use crate::error::{Error, Result};
use crate::math::sampled::spaced;
use crate::support::limits;

/// A look at the next line takes at most so many numbers, since a few are enough to tell what it is.
const PEEKED: usize = 100;

#[derive(Clone)]
pub(crate) struct Reader<'a> {
    lines: std::str::Lines<'a>,
    /// The number of the last line taken.
    line: usize,
    /// Whether Fortran's rules hold to the letter.
    is_strict: bool,
    /// The first number that may have had a decimal comma, and its line.
    comma: Option<(usize, &'a str)>,
    /// Whether semicolons separate values, so that a comma is a decimal mark.
    semicolons: bool,
}

/// The values of one read. An entry is `None`, or absent, where the old value stays.
pub(crate) struct Record<'a> {
    items: Vec<Option<&'a str>>,
    pub line: usize,
    last_line: usize,
    what: &'static str,
}

fn real(token: &str) -> Option<f64> {
    let mut token = token.replace(',', ".").replace(['d', 'D', 'q', 'Q'], "e");
    // The exponent's letter is optional before its sign: 1.5+3.
    if let Some(sign) =
        token.rfind(['+', '-']).filter(|&at| token[..at].ends_with(|c: char| c.is_ascii_digit() || c == '.'))
    {
        token.insert(sign, 'e');
    }
    token.parse().ok().filter(|x: &f64| !x.is_nan())
}

/// The part of a line that holds numbers and separators.
fn numeric_start(line: &str) -> &str {
    line.split(|c: char| !(c.is_ascii_digit() || c.is_whitespace() || "+-.,;*eEdD".contains(c))).next().unwrap_or(line)
}

/// Whether this looks like 50,5.
fn has_decimal_comma(word: &str) -> bool {
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    word.trim_start_matches(['+', '-']).split_once(',').is_some_and(|(whole, part)| digits(whole) && digits(part))
}

/// How an attempt to read a text ended.
struct Failure {
    error: Error,
    /// The last line that it took.
    reached: usize,
    /// Whether it passed a number that may have had a decimal comma.
    has_comma: bool,
}

/// Reads a text by Fortran's rules or, if they fail, by looser ones. Of two errors, the later one is the real fault.
pub(crate) fn parse<T>(
    text: &str,
    warnings: &mut Vec<String>,
    mut read: impl FnMut(&mut Reader, &mut Vec<String>) -> Result<T>,
) -> Result<T> {
    let mut attempt = |is_strict: bool| {
        let mut reader = Reader::new(text, is_strict);
        let mut found = Vec::new();
        let value = read(&mut reader, &mut found).map_err(|error| Failure {
            error,
            reached: reader.line,
            has_comma: reader.comma.is_some(),
        })?;
        found.extend(reader.comma.map(|(line, word)| {
            format!(
                "`{word}` on line {line} is read as two values, as Fortran reads it; a decimal mark must be a point"
            )
        }));
        Ok((value, found))
    };
    let (value, found) = attempt(true).or_else(|strict: Failure| {
        attempt(false).map_err(|loose| {
            if loose.reached < strict.reached && !strict.has_comma { strict.error } else { loose.error }
        })
    })?;
    warnings.extend(found);
    Ok(value)
}

impl<'a> Reader<'a> {
    fn new(text: &'a str, is_strict: bool) -> Self {
        let separated = |line| numeric_start(line).split(';').filter(|field| real(field.trim()).is_some()).count() > 1;
        let semicolons = !is_strict && text.contains(';') && text.lines().any(separated);
        Self { lines: text.lines(), line: 0, is_strict, comma: None, semicolons }
    }

    /// The next line that holds something. Fortran has no comment lines, but they can mean nothing else.
    fn next_line(&mut self) -> Option<&'a str> {
        loop {
            let line = self.lines.next()?.trim();
            self.line += 1;
            if !line.trim_matches([',', ';']).is_empty() && !line.starts_with(['!', '#', '%']) {
                return Some(line);
            }
        }
    }

    /// The next line and its number, without taking it.
    pub fn peek(&self) -> Option<(usize, &'a str)> {
        let mut ahead = self.clone();
        ahead.next_line().map(|line| (ahead.line, line))
    }

    /// The numbers that the next line starts with.
    pub fn peek_numbers(&self) -> Vec<f64> {
        let line = self.peek().map_or("", |(_, line)| numeric_start(line));
        let words = line.split(|c: char| c.is_whitespace() || c == self.separator()).filter(|word| !word.is_empty());
        words.take(PEEKED).map_while(|word| real(word.rsplit('*').next().unwrap_or(word))).collect()
    }

    fn separator(&self) -> char {
        if self.semicolons { ';' } else { ',' }
    }

    fn ended(&self, what: &str) -> Error {
        fault(self.line.max(1), format!("the file ends before {what}"))
    }

    /// The title of a program that skips one line for it, even a blank one. A line of values is never taken in its place.
    pub fn skipped_title(&mut self) -> Result<String> {
        let is_blank =
            self.lines.clone().next().is_some_and(|line| line.trim_matches([',', ';', ' ', '\t']).is_empty());
        match (self.is_strict, self.peek_numbers().len() > 2) {
            (true, _) if is_blank => Ok(String::new()),
            (false, true) => Ok(String::new()),
            _ => self.title(),
        }
    }

    /// Whether any of the lines that are left starts with a number.
    pub fn has_numbers_left(&self) -> bool {
        let mut ahead = self.clone();
        std::iter::from_fn(|| Some(ahead.peek_numbers().len()).filter(|_| ahead.next_line().is_some()))
            .any(|count| count > 0)
    }

    /// A whole line, without its quotes and what follows them.
    pub fn title(&mut self) -> Result<String> {
        let is_blank = |line: &&str| line.trim_matches([',', ';', ' ', '\t']).is_empty();
        let blanks = self.lines.clone().take_while(is_blank).count();
        let line =
            if self.is_strict { self.lines.nth(blanks).inspect(|_| self.line += blanks + 1) } else { self.next_line() };
        let line = line.ok_or_else(|| self.ended("the title"))?.trim();
        Ok(plain(&match quoted(line) {
            Some((title, _)) => title.replace(&line[..1].repeat(2), &line[..1]),
            None => line.split('!').next().unwrap_or(line).trim_matches(['/', ',', '\'', ' ']).to_owned(),
        }))
    }

    /// Reads up to `count` values.
    pub fn read(&mut self, count: usize, what: &'static str) -> Result<Record<'a>> {
        let line = self.peek().map_or(self.line, |(at, _)| at);
        let mut items = Vec::new();
        let mut after_value = false;
        'lines: while items.len() < count {
            let mut rest = self.next_line().ok_or_else(|| self.ended(what))?;
            self.check_commas(rest, count - items.len())?;
            while let Some(first) = rest.chars().next().filter(|_| items.len() < count) {
                if first == '/' {
                    break 'lines;
                } else if first == self.separator() {
                    items.extend((!after_value).then_some(None));
                    rest = &rest[1..];
                    after_value = false;
                } else if first == ';' {
                    return Err(fault(self.line, format!("a semicolon interrupts {what}; end a short row with /")));
                } else {
                    let end = rest.find(|c: char| c.is_whitespace() || "/;".contains(c) || c == self.separator());
                    let (word, beyond) = rest.split_at(end.unwrap_or(rest.len()));
                    let quote = quoted(rest);
                    let (repeats, token) = quote.map_or_else(|| repeated(word), |(text, _)| (1, Some(text)));
                    rest = quote.map_or(beyond, |(_, beyond)| beyond);
                    items.extend(std::iter::repeat_n(token, repeats.min(count - items.len())));
                    after_value = true;
                }
                // In 0,5;200 the comma is no separator, though Fortran would have its two values.
                if self.is_strict
                    && items.len() > 1
                    && rest.strip_prefix(';').is_some_and(|it| it.starts_with(|c: char| c.is_ascii_digit()))
                {
                    return Err(fault(self.line, format!("semicolons separate some values of {what}, but not all")));
                }
                rest = rest.trim_start();
            }
        }
        Ok(Record { items, line, last_line: self.line, what })
    }

    /// Fortran takes 50,5 for two values. It is more likely to be one among values that blanks separate, or where
    /// only the first would be read. That gets a warning, or is blamed if the file cannot be read.
    fn check_commas(&mut self, line: &'a str, wanted: usize) -> Result<()> {
        let words =
            || numeric_start(line).split_whitespace().filter(|word| word.contains(|c: char| c.is_ascii_digit()));
        let word = words().take(wanted).find(|word| has_decimal_comma(word));
        match word.filter(|_| !self.semicolons && (wanted == 1 || words().nth(1).is_some())) {
            Some(word) if !self.is_strict => Err(fault(
                self.line,
                format!("`{word}` seems to have a decimal comma; write a point, or a blank after the comma"),
            )),
            word => {
                self.comma = self.comma.or(word.map(|word| (self.line, word)));
                Ok(())
            }
        }
    }

    pub fn number(&mut self, what: &'static str) -> Result<(f64, usize)> {
        let record = self.read(1, what)?;
        Ok((record.need(0)?, record.line))
    }

    pub fn count(&mut self, limit: usize, what: &'static str) -> Result<usize> {
        match self.number(what)? {
            (n, line) if n < 1.0 || n.fract() != 0.0 => {
                Err(fault(line, format!("{what} must be a whole number above 0, not {n}")))
            }
            (n, line) if n > limit as f64 => Err(fault(line, format!("{what} is {n}, above the limit of {limit}"))),
            (n, _) => Ok(n as usize),
        }
    }

    /// A count, then positions in units of `unit` metres. `first last /` spaces them evenly. Gives
    /// them in metres and in order, with their line.
    pub fn positions(&mut self, unit: f64, names: [&'static str; 2]) -> Result<(Vec<f64>, usize)> {
        let (mut values, line) = self.listed(unit, names)?;
        values.sort_by(f64::total_cmp);
        Ok((values, line))
    }

    /// As [`positions`](Self::positions), with a full list in the file's order.
    pub fn listed(&mut self, unit: f64, [counted, what]: [&'static str; 2]) -> Result<(Vec<f64>, usize)> {
        let count = self.count(limits::POSITIONS, counted)?;
        let record = self.read(count, what)?;
        let given = record.items.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let mut values = (0..given).map(|at| Ok(metres(record.need(at)?, unit))).collect::<Result<Vec<_>>>()?;
        match values[..] {
            _ if given == count => {}
            [only] => values = vec![only; count],
            [first, last] => values = spaced(first.min(last), first.max(last), count),
            _ => return Err(record.fault(format!("the count of {what} is {count}, but {given} are given"))),
        }
        Ok((values, record.line))
    }
}

/// The text between the quotes that `line` starts with, and what follows them.
fn quoted(line: &str) -> Option<(&str, &str)> {
    let quote = line.chars().next().filter(|c| ['\'', '"'].contains(c))?;
    let mut end = 1;
    loop {
        end += line[end..].find(quote)? + 1;
        if !line[end..].starts_with(quote) {
            return Some((&line[1..end - 1], &line[end..]));
        }
        end += 1;
    }
}

/// `3*x` is x three times, and `3*` keeps three old values.
fn repeated(token: &str) -> (usize, Option<&str>) {
    match token.split_once('*').and_then(|(count, value)| Some((count.parse().ok().filter(|&n| n > 0)?, value))) {
        Some((count, value)) => (count, Some(value).filter(|value| !value.is_empty())),
        None => (1, Some(token)),
    }
}

impl Record<'_> {
    /// An error that also tells if the read ran into the next line, which is often the true cause.
    pub fn fault(&self, message: impl Into<String>) -> Error {
        let mut message = message.into();
        if self.ran_on() {
            message += &format!(" (the read ran on into line {}; end a short row with /)", self.last_line);
        }
        fault(self.line, message)
    }

    /// Whether it took values from a later line than its first.
    pub fn ran_on(&self) -> bool {
        self.last_line > self.line
    }

    pub fn word(&self, index: usize) -> &str {
        self.items.get(index).copied().flatten().unwrap_or_default()
    }

    /// The number at `index`, or `None` if the old value stays.
    pub fn number(&self, index: usize) -> Result<Option<f64>> {
        let Some(token) = self.items.get(index).copied().flatten() else { return Ok(None) };
        match real(token) {
            Some(x) if x.abs() <= *limits::POSITIVE.end() => Ok(Some(x)),
            _ if token.starts_with('!') => {
                Err(self.fault(format!("a comment interrupts {}; end a short row with /", self.what)))
            }
            _ => Err(self.fault(format!("expected a finite number for {}, found `{}`", self.what, plain(token)))),
        }
    }

    pub fn need(&self, index: usize) -> Result<f64> {
        self.number(index)?.ok_or_else(|| self.fault(format!("a value is missing from {}", self.what)))
    }

    /// The option letters at the start, padded with blanks.
    pub fn letters<const N: usize>(&self) -> [char; N] {
        let mut letters = self.word(0).chars();
        std::array::from_fn(|_| letters.next().unwrap_or(' '))
    }

    /// An error for something that the toolbox has and this solver does not.
    pub fn refusal(&self, feature: &str) -> Error {
        self.fault(format!("{feature} is not modelled"))
    }

    pub fn unknown(&self, letter: char, option: &str, known: &str) -> Error {
        self.fault(format!("{letter:?} in `{}` is no {option}; use {known}", plain(self.word(0))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(text: &str, count: usize) -> Result<Vec<Option<f64>>> {
        let record = Reader::new(text, false).read(count, "a row")?;
        (0..count).map(|index| record.number(index)).collect()
    }

    #[test]
    fn values_follow_the_list_directed_rules() {
        let row = numbers("5D1,, 2*0.5 1*\n\n 1.5+3 / 9", 8).unwrap();
        assert_eq!(row, [Some(50.0), None, Some(0.5), Some(0.5), None, Some(1500.0), None, None]);
        assert_eq!(numbers("1.0\n, 2.0 dropped", 2).unwrap(), [Some(1.0), Some(2.0)]);
        assert_eq!(numbers(",2/", 3).unwrap(), [None, Some(2.0), None]);
        assert_eq!(numbers("0,200", 2).unwrap(), [Some(0.0), Some(200.0)]);
    }

    #[test]
    fn a_decimal_comma_is_read_among_semicolons_and_refused_elsewhere() {
        assert_eq!(numbers("0,5;1500,25", 2).unwrap(), [Some(0.5), Some(1500.25)]);
        for (text, count) in [("50,5 ! Hz", 1), ("0,5 1500,25", 2), ("4 200,5", 2)] {
            assert!(numbers(text, count).unwrap_err().to_string().contains("decimal comma"), "{text}");
        }
    }

    #[test]
    fn titles_lose_their_quotes() {
        for (line, title) in [("'It''s deep' ! x", "It's deep"), ("\"a 'b'\"", "a 'b'"), ("Bare words", "Bare words")] {
            assert_eq!(Reader::new(line, true).title().unwrap(), title);
        }
    }

    #[test]
    fn positions_are_spaced_scaled_and_sorted() {
        let read = |text| Reader::new(text, true).positions(1000.0, ["the count", "ranges"]).map(|read| read.0);
        assert_eq!(read("3\n0.1 1.1 /").unwrap(), [100.0, 600.0, 1100.0]);
        assert_eq!(read("3\n3 1\n2").unwrap(), [1000.0, 2000.0, 3000.0]);
        assert!(read("5\n1 2 3 /").is_err());
    }
}
