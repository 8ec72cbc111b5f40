//! The checked-in list of known failures.

use super::cases;

/// Lines of a pattern, a tab and the cause. A `?` before the pattern marks cases that fail only in some runs.
#[derive(Default)]
pub struct KnownFailures {
    patterns: Vec<String>,
}

impl KnownFailures {
    pub fn parse(text: &str) -> Result<Self, String> {
        let pattern = |line: &str| match line.split_once('\t') {
            Some((pattern, _cause)) => Ok(pattern.trim().to_owned()),
            None => Err(format!("`{line}` has no tab and cause")),
        };
        Ok(Self { patterns: cases::content_lines(text).map(pattern).collect::<Result<_, _>>()? })
    }

    pub fn contains(&self, case: &str) -> bool {
        self.patterns.iter().any(|pattern| cases::selects(pattern.trim_start_matches('?'), case))
    }

    pub fn always_fails(&self, case: &str) -> bool {
        self.patterns.iter().any(|pattern| !pattern.starts_with('?') && cases::selects(pattern, case))
    }
}

#[cfg(test)]
mod tests {
    use super::KnownFailures;

    #[test]
    fn every_entry_needs_a_cause() {
        assert!(KnownFailures::parse("dEQP-VK.a.b\t\n").is_err());
        let known = KnownFailures::parse("# comment\ndEQP-VK.a.*_f16\tRounds twice.\n").unwrap();
        assert!(known.contains("dEQP-VK.a.add_f16") && !known.contains("dEQP-VK.a.add_f32"));
    }

    #[test]
    fn a_case_that_fails_only_sometimes_may_pass() {
        let known = KnownFailures::parse("?dEQP-VK.a.*\tTiming.\ndEQP-VK.b.c\tWrong.\n").unwrap();
        assert!(
            known.contains("dEQP-VK.a.x") && !known.always_fails("dEQP-VK.a.x") && known.always_fails("dEQP-VK.b.c")
        );
    }

    #[test]
    fn the_checked_in_list_is_well_formed() {
        assert_eq!(KnownFailures::parse(include_str!("../../../tests/cts-known-failures.tsv")).err(), None);
    }
}
