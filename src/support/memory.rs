//! The memory that this process may use: the least of the machine's, its control group's and its own limits.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The share of a limit that a solve may plan for.
const USABLE: f64 = 0.9;
/// The addresses that a thread takes for its stack and for the packing buffers of its matrix products. Few of them
/// are ever touched, so they count only against a limit on addresses.
const THREAD_ADDRESSES: u64 = 72_000_000;

/// What `ulimit -v` and `ulimit -d` leave beyond the program itself, if either is set.
static ADDRESSES: LazyLock<Option<u64>> = LazyLock::new(|| {
    let limits = fs::read_to_string("/proc/self/limits").ok()?;
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let number = |text: &str, name: &str| -> Option<u64> {
        text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
    };
    let left =
        |(limit, used): (&str, &str)| Some(number(&limits, limit)?.saturating_sub(1024 * number(&status, used)?));
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
});

/// The threads that a limit on addresses has room for, if there is such a limit. Half of it is left for the solve.
pub(crate) fn most_threads() -> Option<usize> {
    ADDRESSES.map(|addresses| (addresses / 2 / THREAD_ADDRESSES).max(1) as usize)
}

/// The bytes that a solve on so many threads may use, and what sets that limit.
pub(crate) fn available(threads: usize) -> (u64, &'static str) {
    let machine = sysinfo::System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    // The thread that started the solve has buffers too.
    let addresses = ADDRESSES.map(|addresses| addresses.saturating_sub((threads as u64 + 1) * THREAD_ADDRESSES));
    let limits = [
        (machine.filter(|&bytes| bytes > 0), "this machine"),
        (control_group(Path::new("/")), "this process's control group"),
        (addresses, "ulimit, once each thread has its buffers"),
    ];
    let limits = limits.into_iter().filter_map(|(bytes, source)| Some(((USABLE * bytes? as f64) as u64, source)));
    limits.min().unwrap_or((u64::MAX, ""))
}

/// The least limit of the process's control group and of those above it, in either version of Linux's cgroups. Slurm
/// and container engines set these. `root` is that of the file system.
fn control_group(root: &Path) -> Option<u64> {
    let read = |name: &str| fs::read_to_string(root.join("proc/self").join(name)).ok();
    let groups = read("cgroup")?;
    let mounts = read("mountinfo")?;
    let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
    let limit = |mount: &str| {
        let (places, system) = mount.split_once(" - ")?;
        let (places, system) = (Vec::from_iter(places.split(' ')), Vec::from_iter(system.split(' ')));
        let (is_unified, file) = match system[..] {
            ["cgroup2", ..] => (true, "memory.max"),
            ["cgroup", _, options] if has_memory(options) => (false, "memory.limit_in_bytes"),
            _ => return None,
        };
        let group = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(path)
        })?;
        // In a container, only a part of the tree is mounted.
        let below = Path::new(group).strip_prefix(places.get(3)?).unwrap_or(Path::new(""));
        let mounted = root.join(places.get(4)?.trim_start_matches('/'));
        let limit = |group: &Path| fs::read_to_string(mounted.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        below.ancestors().filter_map(limit).min()
    };
    mounts.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(group: &str, mount: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/self/cgroup", group), ("proc/self/mountinfo", mount)].iter().chain(files) {
            fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            fs::write(root.path().join(name), text).unwrap();
        }
        control_group(root.path())
    }

    #[test]
    fn the_tightest_group_above_the_process_sets_its_limit() {
        let unified = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw";
        let job =
            [("cg/job/step/memory.max", "max\n"), ("cg/job/memory.max", "4000\n"), ("cg/other/memory.max", "9\n")];
        assert_eq!(limit("0::/job/step\n", unified, &job), Some(4000));
        assert_eq!(limit("0::/idle\n", unified, &job), None);

        let first =
            "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n36 32 0:33 /box /cg/m rw - cgroup cgroup rw,memory";
        let files = [("cg/m/memory.limit_in_bytes", "9000\n"), ("cg/m/job/memory.limit_in_bytes", "700\n")];
        assert_eq!(limit("5:cpu:/\n4:memory:/box/job\n0::/\n", first, &files), Some(700));
    }
}
