//! What the kernel says of this process.

use std::fmt::Debug;
use std::fs;
use std::str::FromStr;

/// The first word of a field of `/proc/self/status`. Sizes are in KiB.
pub fn process_status<T: FromStr<Err: Debug>>(field: &str) -> T {
    let status = fs::read_to_string("/proc/self/status").expect("cannot read /proc/self/status");
    let word = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')?.split_whitespace().next());
    word.unwrap_or_else(|| panic!("/proc/self/status has no {field}")).parse().expect(field)
}
