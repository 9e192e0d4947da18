//! Tables of numbers, as people and spreadsheets save them.
//!
//! The separator is a comma, semicolon, tab or blanks. Titles, comments and blank rows are
//! skipped. A header may give the columns in any order, and their units.

pub(crate) use super::heading::Role;
use super::heading::{Choice, Heading};
use super::text::plain;
use super::{fault, metres};
use crate::error::{Error, Result};
use crate::support::digest::digest;
use crate::support::limits;

/// A quoted cell may run over so many lines.
const CELL_LINES: usize = 20;

/// The lines that hold something, up to WHP-Exchange's mark of the end. Each has its number. A line break in a quoted cell
/// does not end one.
pub(crate) fn lines(text: &str) -> Result<Vec<(usize, &str)>> {
    let is_odd = |line: &str| line.matches('"').count() % 2 == 1;
    let opens_cell = |line: &str| {
        let before = line.rfind('"').map(|at| &line[..at]);
        is_odd(line)
            && !is_comment(line)
            && before.is_some_and(|it| it.is_empty() || it.ends_with([',', ';', '\t', '|']))
    };
    let (mut rest, mut number, mut lines) = (text, 1, Vec::new());
    while let Some(first) = rest.split_inclusive('\n').next() {
        let more = opens_cell(first).then(|| rest.split_inclusive('\n').skip(1).take(CELL_LINES).position(is_odd));
        let count = more.flatten().map_or(1, |more| more + 2);
        let line;
        (line, rest) = rest.split_at(rest.split_inclusive('\n').take(count).map(str::len).sum());
        if line.trim_matches([' ', '\n', ',', ';', '\t', '"']).eq_ignore_ascii_case("END_DATA") {
            break;
        }
        lines.extend((!is_blank(line)).then(|| (number, line.trim_end_matches('\n'))));
        if lines.len() > limits::ROWS {
            return Err(Error::input(format!("the file has more than the limit of {} rows", limits::ROWS)));
        }
        number += count;
    }
    Ok(lines)
}

fn is_data(line: &str, separator: char) -> bool {
    !is_comment(line) && split(line, separator).filter(|field| number(field).is_some()).nth(1).is_some()
}

/// The separator that makes the most rows of numbers.
fn separator(lines: &[(usize, &str)]) -> char {
    let fit = |&separator: &char| {
        let rows = || lines.iter().step_by(1 + lines.len() / 200).filter(|(_, line)| is_data(line, separator));
        let words = rows().flat_map(|row| split(row.1, separator)).filter(|f| !f.is_empty() && number(f).is_none());
        (rows().count(), std::cmp::Reverse(words.count()))
    };
    // Of the separators that fit as well, the last wins.
    [' ', ',', '\t', '|', ';'].into_iter().max_by_key(fit).unwrap_or(',')
}

/// The line that [`Sheet::parse`] takes for the first row.
pub(crate) fn first_row(text: &str) -> Option<usize> {
    let lines = lines(text).ok()?;
    let separator = separator(&lines);
    lines.iter().find(|line| is_data(line.1, separator)).map(|line| line.0)
}

/// Why these lines hold no row of numbers.
fn without_rows(lines: &[(usize, &str)]) -> Error {
    let has_digits = |line: &&(usize, &str)| {
        !is_comment(line.1) && line.1.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-')
    };
    match lines.iter().find(has_digits) {
        _ if lines.is_empty() => Error::input("the file is empty"),
        None => Error::input("the table has no rows of numbers"),
        Some(&(at, line)) if number(line.trim_matches([' ', ',', ';', '\t'])).is_some() => {
            fault(at, "the table has only one column of numbers, and needs two or more")
        }
        Some(&(at, line)) => {
            fault(at, format!("`{}` is not two or more plain numbers; units belong in the header", plain(line)))
        }
    }
}

/// The rows of numbers in a file. A field is parsed only if its column is asked for.
pub(crate) struct Sheet<'a> {
    separator: char,
    /// The header's line, and a heading for each column.
    header: Option<(usize, Vec<Heading>)>,
    rows: Vec<(usize, &'a str)>,
    width: usize,
    choice: Choice<'a>,
}

impl<'a> Sheet<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut lines = lines(text)?;
        let separator = separator(&lines);
        let first = lines.iter().position(|(_, line)| is_data(line, separator)).ok_or_else(|| without_rows(&lines))?;
        let mut rows = lines.split_off(first);
        rows.retain(|(_, line)| !is_comment(line));
        let filled =
            |line| split(line, separator).enumerate().filter(|(_, f)| !f.is_empty()).last().map_or(0, |f| f.0 + 1);
        let width = rows.iter().map(|row| filled(row.1)).max().unwrap_or(0);
        limits::check_count(width as f64, limits::COLUMNS, "columns")
            .map_err(|cause| fault(rows[0].0, format!("the table {cause}")))?;

        // Damaged first rows must not pass for titles.
        let header = header(&lines, separator, width);
        let below_header =
            |&&(at, line): &&(usize, &str)| header.as_ref().is_none_or(|h| h.0 < at) && !is_comment(line);
        if let Some(&(at, line)) =
            lines.iter().filter(below_header).find(|(_, line)| is_like_row(line, separator, width))
        {
            let advice = "mend it, or start it with # if it is a title";
            return Err(fault(
                at,
                format!("`{}` is neither a header nor a full row of numbers; {advice}", plain(line)),
            ));
        }
        Ok(Self { separator, header, rows, width, choice: Choice::default() })
    }

    /// Rows that have been found, under the headings of a line.
    pub fn of_rows(separator: char, line: usize, headings: Vec<Heading>, rows: Vec<(usize, &'a str)>) -> Self {
        Self { separator, width: headings.len(), header: Some((line, headings)), rows, choice: Choice::default() }
    }

    /// With the names by which a case chooses between two like columns.
    pub fn choosing(self, choice: Choice<'a>) -> Result<Self> {
        choice.check(self.headings().iter()).map_err(|cause| fault(self.header_line(), cause))?;
        Ok(Self { choice, ..self })
    }

    pub fn set_headings(&mut self, headings: Vec<Heading>) {
        self.header = Some((self.header_line(), headings));
    }

    pub fn headings_mut(&mut self) -> &mut [Heading] {
        self.header.as_mut().map_or(&mut [], |header| &mut header.1)
    }

    pub fn skip_rows(&mut self, count: usize) {
        self.rows.drain(..count);
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn lines(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.0).collect()
    }

    pub fn separator(&self) -> char {
        self.separator
    }

    pub fn headings(&self) -> &[Heading] {
        self.header.as_ref().map_or(&[], |header| &header.1)
    }

    pub fn header_line(&self) -> usize {
        self.header.as_ref().map_or_else(|| self.rows[0].0, |header| header.0)
    }

    /// A column as it is written, with NaN for its gaps.
    pub fn with_gaps(&self, index: usize, what: &str) -> Result<Vec<f64>> {
        let (mut marks, width) = (Marks::default(), self.headings().len().max(2));
        let value = |&(at, line): &(usize, &'a str)| {
            if split(line, self.separator).skip(width).any(|field| !field.is_empty()) {
                return Err(fault(at, format!("`{}` has more columns than the header", plain(line))));
            }
            let field = split(line, self.separator).nth(index);
            match field.ok_or_else(|| fault(at, format!("`{}` ends before its {what}", plain(line))))? {
                field if number_or_gap(field).is_some_and(f64::is_nan) => Ok(f64::NAN),
                field => marks.read(field, at, what),
            }
        };
        let values = self.rows.iter().map(value).collect::<Result<_>>()?;
        marks.check(self.separator).map(|()| values)
    }

    /// A column of names, as numbers that are equal where the names are. An empty one is NaN.
    pub fn labels(&self, index: usize) -> Vec<f64> {
        let label = |row: &(usize, &str)| {
            split(row.1, self.separator)
                .nth(index)
                .filter(|it| !it.is_empty())
                .map(|it| digest(it.bytes().map(u64::from)))
        };
        self.rows.iter().map(|row| label(row).map_or(f64::NAN, |hash| (hash % (1 << 53)) as f64)).collect()
    }

    /// The column that fits a role best, unless two do.
    pub fn column_of(&self, role: Role) -> Result<Option<usize>> {
        let named = self.headings().iter().enumerate().filter(|(_, heading)| heading.role() == Some(role));
        let fitting = named.filter_map(|(at, heading)| Some((at, heading, heading.fit(role.words())?)));
        self.choice.only(role.name(), fitting).map_err(|cause| fault(self.header_line(), cause))
    }

    /// Whether the header names this column or, if it names none, the table is `width` wide.
    pub fn has(&self, role: Role, width: usize) -> bool {
        if self.header.is_some() {
            self.headings().iter().any(|it| it.role() == Some(role))
        } else {
            self.width == width
        }
    }

    /// The columns with these roles, in metres. Without a header they must be the only ones, in this order.
    pub fn columns<const N: usize>(&self, roles: [Role; N], warnings: &mut Vec<String>) -> Result<[Vec<f64>; N]> {
        let names = roles.map(Role::name).join(", ");
        let named = roles.iter().map(|&role| self.column_of(role)).collect::<Result<Vec<_>>>()?;
        let (header_line, headings) = self.header.as_ref().map_or((0, &[][..]), |(at, all)| (*at, &all[..]));
        let all_named = !named.contains(&None);
        let width = if all_named { headings.len() } else { N };
        if let Some(&(at, line)) =
            self.rows.iter().find(|row| split(row.1, self.separator).skip(width).any(|f| !f.is_empty()))
        {
            let lacking =
                roles.iter().zip(&named).find(|it| it.1.is_none() && headings.len() > N).map(|it| it.0.name());
            if let Some(lacking) = lacking {
                return Err(fault(header_line, format!("the header names no column of {lacking}")));
            }
            let advice = match (all_named || headings.len() == N, self.separator) {
                (true, ',') => "; with decimal commas, separate columns by semicolons",
                (true, _) => "",
                (false, ',') => {
                    ", and no header says which is which; with decimal commas, separate columns by semicolons"
                }
                (false, _) => ", and no header says which is which",
            };
            return Err(fault(at, format!("`{}` has more columns than {names}{advice}", plain(line))));
        }
        let mut columns = [const { Vec::new() }; N];
        let mut marks = Marks::default();
        for (place, column) in columns.iter_mut().enumerate() {
            if !all_named && headings.get(place).and_then(Heading::role).is_some_and(|role| role != roles[place]) {
                return Err(fault(header_line, format!("the header must name the columns {names}")));
            }
            let index = named[place].unwrap_or(place);
            let unit = headings
                .get(index)
                .map_or(Ok(1.0), |heading| heading.unit(warnings))
                .map_err(|cause| fault(header_line, cause))?;
            for &(at, line) in &self.rows {
                let field = split(line, self.separator).nth(index).unwrap_or_default();
                column.push(metres(marks.read(field, at, roles[place].name())?, unit));
            }
        }
        marks.check(self.separator)?;
        Ok(columns)
    }

    /// All fields, row by row.
    pub fn matrix(&self) -> Result<Vec<f64>> {
        let (mut values, mut marks) = (Vec::new(), Marks::default());
        for &(at, line) in &self.rows {
            for field in split(line, self.separator).chain(std::iter::repeat("")).take(self.width) {
                values.push(marks.read(field, at, "value")?);
            }
        }
        marks.check(self.separator)?;
        Ok(values)
    }
}

/// Whether a line that is no row of numbers looks meant as one.
fn is_like_row(line: &str, separator: char, width: usize) -> bool {
    let fields = || split(line, separator);
    fields().count() == width && fields().any(|field| number(field).is_some())
        || fields().all(|field| field.is_empty() || field.starts_with(|c: char| c.is_ascii_digit()))
}

/// The fields of a line of titles or of units. Blanks within brackets do not part them.
pub(crate) fn titles(line: &str, separator: char) -> Vec<&str> {
    let mut depth = 0_usize;
    let ends_title = move |c: char| {
        depth = (depth + usize::from("([".contains(c))).saturating_sub(usize::from(")]".contains(c)));
        depth == 0 && c.is_whitespace()
    };
    match separator {
        ' ' if !line.contains('"') => {
            line.split(ends_title).filter(|it| !it.is_empty()).take(limits::COLUMNS).collect()
        }
        _ => split(line, separator).take(limits::COLUMNS).collect(),
    }
}

pub(crate) fn headings(line: &str, separator: char) -> Vec<Heading> {
    let mut headings = Vec::<Heading>::new();
    for field in titles(line, separator) {
        let heading = Heading::new(field);
        let is_unit = field.starts_with(['(', '[']) || heading.is_unit();
        match headings.last_mut() {
            Some(last) if separator == ' ' && (is_unit && !last.is_unit() || last.goes_on_with(&heading)) => {
                last.extend(heading, false)
            }
            _ => headings.push(heading),
        }
    }
    headings
}

/// The last of the lines above the data that names columns, joined with a row of units below it.
fn header(lines: &[(usize, &str)], separator: char, width: usize) -> Option<(usize, Vec<Heading>)> {
    let mut units = None::<(usize, Vec<Heading>)>;
    for (distance, &(at, line)) in lines.iter().rev().take(100).enumerate() {
        // A header that was typed as a comment may have a separator of its own.
        let own = [separator, ',', ';', '\t'].into_iter().find(|&c| c != ' ' && line.contains(c)).unwrap_or(' ');
        let mut names = headings(line.trim_start_matches(['#', '%', '!', ' ']), own);
        // Right above the data, a header that does not fit shows a fault in the rows. Elsewhere it is a title.
        let fits = names.len() == width || distance == 0 && separator != ' ' && names.len() > 1;
        if !fits || is_like_row(line, separator, width) {
            continue;
        }
        let is_other = |name: &Heading| name.named_unit().is_some_and(|unit| unit.is_err()) && !name.is_any_unit();
        if names.iter().any(|name| name.role().is_some() || is_other(name)) {
            names
                .iter_mut()
                .zip(units.into_iter().flat_map(|row| row.1))
                .for_each(|(name, unit)| name.extend(unit, true));
            return Some((at, names));
        }
        if units.is_none()
            && names.iter().any(|name| name.named_unit().is_some_and(|unit| unit != Ok(1.0)) || name.is_any_unit())
        {
            units = Some((at, names));
        }
    }
    units
}

/// The fields of a line, without their quotes.
pub(crate) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let ends_field = move |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c == '\t')
    };
    let fields = line.split(ends_field).filter(move |field| separator != ' ' || !field.is_empty());
    fields.map(|field| field.trim().trim_matches(['"', '\'']).trim())
}

/// A number with either decimal mark. If it has both, the first groups thousands.
pub(crate) fn number(field: &str) -> Option<f64> {
    let Some(comma) = field.rfind(',') else { return field.parse().ok() };
    let (whole, decimal) = match field.rfind('.') {
        None => return field.replace(',', ".").parse().ok().filter(|_| comma + 1 < field.len()),
        Some(point) => (&field[..point.max(comma)], &field[point.max(comma) + 1..]),
    };
    let grouped = whole.split(['.', ',']).skip(1).all(|group| group.len() == 3);
    format!("{}.{decimal}", whole.replace(['.', ','], "")).parse().ok().filter(|_| grouped)
}

/// A number, or NaN for what marks a gap.
pub(crate) fn number_or_gap(field: &str) -> Option<f64> {
    let is_gap = ["", "na", "n/a", "#n/a", "null", "-"].iter().any(|mark| mark.eq_ignore_ascii_case(field));
    let value = if is_gap { Some(f64::NAN) } else { number(field) };
    value.map(|value| if value.abs() <= *limits::POSITIVE.end() { value } else { f64::NAN })
}

pub(crate) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;\"-=".contains(c))
}

/// The decimal marks that a table has used, to find those that may group thousands instead.
#[derive(Default)]
struct Marks<'a> {
    /// The first number with a lone point, and with a lone comma, and its line.
    first: [Option<(usize, &'a str)>; 2],
    /// Whether some number shows that the mark is a decimal one.
    decimal: [bool; 2],
}

impl<'a> Marks<'a> {
    fn read(&mut self, field: &'a str, line: usize, what: &str) -> Result<f64> {
        if let Some(at) = field.rfind(['.', ',']) {
            let (mark, whole) = (usize::from(field[at..].starts_with(',')), field[..at].trim_start_matches(['-', '+']));
            self.first[mark].get_or_insert((line, field));
            self.decimal[mark] |= field.len() - at != 4 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        }
        match number(field) {
            Some(x) if x.abs() <= *limits::POSITIVE.end() => Ok(x),
            _ if field.is_empty() => Err(fault(line, format!("the {what} is missing: fill the gap"))),
            Some(_) => Err(fault(line, format!("the {what} is `{}`: a gap that must be filled", plain(field)))),
            None => Err(fault(line, format!("the {what} `{}` is not a number", plain(field)))),
        }
    }

    fn check(&self, separator: char) -> Result<()> {
        let unusual = usize::from(separator != ';');
        match (self.first[unusual], self.first[1 - unusual]) {
            (Some((line, field)), other) if other.is_some() || !self.decimal[unusual] => Err(fault(
                line,
                format!(
                    "in `{}` the mark may be a decimal one or group thousands; use one decimal mark and no grouping",
                    plain(field)
                ),
            )),
            _ => Ok(()),
        }
    }
}

/// A row that begins with a spreadsheet's error, such as #DIV/0! or #N/A, is damaged data and no comment. So is one that begins
/// with the hashes of a cell that was too narrow.
pub(crate) fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    if !line.starts_with('#') {
        return line.starts_with(['%', '!']);
    }
    let mut cells = line.split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty());
    let first = cells.next().unwrap_or_default();
    let shouted = first.contains(char::is_uppercase) && !first.contains(char::is_lowercase);
    let is_error = shouted && (first.ends_with(['!', '?']) || first.starts_with("#N/") || first == "#NV");
    let is_hashes = |cell: &str| cell.len() > 2 && cell.bytes().all(|byte| byte == b'#');
    let is_cell = |cell: &str| number(cell).is_some() || is_hashes(cell) && !line.contains(' ');
    let is_parted = line[first.len()..].starts_with([',', ';', '\t', '|']);
    let is_too_narrow = is_hashes(first)
        && if is_parted { cells.any(is_cell) } else { cells.clone().next().is_some() && cells.all(is_cell) };
    !is_error && !is_too_narrow
}
