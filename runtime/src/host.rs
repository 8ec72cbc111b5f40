//! The host's memory and clock.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The bytes of physical memory, or the container's limit if that is lower.
pub fn memory_bytes() -> u64 {
    static BYTES: LazyLock<u64> = LazyLock::new(|| {
        // SAFETY: `sysconf` has no preconditions.
        let [pages, page_size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) }.max(0) as u64);
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        container_limit(Path::new("/sys/fs/cgroup"), &groups).unwrap_or(u64::MAX).min(pages * page_size)
    });
    *BYTES
}

/// `CLOCK_MONOTONIC` in nanoseconds.
pub fn timestamp() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is writable.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// The lowest memory limit of the process's control group and those above it, in either version of the hierarchy.
fn container_limit(root: &Path, groups: &str) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read = |group| fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        Path::new(group).ancestors().filter_map(read).min()
    };
    groups.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_on_the_way_to_the_root_counts() {
        let root = std::env::temp_dir().join(format!("pumice-cgroup-{}", std::process::id()));
        let files = [
            ("a/b/memory.max", "max"),
            ("a/memory.max", "5000"),
            ("memory.max", "9000"),
            ("memory/memory.limit_in_bytes", "70"),
        ];
        for (path, limit) in files {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), format!("{limit}\n")).unwrap();
        }
        let limits = ["0::/a/b\n", "3:cpu:/x\n2:memory:/outside\n", "3:cpu:/\n"].map(|it| container_limit(&root, it));
        fs::remove_dir_all(root).unwrap();
        assert_eq!(limits, [Some(5000), Some(70), None]);
    }
}
