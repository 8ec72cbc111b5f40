//! The result of one case.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Pass,
    QualityWarning,
    CompatibilityWarning,
    Waiver,
    NotSupported,
    Fail,
    InternalError,
    ResourceError,
    DeviceLost,
    Crash,
    Timeout,
    /// This `deqp-vk` has no such case.
    Missing,
}

/// The columns of the summary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    Crash,
    Timeout,
    NotSupported,
    Missing,
}

impl Status {
    /// Reads a line such as `  Fail (Image mismatch)` from `deqp-vk`.
    pub fn parse_line(line: &str) -> Option<(Self, &str)> {
        let (name, message) = line.strip_prefix("  ")?.split_once(" (")?;
        let status = match name {
            "Pass" => Self::Pass,
            "QualityWarning" => Self::QualityWarning,
            "CompatibilityWarning" => Self::CompatibilityWarning,
            "Waiver" => Self::Waiver,
            "NotSupported" => Self::NotSupported,
            "Fail" => Self::Fail,
            "InternalError" => Self::InternalError,
            "ResourceError" => Self::ResourceError,
            "DeviceLost" => Self::DeviceLost,
            "Crash" => Self::Crash,
            "Timeout" => Self::Timeout,
            _ => return None,
        };
        Some((status, message.strip_suffix(')').unwrap_or(message)))
    }

    /// Warnings count as passes, as they do in a conformance submission.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Pass | Self::QualityWarning | Self::CompatibilityWarning | Self::Waiver => Verdict::Pass,
            Self::Fail | Self::InternalError | Self::ResourceError | Self::DeviceLost => Verdict::Fail,
            Self::NotSupported => Verdict::NotSupported,
            Self::Crash => Verdict::Crash,
            Self::Timeout => Verdict::Timeout,
            Self::Missing => Verdict::Missing,
        }
    }

    pub fn is_failure(self) -> bool {
        matches!(self.verdict(), Verdict::Fail | Verdict::Crash | Verdict::Timeout)
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub case: String,
    pub status: Status,
    pub message: String,
}
