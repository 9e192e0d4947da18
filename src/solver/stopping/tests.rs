//! The error budget and the rules that end a run, on made-up histories.

use super::*;

const OPEN: Scales = Scales {
    advance: 4.0,
    transit: 10.0,
    arrival: 8.0,
    damping: 0.1,
    resonance_width: 1e-4,
    is_window: false,
    moves_clear: false,
};

fn judge(scales: Scales) -> Judge {
    Judge::new(scales, &Settings { tolerance: 1e-3, ..Settings::default() }, 0)
}

/// Iterates on a field of norm 1, with an error that is `amplification` times the residual.
fn iterate(judge: &mut Judge, residuals: impl IntoIterator<Item = f64>, amplification: f64) {
    for residual in residuals {
        judge.measure(residual, residual, (judge.iterations > 0).then_some(amplification));
        judge.count(1.0, Errors::default(), residual);
    }
}

fn falling(count: i32, factor: f64) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| factor.powi(k))
}

#[test]
fn the_shares_of_each_method_leave_room_for_the_iteration() {
    let budget = Budget(1.0);
    let (arithmetic, iteration) = (budget.arithmetic(), 0.35);
    let projected =
        Errors { iteration, arithmetic, bases: budget.bases(), compression: budget.compression(), truncation: 0.0 };
    let step = Errors { iteration, arithmetic, truncation: budget.truncation(), ..Errors::default() };
    assert!(projected.total() < 1.0 && step.total() < 1.0);
    assert_eq!(Errors { iteration: 1.0, bases: 2.0, compression: 4.0, ..Errors::default() }.total(), 5.0);
}

#[test]
fn a_small_residual_counts_for_nothing_until_the_sound_has_arrived() {
    let mut judge = judge(OPEN);
    iterate(&mut judge, falling(7, 0.01), 1.0);
    assert!(judge.estimate() < 1e-9 && !judge.is_met(Errors::default()));
    iterate(&mut judge, [1e-14], 1.0);
    assert!(judge.is_met(Errors::default()));
    assert!(!judge.is_met(Errors { bases: 1.1e-3, ..Errors::default() }));
    judge.shadow = 10.0;
    assert!(!judge.is_met(Errors { bases: 1.1e-4, ..Errors::default() }));
}

#[test]
fn the_estimate_covers_the_error_of_a_slow_mode() {
    // A mode that keeps a share q in each iteration has an error of 1/(1 − q) times its residual.
    for (q, is_window) in [0.5, 0.9, 0.99, 0.999].into_iter().flat_map(|q| [(q, false), (q, true)]) {
        let mut judge = judge(Scales { is_window, ..OPEN });
        iterate(&mut judge, falling(30, q), 1.0 / (1.0 - q));
        let error = judge.residual / (1.0 - q);
        assert!((0.99 * error..6.0 * error).contains(&judge.estimate()), "{q}: {} for {error}", judge.estimate());
    }
}

#[test]
fn each_way_to_fail_is_told_apart() {
    let ended = |mut residuals: &mut dyn Iterator<Item = f64>| {
        let mut judge = judge(OPEN);
        (&mut residuals).find_map(|residual| {
            iterate(&mut judge, [residual], 1.0);
            judge.failure()
        })
    };
    assert_eq!(ended(&mut falling(100, 0.9)), None);
    assert_eq!(ended(&mut falling(300, 1.0)), Some(Outcome::Stalled));
    assert_eq!(ended(&mut falling(4000, 0.99)), Some(Outcome::IterationLimit));
    assert_eq!(ended(&mut [1.0, f64::NAN].into_iter()), Some(Outcome::Diverged));
    for (damping, resonates) in [(0.0, true), (1e-9, false)] {
        let mut judge = judge(Scales { damping, ..OPEN });
        iterate(&mut judge, [1.0, 1.0], 1e4);
        assert_eq!(judge.resonates(), resonates);
    }
}

#[test]
fn bases_wait_for_the_iteration_unless_it_is_stuck() {
    let mut judge = judge(OPEN);
    iterate(&mut judge, falling(30, 0.9), 1.0);
    let lacking = |share: f64| Errors { bases: share * judge.steady_error(), ..Errors::default() };
    let (falling, stuck) = (2.0 * judge.residual, judge.residual);
    assert!(judge.needs_restart(lacking(0.5), falling, true) && !judge.needs_restart(lacking(0.005), falling, false));
    assert!(judge.needs_restart(lacking(0.005), stuck, false) && !judge.needs_restart(lacking(1e-4), stuck, false));
}

#[test]
fn a_few_loud_receivers_do_not_hide_a_shadow() {
    let receivers: Vec<_> = (0..50).map(|i| [f64::from(i), 0.0, 0.0]).collect();
    assert_eq!(shadow::at_receivers(&[], 1.0, |_| 0.0), 1.0);
    assert_eq!(shadow::at_receivers(&receivers, 1.0, |_| 9.0), 1.0);
    assert_eq!(shadow::at_receivers(&receivers, 1.0, |[x, ..]| if x < 3.0 { 1e3 } else { 0.01 }), 5.0);
    assert_eq!(shadow::at_receivers(&receivers, 1.0, |_| 0.0), 10.0);
}

const TOLERANCE: f64 = 1e-3;

fn levels(level: f64) -> Levels {
    Levels { weakest: Some(level), loudest: level }
}

/// A first pass over a field with these amplitudes, in which every window just meets its target.
fn marched(amplitudes: impl Iterator<Item = f64>) -> Ledger {
    let amplitudes: Vec<f64> = amplitudes.collect();
    let mut ledger = Ledger::new((0..amplitudes.len()).map(|window| window as f64));
    for (window, levels) in amplitudes.into_iter().map(levels).enumerate() {
        let (target, adds) = ledger.target(window, TOLERANCE);
        assert!(!adds);
        ledger.enter(window, false, levels, target.amplitude(levels), ledger.droppable(levels, TOLERANCE));
    }
    ledger
}

#[test]
fn windows_and_echoes_within_their_shares_meet_the_tolerance() {
    for count in [2, 7, 300] {
        let mut ledger = marched(falling(count, 1.0));
        assert!(ledger.estimate() < TOLERANCE && !ledger.due(TOLERANCE).contains(&true));
        let negligible = ledger.negligible(TOLERANCE);
        (0..count as usize).for_each(|window| ledger.deliver(window, 1, 0.99 * negligible[window]));
        assert!((0.7 * TOLERANCE..TOLERANCE).contains(&ledger.estimate()) && !ledger.due(TOLERANCE).contains(&true));
        ledger.deliver(1, 1, TOLERANCE);
        let due = ledger.due(TOLERANCE);
        assert!(ledger.estimate() > TOLERANCE && due[1] && due.iter().filter(|&&due| due).count() == 1);
    }
}

#[test]
fn errors_fade_with_the_sound_but_not_into_a_shadow() {
    // 80 dB of even loss, and 40 dB at a ridge with no loss behind it.
    assert!(marched(falling(40, 0.79)).estimate() < TOLERANCE);
    let ridge = marched((0..40).map(|window| if window < 20 { 1.0 } else { 0.01 }));
    assert!(ridge.estimate() > 10.0 * TOLERANCE);
    assert_eq!(ridge.due(TOLERANCE), Vec::from_iter((0..40).map(|window| window < 20)));
    let (target, adds) = ridge.target(5, TOLERANCE);
    assert!(!adds && target.amplitude(levels(1.0)) < 0.01 * TOLERANCE);
}

#[test]
fn beyond_the_dynamic_range_the_error_is_reported_and_not_pursued() {
    let ledger = marched(falling(12, 0.07));
    let errors = ledger.relative_errors();
    assert!(ledger.estimate() < TOLERANCE && errors[4] < TOLERANCE && errors[11] > 1.0, "{errors:?}");
}

#[test]
fn a_window_is_solved_anew_once_its_additions_have_used_its_budget() {
    let mut ledger = marched(falling(3, 1.0));
    let mut additions = 0;
    while let (target, true) = ledger.target(1, TOLERANCE) {
        ledger.enter(1, true, levels(1.0), target.amplitude(levels(1.0)), ledger.droppable(levels(1.0), TOLERANCE));
        assert!(!ledger.due(TOLERANCE)[1]);
        additions += 1;
    }
    assert!((3..6).contains(&additions), "{additions}");
}

#[test]
fn passes_go_on_while_echoes_fall_and_count_their_ringing() {
    let passes_until_stall = |factor: f64| {
        let (mut ledger, mut passes) = (marched(falling(3, 1.0)), Passes::default());
        let count = falling(100, factor).position(|echo| {
            ledger.deliver(1, 1, echo);
            !passes.go_on(&mut ledger, TOLERANCE)
        });
        ledger.deliver(1, 1, 0.0);
        (count, ledger.estimate() / marched(falling(3, 1.0)).estimate())
    };
    let (count, enlarged) = passes_until_stall(0.95);
    assert!(count.is_none() && enlarged > 4.0);
    assert_eq!(passes_until_stall(1.0).0, Some(60));
}

#[test]
fn faint_echoes_are_left_unless_they_come_back_in_phase() {
    let estimate = |turn: f64, share: f64| {
        let mut ledger = marched(falling(200, 1.0));
        for window in 0..200 {
            ledger.deliver(window, 1, 2e-5);
            ledger.phase(window, num_complex::Complex64::from_polar(2e-5 * share * share, turn * window as f64));
        }
        ledger.estimate()
    };
    assert!(estimate(1.3, 1.0) < TOLERANCE);
    for share in [0.3, 1.0] {
        assert!(estimate(0.0, share) > share * 200.0 * 2e-5);
    }
}
