//! The error of a march at each range, from the errors and the waiting echoes of its windows.
//!
//! Sizes here are amplitudes: the norm of a stretch of the field, over the root of its length. A wave
//! that is not absorbed keeps its amplitude along the range, since the norm has the radius as a weight.
//!
//! An error is such a wave. It travels both ways from the window that made it, and is taken to fade
//! only as fast as the field does on the stretch further on where the field fades least. So an error
//! fades with the sound in a lossy ocean, but passes unweakened into the shadow of a ridge.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::budget::{Budget, RETURN, TIGHTEST, together};
use crate::math::sampled::span;

/// The tolerance holds down to this share of the loudest amplitude, which is 100 dB below it.
const DYNAMIC_RANGE: f64 = 1e-5;
/// The share of the range over which fading is averaged, so that interference does not pass for it.
const STRETCH: f64 = 0.125;
/// A solve aims at this share of what is left of its window's budget. The rest is for the echoes to
/// come, and for the steep sound that is lost along the way, which makes the early errors count for
/// more than could be known when they were made.
const AIM: f64 = 0.6;
/// A window is solved anew once less than this share of its budget is left, or once its field has
/// been compressed so many times.
const LEAST_ROOM: f64 = 0.3;
const ADDITIONS: f64 = 6.0;
/// Only an echo under this share of the field is added to it. A stronger one changes its levels.
const WEAK: f64 = 0.3;
/// An echo is faint if it is at most so many times the median of the first echoes.
const FAINT: f64 = 3.0;

/// The amplitudes of the field in a window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::solver) struct Levels {
    /// The weakest outside the domain's sponges, if the window has such a part.
    pub weakest: Option<f64>,
    pub loudest: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Entry {
    /// Of the window's middle along x.
    position: f64,
    levels: Levels,
    /// Left by the window's solves.
    error: f64,
    /// Dropped in compressing its field. The neighbours see the field before that, so this error stays here.
    dropped: f64,
    /// By side, the sound that has reached the window since then.
    waiting: [f64; 2],
    /// If that is the first echo of sound that went straight on, its reflection coefficient.
    reflection: Option<[f64; 2]>,
    /// Whether the window must be solved before anything is known of its error.
    unknown: bool,
}

impl Entry {
    fn echo(&self) -> f64 {
        self.waiting[0] + self.waiting[1]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ledger {
    entries: Vec<Entry>,
    /// How many times sound that rings between the windows enlarges every error.
    ringing: f64,
}

/// The error that one window may be left with, which depends on how weak its field turns out.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Target {
    /// The error over the amplitude of the field.
    pub share: f64,
    /// The weakest field that the window's error reaches elsewhere, allowing for its fading.
    elsewhere: f64,
    loudest: f64,
}

impl Target {
    pub fn amplitude(&self, levels: Levels) -> f64 {
        let loudest = self.loudest.max(levels.loudest);
        let weakest = levels.weakest.unwrap_or(levels.loudest).min(self.elsewhere).max(DYNAMIC_RANGE * loudest);
        (self.share * weakest).max(TIGHTEST * levels.loudest)
    }
}

impl Ledger {
    /// Silent windows with their middles at these positions.
    pub(in crate::solver) fn new(positions: impl Iterator<Item = f64>) -> Self {
        Self { entries: positions.map(|position| Entry { position, ..Entry::default() }).collect(), ringing: 1.0 }
    }

    /// Whether a stored ledger is one of so many windows.
    pub fn fits(&self, windows: usize) -> bool {
        let is_sound = |entry: &Entry| {
            let Entry { levels, error, dropped, waiting, .. } = *entry;
            [levels.weakest.unwrap_or(0.0), levels.loudest, error, dropped, waiting[0], waiting[1]]
                .iter()
                .all(|&x| x >= 0.0)
        };
        let increasing = self.entries.is_sorted_by(|a, b| a.position < b.position);
        self.entries.len() == windows && increasing && self.entries.iter().all(is_sound) && self.ringing >= 1.0
    }

    /// Demands a new solve of a window.
    pub(in crate::solver) fn reopen(&mut self, window: usize) {
        self.entries[window].unknown = true;
    }

    /// Enters the result of a window's solve, which has taken up all that was waiting for it. If it
    /// `adds` to the field that was there, so do its errors.
    pub(in crate::solver) fn enter(&mut self, window: usize, adds: bool, levels: Levels, error: f64, dropped: f64) {
        let entry = &mut self.entries[window];
        let before = if adds { *entry } else { Entry::default() };
        let error = before.error.hypot(error);
        let dropped = before.dropped.hypot(dropped);
        *entry = Entry { position: entry.position, levels, error, dropped, ..Entry::default() };
    }

    /// Enters the sound that now waits at one side of a window.
    pub(in crate::solver) fn deliver(&mut self, window: usize, side: usize, amplitude: f64) {
        (self.entries[window].waiting[side], self.entries[window].reflection) = (amplitude, None);
    }

    /// Enters the reflection coefficient of the echo that was last delivered to a window.
    pub(in crate::solver) fn phase(&mut self, window: usize, reflection: Complex64) {
        let is_only = self.entries[window].waiting.contains(&0.0);
        self.entries[window].reflection = (is_only && reflection.is_finite()).then_some([reflection.re, reflection.im]);
    }

    /// By window, the share of its echo that counts in the sum of all.
    ///
    /// Every block face has a faint echo. These mostly cancel, but evenly spaced faces can return one
    /// mode in phase. If that mode has a share a of the field, its echo is a times the sum, and the
    /// reflection coefficients add up to a² times the sum.
    fn alignments(&self) -> Vec<f64> {
        let first = |(entry, level): (&Entry, Option<f64>)| Some((entry.echo() / level?, entry.reflection?));
        let mut echoes: Vec<Option<(f64, [f64; 2])>> = self.entries.iter().zip(self.judged()).map(first).collect();
        let mut sizes: Vec<f64> = echoes.iter().flatten().map(|&(size, _)| size).collect();
        sizes.sort_by(f64::total_cmp);
        let faint = FAINT * sizes.get(sizes.len() / 2).unwrap_or(&0.0);
        echoes.iter_mut().for_each(|echo| *echo = echo.filter(|&(size, _)| size <= faint));
        let mut sum = 0.0;
        let mut squares = 0.0;
        let mut path = vec![[0.0; 2]];
        for (size, reflection) in echoes.iter().flatten() {
            sum += size;
            squares += size * size;
            path.push([0, 1].map(|part| path[path.len() - 1][part] + reflection[part]));
        }
        let [re, im] = [0, 1].map(|part| span(path.iter().map(|point| point[part]))).map(|[low, high]| high - low);
        let alignment = (together(sum, squares) / (RETURN * sum)).max((re.hypot(im) / sum).sqrt()).min(1.0);
        echoes.iter().map(|echo| echo.map_or(1.0, |_| alignment)).collect()
    }

    /// Takes note that ringing between the windows enlarges an error at least so many times.
    pub(in crate::solver) fn ring(&mut self, factor: f64) {
        self.ringing = self.ringing.max(factor);
    }

    fn loudest(&self) -> f64 {
        self.entries.iter().map(|entry| entry.levels.loudest).fold(0.0, f64::max)
    }

    /// By window, the amplitude that the tolerance holds against, unless the window is silent, lies
    /// in a sponge or is beyond the dynamic range.
    fn judged(&self) -> Vec<Option<f64>> {
        let floor = DYNAMIC_RANGE * self.loudest();
        let level = |entry: &Entry| entry.levels.weakest.filter(|&weakest| weakest > floor);
        self.entries.iter().map(level).collect()
    }

    /// The windows in the order of travel toward a side, each with the share of an error in the one
    /// before that reaches it.
    fn route(&self, side: usize) -> Vec<(usize, f64)> {
        let judged = self.judged();
        let count = self.entries.len();
        let order = || (0..count).map(move |step| if side == 1 { step } else { count - 1 - step });
        let place = |window: usize| self.entries[window].position * if side == 1 { 1.0 } else { -1.0 };
        let known: Vec<[f64; 2]> = order().filter_map(|window| Some([place(window), judged[window]?.ln()])).collect();
        // By known window, the slowest growth rate of the field from there on, which is negative.
        let stretch = (STRETCH * known.len() as f64).ceil() as usize;
        let mut rates = vec![0.0; known.len()];
        let mut slowest = f64::NEG_INFINITY;
        for (index, from) in known.iter().enumerate().rev().skip(1) {
            let to = known[(index + stretch).min(known.len() - 1)];
            rates[index] = slowest.max((to[1] - from[1]) / (to[0] - from[0])).min(0.0);
            if index + stretch < known.len() {
                slowest = rates[index];
            }
        }
        let mut before = f64::NEG_INFINITY;
        let step = |window: usize| {
            let from = std::mem::replace(&mut before, place(window));
            let passed = known.partition_point(|known| known[0] <= from).checked_sub(1);
            (window, passed.map_or(1.0, |index| (rates[index] * (place(window) - from)).exp()))
        };
        order().map(step).collect()
    }

    /// By window, the amplitude of all the errors and echoes that reach it.
    fn errors(&self) -> Vec<f64> {
        // The sum of the errors, that of their squares, and the sum of the echoes.
        let own = |entry: &Entry| [entry.error, entry.error.powi(2), entry.echo()];
        let mut sums = Vec::from_iter(self.entries.iter().map(own));
        let alignments = self.alignments();
        for side in 0..2 {
            let mut carried = [0.0; 3];
            for (window, kept) in self.route(side) {
                // An echo travels one way only, away from the side that it waits at.
                let Entry { error, waiting, .. } = self.entries[window];
                let echo = waiting[1 - side] * alignments[window];
                let parts = [(kept, error), (kept * kept, error * error), (kept, echo)];
                for (part, (kept, added)) in parts.into_iter().enumerate() {
                    sums[window][part] += kept * carried[part];
                    carried[part] = kept * carried[part] + added;
                }
            }
        }
        sums.iter().map(|&[sum, squares, echoes]| self.ringing * (together(sum, squares) + RETURN * echoes)).collect()
    }

    /// The largest error at any range, relative to the field there. It is at least 1 while a window
    /// that has sound to take up has never been solved.
    pub(in crate::solver) fn estimate(&self) -> f64 {
        let floor = DYNAMIC_RANGE * self.loudest();
        let relative = |((entry, level), error): ((&Entry, Option<f64>), f64)| match level {
            _ if entry.unknown => 1.0,
            Some(level) => error.hypot(entry.dropped) / level,
            // Outside the dynamic range only the window's own part counts, against the floor of that range.
            None if error > 0.0 => entry.echo() / floor.max(entry.levels.loudest),
            None => 0.0,
        };
        self.entries.iter().zip(self.judged()).zip(self.errors()).map(relative).fold(0.0, f64::max)
    }

    /// By window, the amplitude of its whole error.
    pub(in crate::solver) fn noise(&self) -> Vec<f64> {
        self.entries.iter().zip(self.errors()).map(|(entry, error)| error.hypot(entry.dropped)).collect()
    }

    /// By window, the error relative to its field, also beyond the dynamic range.
    pub(in crate::solver) fn relative_errors(&self) -> Vec<f64> {
        let floor = DYNAMIC_RANGE * self.loudest();
        let relative = |(entry, error): (&Entry, f64)| match entry.levels.weakest {
            Some(level) => error / level,
            None if entry.levels.loudest < floor => f64::INFINITY,
            None => 0.0,
        };
        self.entries.iter().zip(self.errors()).map(relative).collect()
    }

    /// By window, the weakest field that an error made there reaches in another window, allowing
    /// for its fading on the way.
    fn reach(&self) -> Vec<f64> {
        let judged = self.judged();
        let mut reach = vec![f64::INFINITY; self.entries.len()];
        for side in 0..2 {
            let mut ahead = f64::INFINITY;
            for (window, kept) in self.route(side).into_iter().rev() {
                reach[window] = reach[window].min(ahead);
                ahead = ahead.min(judged[window].unwrap_or(f64::INFINITY)) / kept;
            }
        }
        reach
    }

    /// The error that a window's next solve may make, and whether there is room for it to add to the
    /// field that is there. Otherwise it must find that field anew.
    pub(in crate::solver) fn target(&self, window: usize, tolerance: f64) -> (Target, bool) {
        let entry = &self.entries[window];
        let share = Budget(tolerance / self.ringing).window(self.entries.len()).0;
        let target = Target { share, elsewhere: self.reach()[window], loudest: self.loudest() };
        let left = (1.0 - (entry.error / target.amplitude(entry.levels)).powi(2)).sqrt();
        let compressible = entry.dropped < (ADDITIONS - 0.5).sqrt() * self.droppable(entry.levels, tolerance);
        let is_weak = entry.echo() < WEAK * entry.levels.loudest;
        let adds = !entry.unknown && is_weak && left > LEAST_ROOM && compressible;
        // The error of a solve shows at its cuts as an echo, which must not be worth another pass.
        let echo = Budget(tolerance / self.ringing).echo(self.entries.len());
        (Target { share: if adds { (AIM * share * left).min(echo) } else { AIM * share }, ..target }, adds)
    }

    /// What may be dropped each time that a window's field is compressed.
    pub(in crate::solver) fn droppable(&self, levels: Levels, tolerance: f64) -> f64 {
        self.compression(tolerance).amplitude(levels)
    }

    fn compression(&self, tolerance: f64) -> Target {
        let share = Budget(tolerance).compression() / ADDITIONS.sqrt();
        Target { share, elsewhere: f64::INFINITY, loudest: self.loudest() }
    }

    /// By window, the echo that may be left waiting there.
    pub(in crate::solver) fn negligible(&self, tolerance: f64) -> Vec<f64> {
        let share = Budget(tolerance / self.ringing).echo(self.entries.len());
        let loudest = self.loudest();
        let allowed = |(entry, elsewhere): (&Entry, f64)| Target { share, elsewhere, loudest }.amplitude(entry.levels);
        self.entries.iter().zip(self.reach()).map(allowed).collect()
    }

    /// By window, whether it must be solved. The weakest echoes are left, as many as fit together in
    /// what the windows' errors leave of the tolerance.
    pub(in crate::solver) fn due(&self, tolerance: f64) -> Vec<bool> {
        let budget = Budget(tolerance);
        let count = self.entries.len();
        let negligible = self.negligible(tolerance);
        let over = |size: f64, allowed: f64| if size > 0.0 { size / allowed } else { 0.0 };
        // Errors and echoes, in units of the echo that one window may be left with.
        let (errors, echoes): (Vec<f64>, Vec<f64>) = self
            .entries
            .iter()
            .zip(negligible)
            .map(|(entry, unit)| (over(entry.error, unit), over(entry.echo(), unit)))
            .unzip();
        let share = budget.window(count).0 / budget.echo(count);
        let n = count as f64;
        let used = |power: i32| errors.iter().map(|error| error.min(share).powi(power)).sum::<f64>();
        let mut room = n + (share * together(n, n) - together(used(1), used(2))) / RETURN;
        let mut order = Vec::from_iter(0..count);
        let alignments = self.alignments();
        order.sort_by(|&a, &b| echoes[a].total_cmp(&echoes[b]));
        let mut due = vec![false; count];
        let droppable = self.compression(tolerance);
        for window in order {
            let entry = &self.entries[window];
            room -= alignments[window] * echoes[window];
            // A resumed march may have been compressed for a looser tolerance.
            let coarse = entry.dropped > (ADDITIONS + 0.5).sqrt() * droppable.amplitude(entry.levels);
            due[window] = entry.unknown || coarse || errors[window] > share || room < 0.0 && echoes[window] > 0.0;
        }
        due
    }

    /// The sound that waits at all windows, each part relative to the field in its window.
    pub(in crate::solver) fn echoes(&self) -> f64 {
        let relative = |(entry, level): (&Entry, Option<f64>)| Some(entry.echo() / level?);
        self.entries.iter().zip(self.judged()).filter_map(relative).sum()
    }

    pub(in crate::solver) fn levels(&self, window: usize) -> Levels {
        self.entries[window].levels
    }

    /// By side, the sound that waits for a window.
    pub(in crate::solver) fn waiting(&self, window: usize) -> [f64; 2] {
        self.entries[window].waiting
    }
}
