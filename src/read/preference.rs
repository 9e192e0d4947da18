//! Which of two like columns or variables is meant.

use super::heading::Heading;
use super::text::plain;

/// The columns or variables that a case names, to settle which of two is meant.
#[derive(Clone, Copy, Default)]
pub(crate) struct Preference<'a> {
    /// The key that names them, if there is one.
    pub key: Option<&'a str>,
    pub names: &'a [String],
}

impl Preference<'_> {
    /// Refuses a name that no column has.
    pub fn check<'h>(&self, headings: impl Iterator<Item = &'h Heading> + Clone) -> Result<(), String> {
        let unknown = self.names.iter().find(|name| !headings.clone().any(|heading| heading.is_called(name)));
        unknown.map_or(Ok(()), |name| {
            let known = plain(&Vec::from_iter(headings.map(Heading::title)).join(", "));
            Err(format!("`{}` names `{}`, which is none of {known}", self.key.unwrap_or_default(), plain(name)))
        })
    }

    /// Of some numbered columns with their fits, those that the case names, or else those that fit best.
    pub fn best<'h>(&self, fitting: impl Iterator<Item = (usize, &'h Heading, i32)>) -> Vec<(usize, &'h Heading)> {
        let is_named = |heading: &Heading| self.names.iter().any(|name| heading.is_called(name));
        let ranked = Vec::from_iter(fitting.map(|(at, it, fit)| (at, it, if is_named(it) { i32::MAX } else { fit })));
        let highest = ranked.iter().map(|it| it.2).max();
        ranked.into_iter().filter(|it| Some(it.2) == highest).map(|(at, heading, _)| (at, heading)).collect()
    }

    /// The question for two columns that fit as well.
    pub fn ask(&self, what: &str, [first, second]: [&Heading; 2]) -> String {
        let cure = match self.key.filter(|_| first.title() != second.title()) {
            Some(key) => format!("set `{key}` to the one that is meant"),
            None => "rename or remove one of them".into(),
        };
        format!("both `{}` and `{}` could be the {what}; {cure}", plain(first.title()), plain(second.title()))
    }

    /// The one best column, if any fits.
    pub fn only<'h>(
        &self,
        what: &str,
        fitting: impl Iterator<Item = (usize, &'h Heading, i32)>,
    ) -> Result<Option<usize>, String> {
        match self.best(fitting)[..] {
            [(_, first), (_, second), ..] => Err(self.ask(what, [first, second])),
            ref best => Ok(best.first().map(|it| it.0)),
        }
    }
}
