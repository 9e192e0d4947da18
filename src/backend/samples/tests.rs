//! The CPU's kernels on the samples.

use super::cases::{COLUMNS, LONG, SMALL};
use super::compare::{compare, matches_cpu, outcome, outcome_of_pass};
use super::maker::{Maker, Sample};
use super::plain;
use super::qr::{check_qr, qr_shapes};
use crate::backend::Backend;
use crate::backend::cpu::{Cpu, SINGLE};

#[test]
fn cpu_kernels_match_plain_loops() {
    for (name, sample) in SMALL.into_iter().chain(LONG) {
        let expected = outcome(&Cpu, sample, |chains, parameters| {
            for parameters in &parameters {
                chains.iter().flatten().for_each(|op| plain::perform(op, parameters));
            }
            Ok(())
        });
        compare(name, &outcome_of_pass(&Cpu, sample).unwrap(), &expected.unwrap(), 1e-13).unwrap();
    }
}

#[test]
fn cpu_kernels_in_f32_match_those_in_f64_or_are_refused() {
    let has = |&(_, sample): &(&str, Sample)| SINGLE.prepare(sample(&mut Maker::new(&SINGLE))).is_ok();
    let (present, lacking): (Vec<_>, Vec<_>) = SMALL.into_iter().chain([COLUMNS]).partition(has);
    assert!(lacking.iter().all(|(name, _)| name.contains("stencil")), "{lacking:?}");
    present.into_iter().for_each(|sample| matches_cpu(&SINGLE, sample).unwrap());
}

#[test]
fn cpu_qr_is_orthogonal_and_exact() {
    check_qr(&Cpu, &qr_shapes()).unwrap();
}
