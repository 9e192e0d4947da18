//! The layout of windows, and a march that is stopped again and again.

use super::window::edges;
use crate::case::Case;
use crate::output::archive;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::Solution;
use crate::solver::start::Start;

#[test]
fn windows_cover_the_columns_and_none_is_left_short() {
    assert_eq!(edges(&[14.0; 8], 42.0), [0, 3, 6, 8]);
    assert_eq!(edges(&[14.0; 7], 42.0), [0, 3, 7]);
    assert_eq!(edges(&[100.0, 0.5, 0.5, 100.0], 42.0), [0, 1, 3, 4]);
    assert_eq!(edges(&[14.0], 1.0), [0, 1]);
}

/// Stops after so many iterations.
struct Stop(usize);

impl Observer for Stop {
    fn iteration(&mut self, _: &Iteration) -> Control {
        self.0 -= 1;
        if self.0 == 0 { Control::Stop } else { Control::Continue }
    }
}

#[test]
fn a_march_that_is_stopped_in_every_pass_ends_as_an_unbroken_one() {
    let case = Case::from_toml(include_str!("../../../tests/fixtures/march-1.toml")).unwrap();
    let (unbroken, file) = (case.solve().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let slice = 2 * unbroken.history[0].number / unbroken.report.windows;
    let (mut solution, mut passes) = (case.solve_with(&mut Stop(slice)).unwrap(), Vec::new());
    while !solution.converged() {
        archive::write(file.reopen().unwrap(), &solution).unwrap();
        let stored = Solution::load(file.path()).unwrap();
        assert!(stored.march.is_some() && stored.march == solution.march);
        passes.push(stored.report.passes);
        file.as_file().set_len(0).unwrap();
        solution = case.solve_at(Start::Resume(&stored), &mut Stop(slice)).unwrap();
        assert!(passes.len() < 30, "no progress: {passes:?}");
    }
    assert!(passes.is_sorted() && passes.contains(&1) && passes.contains(&2), "{passes:?}");
    assert!(solution.march.is_none() && solution.report.passes <= unbroken.report.passes + 1);
    for &point in case.problem.receivers.iter().step_by(7) {
        let [found, wanted] = [&solution, &unbroken].map(|it| it.field.at(point));
        assert!((found - wanted).norm() < 5.0 * case.settings.tolerance * wanted.norm(), "{point:?}");
    }
}
