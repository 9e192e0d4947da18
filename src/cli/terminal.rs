//! Progress on standard error: a bar on a terminal, and otherwise lines that grow rarer.

use std::io::IsTerminal;
use std::sync::{Mutex, MutexGuard};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::{console, signals};
use crate::job::{Audience, Progress};
use crate::support::parallel::lock;

const STEPS: u64 = 1000;
/// So that a long log stays short, the next line follows after this share of the time so far, held between these seconds.
const PAUSE_SHARE: f64 = 0.2;
const PAUSES: [f64; 2] = [1.0, 60.0];

pub(super) struct Terminal {
    quiet: bool,
    /// That of the solve that is being shown.
    style: Mutex<Option<Style>>,
}

enum Style {
    Bar(ProgressBar),
    /// The next line is due so many seconds after the first.
    Lines {
        began: Instant,
        due: f64,
    },
}

impl Style {
    fn choose() -> Self {
        let bar = || {
            let look =
                ProgressStyle::with_template("{elapsed:>4} [{bar:20}] {wide_msg}").expect("the template is valid");
            ProgressBar::new(STEPS).with_style(look.progress_chars("=> "))
        };
        let bar = std::io::stderr().is_terminal().then(bar).filter(|bar| !bar.is_hidden());
        bar.map_or(Self::Lines { began: Instant::now(), due: 0.0 }, Self::Bar)
    }
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, style: Mutex::default() }
    }

    fn style(&self) -> MutexGuard<'_, Option<Style>> {
        lock(&self.style)
    }

    /// Prints something without garbling the bar.
    pub fn above<T>(&self, print: impl FnOnce() -> T) -> T {
        match &*self.style() {
            Some(Style::Bar(bar)) => bar.suspend(print),
            _ => print(),
        }
    }
}

impl Audience for Terminal {
    fn note(&self, message: &str) {
        if !self.quiet {
            self.above(|| console::tell(message));
        }
    }

    fn warn(&self, message: &str) {
        self.above(|| console::warn(message));
    }

    fn show(&self, Progress { done, seconds, words }: Progress) {
        if self.quiet {
            return;
        }
        match self.style().get_or_insert_with(Style::choose) {
            Style::Bar(bar) => {
                bar.set_position((done * STEPS as f64) as u64);
                bar.set_message(words);
            }
            Style::Lines { began, due } => {
                let elapsed = began.elapsed().as_secs_f64();
                if elapsed >= *due {
                    *due = elapsed + (PAUSE_SHARE * elapsed).clamp(PAUSES[0], PAUSES[1]);
                    console::tell(&format!("{seconds:7.1} s  {words}"));
                }
            }
        }
    }

    fn finish(&self) {
        if let Some(Style::Bar(bar)) = self.style().take() {
            bar.finish_and_clear();
        }
    }

    fn stop_requested(&self) -> bool {
        signals::stop_requested()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.finish();
    }
}
