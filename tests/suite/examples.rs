//! The built-in cases, as a user gets and solves them.

use crate::workspace::Workspace;

/// `ocean_accuracy` has these, which take long.
const LONG: [&str; 2] = ["wedge-3d", "la-jolla"];

#[test]
#[ignore = "slow: every example that takes under a minute"]
fn every_example_converges_to_its_accuracy_without_a_warning() {
    let here = Workspace::with("empty", "");
    let listing = here.run("example", 0).out;
    let names = Vec::from_iter(listing.lines().filter_map(|line| line.split_whitespace().next()));
    assert!(names.len() > 10 && LONG.iter().all(|name| names.contains(name)), "{names:?}");
    for name in names.into_iter().filter(|name| !LONG.contains(name)) {
        here.run(&format!("example {name}"), 0);
        let command = if name == "ship" { "map" } else { "solve" };
        let printed = here.run(&format!("{command} {name}.toml --out {name} --quiet"), 0);
        let summary = here.summary(name);
        println!("{name}: {} s, estimated error {} dB", summary["seconds"], summary["estimated_error_db"]);
        assert!(printed.err.is_empty() && summary["converged"] == true, "{name}: {}", printed.err);
        // Only a box has no accuracy in dB.
        if summary["case"].get("domain").is_none() {
            let accuracy = summary.get("accuracy").unwrap_or(&summary["case"]["accuracy"]);
            assert!(summary["estimated_error_db"].as_f64().unwrap() <= accuracy.as_f64().unwrap(), "{name}");
        }
    }
}

#[test]
fn the_pekeris_example_is_one_ocean_in_both_its_forms() {
    let here = Workspace::with("empty", "");
    here.run("example pekeris", 0);
    let [toml, env] = ["toml", "env"].map(|form| {
        here.run(&format!("solve pekeris.{form} --ranges 100:400:7 --out {form} --quiet"), 0);
        here.read(&format!("{form}/receivers.csv"))
    });
    assert_eq!(toml, env);
}
