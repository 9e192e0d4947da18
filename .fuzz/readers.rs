//! Fuzzes the reader of one file. `SAMPLE` names a file in `tests/fixtures/fuzz`, whose place each input takes.

#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use tempfile::TempDir;

/// A copy of the samples, the file that is replaced, and the case that reads it, which has the same stem.
static FILES: LazyLock<(TempDir, PathBuf, PathBuf)> = LazyLock::new(|| {
    let folder = TempDir::new().expect("a temporary folder can be made");
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/fuzz")).into_iter().flatten().flatten() {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).expect("a sample can be copied");
    }
    let sample = folder.path().join(env::var("SAMPLE").expect("SAMPLE names a file in tests/fixtures/fuzz"));
    let case = ["toml", "env", "in"].map(|extension| sample.with_extension(extension)).into_iter().find(|it| it.exists());
    (folder, sample, case.expect("the sample has a case"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (_, sample, case) = &*FILES;
    fs::write(sample, bytes).expect("the sample can be written");
    lrwh_gpu::read_for_fuzzing(case);
});
