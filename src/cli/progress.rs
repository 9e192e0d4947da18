//! Progress on standard error: a bar on a terminal, and otherwise lines that grow rarer.

use std::io::IsTerminal;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::Iteration;
use crate::progress::Front;
use crate::sampled::{duration, short};

const STEPS: u64 = 1000;

pub(super) struct Progress {
    style: Style,
    tolerance: f64,
    began: Instant,
}

enum Style {
    Quiet,
    Bar(ProgressBar),
    /// The next line is due so many seconds after the start.
    Lines(f64),
}

impl Progress {
    pub fn new(tolerance: f64, quiet: bool) -> Self {
        let bar = || {
            let look =
                ProgressStyle::with_template("{elapsed:>4} [{bar:20}] {wide_msg}").expect("the template is valid");
            ProgressBar::new(STEPS).with_style(look.progress_chars("=> "))
        };
        let style = match (quiet, std::io::stderr().is_terminal().then(bar)) {
            (true, _) => Style::Quiet,
            (_, Some(bar)) if !bar.is_hidden() => Style::Bar(bar),
            _ => Style::Lines(0.0),
        };
        Self { style, tolerance, began: Instant::now() }
    }

    /// Shows a remark, unless the user asked for quiet.
    pub fn note(&self, message: &str) {
        if !matches!(self.style, Style::Quiet) {
            self.above(|| console::tell(message));
        }
    }

    pub fn warn(&self, message: &str) {
        self.above(|| console::warn(message));
    }

    fn above(&self, print: impl FnOnce()) {
        match &self.style {
            Style::Bar(bar) => bar.suspend(print),
            _ => print(),
        }
    }

    pub fn show(&mut self, iteration: &Iteration) {
        let elapsed = self.began.elapsed().as_secs_f64();
        match &mut self.style {
            Style::Bar(bar) => {
                // The error falls about geometrically, from 1 to the tolerance. A march fills the bar in each pass.
                let done = iteration.estimated_error.min(1.0).ln() / self.tolerance.ln();
                let whole = bar.position().max((done.min(1.0) * STEPS as f64) as u64);
                bar.set_position(iteration.front.map_or(whole, |front| (front.done * STEPS as f64) as u64));
                bar.set_message(describe(iteration));
            }
            Style::Lines(due) if elapsed >= *due => {
                *due = elapsed + (elapsed / 5.0).clamp(1.0, 60.0);
                console::tell(&format!("{:7.1} s  {}", iteration.seconds, describe(iteration)));
            }
            _ => {}
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Style::Bar(bar) = &self.style {
            bar.finish_and_clear();
        }
    }
}

fn describe(iteration: &Iteration) -> String {
    let Iteration { number, residual, estimated_error, front, .. } = *iteration;
    // An estimate above 1 only says that the wave has not yet filled the domain.
    let error = if estimated_error < 1.0 { format!(", error {estimated_error:.1e}") } else { String::new() };
    let rank = if iteration.max_rank() > 0 { format!(", rank {}", iteration.max_rank()) } else { String::new() };
    let Some(Front { pass, reached, seconds_left, .. }) = front else {
        return format!("iteration {number}, residual {residual:.1e}{error}{rank}");
    };
    let way = if pass % 2 == 1 { "out" } else { "back" };
    format!("pass {pass}, {way} to range {}, {} left{error}{rank}", short(reached), duration(seconds_left))
}
