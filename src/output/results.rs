//! The set of files that a solve leaves in its folder.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex64;
use serde_json::Value;

use super::picture::{self, Framing};
use super::shade::{self, Layout};
use super::shot::Shot;
use super::summary::summary;
use super::{archive, tables};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::results::solution::Solution;
use crate::support::atomic::{Entry, Folder, SEAL};

pub(crate) const RECEIVERS: &str = "receivers.csv";
pub(crate) const SOLUTION: &str = "solution.npz";
pub(crate) const CHECKPOINT: &str = "checkpoint.npz";
const HISTORY: &str = "history.csv";
const HISTORY_PICTURE: &str = "history.png";
const FIELD: &str = "field.png";
const LOSS: &str = "loss.png";
const SHADE: &str = "field.shd";
/// Where a checkpoint goes when a run starts afresh in its folder.
pub(crate) const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.npz";
/// The folder of a run on a finer grid.
pub(crate) const REFINED: &str = "refined";
/// A sweep's table, its map, and the folder of its runs.
pub(crate) const TABLE: &str = "sweep.csv";
pub(crate) const MAP: &str = "map.png";
pub(crate) const RUNS: &str = "runs";
/// The other files of a map of levels.
pub(crate) const LEVELS: &str = "levels.csv";
pub(crate) const THRESHOLDS: &str = "thresholds.csv";
pub(crate) const RASTER: &str = "map.tif";
pub(crate) const CONTOURS: &str = "contours.geojson";
const GATHERED: [&str; 6] = [TABLE, MAP, LEVELS, THRESHOLDS, RASTER, CONTOURS];

/// A solve that took longer than this many seconds is worth the wait for the disk.
const WORTH_SYNCING: f64 = 2.0;

/// Opens a folder that every result can be written to.
pub(crate) fn open(path: &Path) -> Result<Folder> {
    let folder = Folder::open(path)?;
    let names = [RECEIVERS, SOLUTION, CHECKPOINT, HISTORY, HISTORY_PICTURE, FIELD, LOSS, SHADE, SEAL];
    match names.map(|name| folder.join(name)).iter().find(|path| path.is_dir()) {
        Some(path) => Err(Error::io(path, io::Error::other("a folder stands where this result must go"))),
        None => Ok(folder),
    }
}

/// The folder of one of several sources, counted from 0.
pub(crate) fn source_folder(folder: &Path, shot: usize) -> PathBuf {
    folder.join(format!("source-{}", shot + 1))
}

/// The sources that have a folder here, counted from 0.
pub(crate) fn sources_in(folder: &Path) -> Vec<usize> {
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    names.filter_map(|name| name.to_str()?.strip_prefix("source-")?.parse::<usize>().ok()?.checked_sub(1)).collect()
}

/// Removes the results of a run, and its folder unless that holds other files. A link is left as it is.
pub(crate) fn remove(folder: &Path) {
    if folder.symlink_metadata().is_ok_and(|it| it.is_dir()) {
        remove(&folder.join(REFINED));
        for name in
            [SEAL, RECEIVERS, SOLUTION, CHECKPOINT, PREVIOUS_CHECKPOINT, HISTORY, HISTORY_PICTURE, FIELD, LOSS, SHADE]
        {
            let _ = fs::remove_file(folder.join(name));
        }
        let _ = fs::remove_dir(folder);
    }
}

/// Removes what a sweep or a map has gathered from its runs. Its `--resume` gathers that again.
pub(crate) fn remove_gathered(folder: &Path) {
    remove_map(folder);
    remove_others(folder, &[]);
}

/// Removes a map of levels, but for the picture that a sweep has too.
pub(crate) fn remove_map(folder: &Path) {
    if read_summary(folder).is_some_and(|summary| summary["kind"] == "map") {
        let _ = fs::remove_file(folder.join(SEAL));
    }
    remove_others(folder, &[TABLE, MAP]);
}

/// Removes the gathered files that have none of these names.
pub(crate) fn remove_others(folder: &Path, kept: &[&str]) {
    for name in GATHERED.into_iter().filter(|name| !kept.contains(name) && folder.join(RUNS).is_dir()) {
        let _ = fs::remove_file(folder.join(name));
    }
}

/// The summary of the results in a folder, if it holds a whole set.
pub(crate) fn read_summary(folder: &Path) -> Option<Value> {
    serde_json::from_slice(&fs::read(folder.join(SEAL)).ok()?).ok()
}

/// Writes all results, and returns their names. `solution` is that of the first shot.
pub(crate) fn write(
    folder: &Folder,
    case: &Case,
    solution: &Solution,
    shots: &[Shot],
    layout: Layout,
) -> Result<Vec<&'static str>> {
    let origin = &solution.origin;
    let values: &Vec<&[Complex64]> = &shots.iter().map(|shot| shot.values.as_slice()).collect();
    let mut entries: Vec<Entry> = vec![
        (FIELD, Box::new(|out| picture::field(solution, &origin.scene, &Framing::default()).write_png(out))),
        (RECEIVERS, Box::new(|out| tables::receivers(case, shots).write(out))),
        (SOLUTION, Box::new(|out| archive::write(out, solution))),
        (HISTORY, Box::new(|out| tables::write_history(out, solution))),
        (SEAL, Box::new(|out| writeln!(out, "{:#}", summary(case, solution, shots)))),
    ];
    if let Some((ocean, sea)) = case.ocean.as_ref().zip(origin.scene.sea.as_ref()) {
        entries.push((LOSS, Box::new(|out| picture::loss(solution, &origin.scene, sea).write_png(out))));
        if shade::excess(ocean, shots.len()).is_none() {
            entries.push((SHADE, Box::new(move |out| shade::write(out, case, ocean, values, layout))));
        }
    } else {
        entries.push((HISTORY_PICTURE, Box::new(|out| picture::history(solution).write_png(out))));
    }
    // A file of one of these names is the user's own, unless the earlier case here would have written it.
    let earlier: &[&str] = match read_summary(folder.path()).as_ref().and_then(|summary| summary.get("case")) {
        Some(case) if case.get("environment").is_some() => &[LOSS, SHADE],
        Some(_) => &[HISTORY_PICTURE],
        None => &[],
    };
    folder.write_set(&entries, solution.report.seconds > WORTH_SYNCING)?;
    for name in earlier.iter().filter(|&&name| entries.iter().all(|entry| entry.0 != name)) {
        let _ = fs::remove_file(folder.join(name));
    }
    Ok(entries.iter().map(|entry| entry.0).collect())
}
