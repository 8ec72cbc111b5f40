//! The limits of the process's control groups, in either version of the hierarchy.

use std::fs;
use std::path::Path;

const ROOT: &str = "/sys/fs/cgroup";

fn own_groups() -> String {
    fs::read_to_string("/proc/self/cgroup").unwrap_or_default()
}

/// In bytes.
pub fn memory_limit() -> Option<u64> {
    lowest(Path::new(ROOT), &own_groups(), "memory", bytes)
}

/// How many whole processors the process may keep busy.
pub fn processor_quota() -> Option<usize> {
    lowest(Path::new(ROOT), &own_groups(), "cpu", processors).map(|count| count as usize)
}

/// The numbers that a file starts with. `max` and `-1`, which mean no limit, are not numbers.
fn numbers<const N: usize>(group: &Path, file: &str) -> Option<[u64; N]> {
    let text = fs::read_to_string(group.join(file)).ok()?;
    text.split_whitespace().map_while(|word| word.parse().ok()).collect::<Vec<_>>().try_into().ok()
}

fn bytes(group: &Path) -> Option<u64> {
    numbers(group, "memory.max").or_else(|| numbers(group, "memory.limit_in_bytes")).map(|[bytes]| bytes)
}

fn processors(group: &Path) -> Option<u64> {
    let one = |file| numbers(group, file).map(|[number]| number);
    let [quota, period] =
        numbers(group, "cpu.max").or_else(|| Some([one("cpu.cfs_quota_us")?, one("cpu.cfs_period_us")?]))?;
    quota.checked_div(period)
}

/// The lowest limit of a controller's group and those above it.
fn lowest(root: &Path, groups: &str, controller: &str, read: fn(&Path) -> Option<u64>) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let root = match controllers {
            "" => root.to_owned(),
            _ => root.join(controllers.split(',').find(|&it| it == controller)?),
        };
        Path::new(group).ancestors().filter_map(|group| read(&root.join(group))).min()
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
            ("a/b/cpu.max", "max 100000"),
            ("a/cpu.max", "350000 100000"),
            ("cpu/x/cpu.cfs_quota_us", "200000"),
            ("cpu/x/cpu.cfs_period_us", "100000"),
            ("cpu/cpu.cfs_quota_us", "-1"),
            ("cpu/cpu.cfs_period_us", "100000"),
        ];
        for (path, limit) in files {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), format!("{limit}\n")).unwrap();
        }
        let limits = ["0::/a/b\n", "3:cpu,cpuacct:/x\n2:memory:/outside\n", "3:cpu:/\n"]
            .map(|it| [lowest(&root, it, "memory", bytes), lowest(&root, it, "cpu", processors)]);
        fs::remove_dir_all(root).unwrap();
        assert_eq!(limits, [[Some(5000), Some(3)], [Some(70), Some(2)], [None, None]]);
    }
}
