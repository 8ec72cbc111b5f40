//! Lists of case names: reading, matching, sampling and batching.

/// The lines of a text file that are neither blank nor `#` comments, whatever its line endings and byte-order mark.
pub fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.trim_start_matches('\u{feff}').lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The case names in the first column. A heading is skipped.
pub fn parse(text: &str) -> Vec<String> {
    let names = content_lines(text).filter_map(|line| line.split_whitespace().next());
    names.filter(|name| name.starts_with("dEQP-VK.")).map(str::to_owned).collect()
}

/// The top-level group: `api` for `dEQP-VK.api.smoke.triangle`.
pub fn group(case: &str) -> &str {
    case.split('.').nth(1).unwrap_or(case)
}

/// Whether `pattern` matches the case or a group that holds it. `*` stands for any text.
pub fn selects(pattern: &str, case: &str) -> bool {
    match pattern.split_once('*') {
        None => case.strip_prefix(pattern).is_some_and(|rest| rest.is_empty() || rest.starts_with('.')),
        Some((head, tail)) => case.strip_prefix(head).is_some_and(|rest| {
            (0..=rest.len()).rev().any(|skip| rest.get(skip..).is_some_and(|rest| selects(tail, rest)))
        }),
    }
}

/// Draws `count` cases, and returns them sorted.
///
/// Each case is ranked by a hash of the seed and its name, so a larger draw with the same seed holds the smaller one.
pub fn sample(mut cases: Vec<String>, count: usize, seed: u64) -> Vec<String> {
    let mix = |state: u64| {
        let product = (state ^ state >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        product ^ product >> 29
    };
    cases.sort_by_cached_key(|case| mix(case.bytes().fold(mix(seed), |state, byte| mix(state ^ u64::from(byte)))));
    cases.truncate(count);
    cases.sort_unstable();
    cases
}

/// Cuts sorted cases into batches, largest first.
///
/// A process pays for building the tree of each group that it enters, so a batch stays within one top-level group,
/// and a group is cut only as far as is needed to keep the workers busy.
pub fn batches(cases: &[String], jobs: usize) -> Vec<&[String]> {
    let limit = cases.len().div_ceil(2 * jobs - 1).clamp(32, 10_000);
    let groups = cases.chunk_by(|a, b| group(a) == group(b));
    let mut batches: Vec<_> =
        groups.flat_map(|all| all.chunks(all.len().div_ceil(all.len().div_ceil(limit)))).collect();
    batches.sort_by_key(|batch| std::cmp::Reverse(batch.len()));
    batches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbered(group: &str, count: usize) -> Vec<String> {
        (0..count).map(|i| format!("dEQP-VK.{group}.case{i:04}")).collect()
    }

    #[test]
    fn files_may_have_a_mark_carriage_returns_comments_and_columns() {
        let text = "\u{feff}dEQP-VK.a.b\tPass\tFail\r\n\r\n# dEQP-VK.no\r\ncase\tstatus\r\ndEQP-VK.c.d\r\n";
        assert_eq!(parse(text), ["dEQP-VK.a.b", "dEQP-VK.c.d"]);
    }

    #[test]
    fn patterns_select_cases_and_whole_groups() {
        let case = "dEQP-VK.renderpass2.simple.color";
        for pattern in [case, "dEQP-VK.renderpass2", "dEQP-VK.render*", "dEQP-VK.*.simple", "*color"] {
            assert!(selects(pattern, case), "{pattern}");
        }
        for pattern in ["dEQP-VK.renderpass", "dEQP-VK.*.simp", "dEQP-VK.api.*"] {
            assert!(!selects(pattern, case), "{pattern}");
        }
    }

    #[test]
    fn a_draw_depends_on_its_seed_and_spreads_over_the_list() {
        let cases = numbered("a", 2000);
        let draw = sample(cases.clone(), 400, 1);
        assert_eq!(draw, sample(cases.clone(), 400, 1));
        let shared = sample(cases.clone(), 400, 2).iter().filter(|case| draw.contains(case)).count();
        assert!((50..110).contains(&shared), "{shared} shared, where 80 are expected");
        let early = draw.iter().filter(|&case| *case < cases[1000]).count();
        assert!((160..240).contains(&early), "{early} in the first half, where 200 are expected");
    }

    #[test]
    fn batches_hold_every_case_once_and_one_group_each() {
        let cases = [numbered("a", 1000), numbered("b", 3)].concat();
        let mut batches = batches(&cases, 2);
        assert!(batches.len() > 2 && batches.iter().all(|batch| group(&batch[0]) == group(&batch[batch.len() - 1])));
        batches.sort();
        assert_eq!(batches.concat(), cases);
    }
}
