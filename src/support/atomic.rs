//! Files that appear whole or not at all, alone or as a set.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;

use crate::error::{Error, Result};

/// Where the contents of a file go.
pub(crate) type Sink = BufWriter<File>;

/// A file's name, and what writes it.
pub(crate) type Entry<'a> = (&'static str, Box<dyn Fn(&mut Sink) -> io::Result<()> + Sync + 'a>);

/// The file that vouches for a set: while it is there, the others belong to it.
pub(crate) const SEAL: &str = "summary.json";
/// Holds files that are being written. They are worthless after a kill.
const PARTIAL: &str = ".lrwh-partial";
/// Holds a whole set while its files move into place. After a kill the move is finished.
const READY: &str = ".lrwh-ready";

/// The processes of one job take turns in its folder. Each waits so many times for so long.
const TURNS: usize = 1000;
const PAUSE: Duration = Duration::from_millis(10);

/// Locks a file, unless another holds it. Windows and some network file systems cannot lock a folder, and go without.
pub(crate) fn is_held(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// Waits some seconds for the lock on a file, and returns whether it came.
pub(crate) fn take_turn(file: &File) -> bool {
    for _ in 0..TURNS {
        if !is_held(file) {
            return true;
        }
        std::thread::sleep(PAUSE);
    }
    false
}

/// Writes a file beside `path` and then renames it, so that a failure leaves the old one.
pub(crate) fn write_file(path: &Path, contents: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result<()> {
    let temporary = path.with_file_name(format!("{PARTIAL}-{:016x}", fastrand::u64(..)));
    replace(&temporary, path, contents)
}

fn replace(temporary: &Path, path: &Path, contents: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result<()> {
    fill(temporary, true, contents).and_then(|()| fs::rename(temporary, path)).map_err(|error| {
        let _ = fs::remove_file(temporary);
        Error::io(path, error)
    })
}

fn fill(path: &Path, durable: bool, contents: impl FnOnce(&mut Sink) -> io::Result<()>) -> io::Result<()> {
    let mut sink = BufWriter::with_capacity(1 << 16, File::create(path)?);
    contents(&mut sink)?;
    sink.flush()?;
    if durable { sink.get_ref().sync_all() } else { Ok(()) }
}

/// An output folder that is known to be writable, and that no other run writes to.
pub(crate) struct Folder {
    path: PathBuf,
    /// How many folders of the path were made for this run.
    created: usize,
    _lock: Option<File>,
}

/// A run that wrote nothing leaves nothing.
impl Drop for Folder {
    fn drop(&mut self) {
        let _ = self.path.ancestors().take(self.created).try_for_each(fs::remove_dir);
    }
}

impl Folder {
    /// Creates the folder if need be, and tidies up after a run that was killed in it.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_with(path, |folder| !is_held(folder))
    }

    /// As [`open`](Self::open), but waits while another process of the same job writes there.
    pub fn wait_for(path: &Path) -> Result<Self> {
        Self::open_with(path, take_turn)
    }

    fn open_with(path: &Path, locks: fn(&File) -> bool) -> Result<Self> {
        let unusable = |error: io::Error| {
            Error::io(path, io::Error::new(error.kind(), format!("results cannot be written here: {error}")))
        };
        let created = path.ancestors().take_while(|folder| !folder.exists()).count();
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = File::open(path).ok();
        if !lock.as_ref().is_none_or(locks) {
            return Err(Error::io(path, io::Error::other("another run is writing here; choose another --out")));
        }
        let folder = Self { path: path.to_owned(), created, _lock: lock };
        if folder.join(READY).exists() {
            folder.move_in().map_err(unusable)?;
        }
        let _ = fs::remove_dir_all(folder.join(PARTIAL));
        // One byte finds a full disk as well as a read-only one.
        let probe = fs::write(folder.join(PARTIAL), "\n");
        let _ = fs::remove_file(folder.join(PARTIAL));
        probe.map_err(unusable)?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Writes one file, through to the disk.
    pub fn write(&self, name: &str, contents: impl FnOnce(&mut Sink) -> io::Result<()>) -> Result<()> {
        replace(&self.join(PARTIAL), &self.join(name), contents)
    }

    /// Writes all files in parallel, and only then replaces the old ones. `durable` waits for the
    /// disk, so that the set also outlasts a power cut.
    pub fn write_set(&self, entries: &[Entry], durable: bool) -> Result<()> {
        let partial = self.join(PARTIAL);
        let here = |error| Error::io(&self.path, error);
        fs::create_dir(&partial).map_err(here)?;
        let written = entries.par_iter().with_max_len(1).try_for_each(|(name, contents)| {
            fill(&partial.join(name), durable, contents).map_err(|error| Error::io(&self.join(name), error))
        });
        if let Err(error) = written.and_then(|()| fs::rename(&partial, self.join(READY)).map_err(here)) {
            let _ = fs::remove_dir_all(&partial);
            return Err(error);
        }
        self.move_in().map_err(here)
    }

    fn move_in(&self) -> io::Result<()> {
        let ready = self.join(READY);
        let mut names = fs::read_dir(&ready)?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()?;
        // The seal is the first to go and the last to come, so it never vouches for a mixture.
        names.sort_by_key(|name| name == SEAL);
        if ready.join(SEAL).exists() {
            let _ = fs::remove_file(self.join(SEAL));
        }
        names.iter().try_for_each(|name| fs::rename(ready.join(name), self.path.join(name)))?;
        fs::remove_dir(ready)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(name: &'static str, text: &'static str) -> Entry<'static> {
        (name, Box::new(move |sink| sink.write_all(text.as_bytes())))
    }

    fn listing(path: &Path) -> Vec<String> {
        let describe = |entry: fs::DirEntry| {
            format!("{}={}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap_or_default())
        };
        let mut files: Vec<_> = fs::read_dir(path).unwrap().map(|entry| describe(entry.unwrap())).collect();
        files.sort();
        files
    }

    #[test]
    fn one_failed_file_keeps_the_whole_old_set() {
        let dir = tempfile::tempdir().unwrap();
        let folder = Folder::open(dir.path()).unwrap();
        folder.write_set(&[text("a", "old"), text(SEAL, "old")], false).unwrap();
        let full: Entry = ("b", Box::new(|_| Err(io::ErrorKind::StorageFull.into())));
        assert!(folder.write_set(&[text("a", "new"), full, text(SEAL, "new")], false).is_err());
        assert!(write_file(&folder.join("a"), |_| Err(io::ErrorKind::StorageFull.into())).is_err());
        assert_eq!(listing(dir.path()), ["a=old", "summary.json=old"]);
    }

    #[test]
    fn opening_finishes_a_move_and_drops_partial_files() {
        let dir = tempfile::tempdir().unwrap();
        for (folder, name, text) in [("", "a", "new"), ("", "b", "old"), (READY, "b", "new"), (PARTIAL, "a", "ne")] {
            fs::create_dir_all(dir.path().join(folder)).unwrap();
            fs::write(dir.path().join(folder).join(name), text).unwrap();
        }
        Folder::open(dir.path()).unwrap();
        assert_eq!(listing(dir.path()), ["a=new", "b=new"]);
    }

    #[cfg(unix)]
    #[test]
    fn a_folder_takes_one_run_at_a_time() {
        let dir = tempfile::tempdir().unwrap();
        let first = Folder::open(dir.path()).unwrap();
        assert!(Folder::open(dir.path()).is_err_and(|error| error.to_string().contains("another run")));
        drop(first);
        assert!(Folder::open(dir.path()).is_ok());
    }
}
