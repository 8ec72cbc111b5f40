//! Capabilities and extensions that a module uses without declaring them.
//!
//! An omission is tolerated if the device can do what was omitted. An application learns from a module's declarations
//! which features to enable, so the features behind an omitted capability count as enabled.

use super::checker::{Checker, Subject};
use super::device::Feature;
use super::rules::Rule;
use super::support::{EXTENSIONS, Needs, needs};
use rspirv::spirv::Capability;
use std::fmt::Display;

/// The features that widen what subgroup operations take, and that no capability stands for.
const SUBGROUP_FEATURES: &[Feature] = &[Feature::shaderSubgroupExtendedTypes, Feature::subgroupBroadcastDynamicId];

impl Checker<'_, '_> {
    /// Reports that something needs one of several capabilities, unless the module declares one.
    ///
    /// The finding is of `rule` if the device can do one of them. Otherwise it is what declaring them would have given.
    #[inline]
    pub fn require(&self, any_of: &[Capability], rule: Rule, place: impl Subject, what: impl Display) {
        if !any_of.iter().any(|&capability| self.has(capability)) {
            let (rule, reason) = self.judge_omission(any_of, rule);
            // Capabilities that Pumice lacks are no remedy, if there is another.
            let named = any_of.iter().filter(|&&it| rule == Rule::UnsupportedCapability || needs(it).is_some());
            let names = named.map(|capability| format!("{capability:?}")).collect::<Vec<_>>().join(" or ");
            self.report(rule, place, format_args!("{what} needs the capability {names}, which {reason}"));
        }
    }

    /// The rule that a module breaks by declaring none of some capabilities, and the reason in words.
    #[cold]
    pub fn judge_omission(&self, any_of: &[Capability], rule: Rule) -> (Rule, &'static str) {
        let device = self.device;
        let mut known = any_of.iter().filter_map(|&capability| needs(capability)).peekable();
        if known.peek().is_none() {
            return (Rule::UnsupportedCapability, "Pumice does not support");
        }
        let possible = known.find_map(|needs| match needs {
            Needs::Either(vulkan, features) => {
                (device.vulkan >= vulkan || features.iter().any(|&it| device.offers(it))).then_some(features)
            }
            Needs::SubgroupOperation(bit) => {
                (device.limits.subgroup_supported_operations & bit != 0).then_some(SUBGROUP_FEATURES)
            }
        });
        let Some(features) = possible else { return (Rule::DisabledCapability, "the device does not have") };
        features.iter().filter(|&&it| device.offers(it)).for_each(|&it| self.declared.imply(it));
        (rule, "the module does not declare")
    }
}

/// The rule that a module breaks by declaring none of some extensions: `rule` if the device can do one of them.
pub fn undeclared_extension(c: Checker, any_of: &[&str], rule: Rule) -> Rule {
    let mut known = EXTENSIONS.iter().filter(|(name, ..)| any_of.contains(name)).peekable();
    if known.peek().is_none() {
        return Rule::UnsupportedExtension;
    }
    let possible = known.any(|&(_, vulkan, feature)| c.device.vulkan >= vulkan || c.device.offers(feature));
    if possible { rule } else { Rule::DisabledExtension }
}
