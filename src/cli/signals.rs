//! Ctrl-C and SIGTERM ask a run to save and stop.
//!
//! SIGHUP is left alone, so that a run under `nohup` outlives its terminal.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From here on, a signal sets [`stop_requested`] in place of ending the process. A second Ctrl-C
/// ends it at once, but not within a second of the first: launchers deliver one signal twice.
pub(super) fn catch() {
    let impatient = Arc::new(AtomicBool::new(false));
    // Without the handlers a signal is a kill, which the checkpoints also cover.
    let _ = flag::register_conditional_default(SIGINT, impatient.clone());
    for signal in [SIGINT, SIGTERM] {
        let _ = flag::register(signal, STOP.clone());
    }
    let _ = thread::Builder::new().spawn(move || {
        while !stop_requested() {
            thread::sleep(Duration::from_millis(250));
        }
        thread::sleep(Duration::from_secs(1));
        impatient.store(true, Ordering::Relaxed);
    });
}

pub(super) fn stop_requested() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// Makes a write past `ulimit -f` fail like one to a full disk, where it would kill the process.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}
