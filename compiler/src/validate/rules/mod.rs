//! The one table of rules: those that are checked, and the reason that each of the others is not.

mod checked;
mod unchecked;

pub use checked::Rule;
use rspirv::spirv::Capability;

/// What breaking a rule leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The shader cannot be compiled safely, so every mode refuses it.
    Unsafe,
    /// The shader compiles, but its results may not be what its author meant.
    Error,
    /// The shader has one clear meaning, and the named producer emits such shaders.
    Tolerated(&'static str),
}

/// What a rule needs that Pumice does not offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lacking {
    Capability(Capability),
    SpirvExtension(&'static str),
    VulkanExtension(&'static str),
    Feature(&'static str),
    /// Subgroups of one invocation.
    SingleLane,
}

/// How a rule is accounted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Checked(Rule),
    /// The rule depends on the named values, which exist only while the shader runs. [`crate::check`] finds a breach then.
    RunTime(&'static str),
    Unreachable(Lacking),
    /// The rule depends on the named values, like [`Self::RunTime`], but nothing looks for a breach.
    Undetected(&'static str),
}

/// Every identifier with its status. An identifier that covers faults of different kinds comes once for each.
pub fn table() -> impl Iterator<Item = (&'static str, Status)> {
    let checked = Rule::ALL.iter().map(|&rule| (rule.vuid(), Status::Checked(rule)));
    let unchecked = unchecked::GROUPS.iter();
    checked.chain(unchecked.flat_map(|&(status, vuids)| vuids.split_whitespace().map(move |vuid| (vuid, status))))
}
