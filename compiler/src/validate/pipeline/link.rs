//! The interface between two successive stages.

use super::StageChecker;
use crate::StageMask;
use crate::validate::checker::check;
use crate::validate::device::Feature;
use crate::validate::entry::Leaf;
use crate::validate::rules::Rule;
use rspirv::spirv::ExecutionMode;
use rustc_hash::FxHashMap;

/// For each word, and whether it is per patch, the output that writes it.
type Written<'a> = FxHashMap<((u64, u64), bool), &'a Leaf>;

pub fn check(before: &StageChecker, after: &StageChecker) {
    let written: Written =
        before.outputs.iter().flat_map(|leaf| leaf.words().map(move |word| ((word, leaf.place.patch), leaf))).collect();
    // An input that is never read cannot be undefined.
    for input in after.inputs.chunk_by(|a, b| a.variable == b.variable).filter(|it| after.entry.uses(it[0].variable)) {
        input.iter().all(|leaf| matches(before, after, leaf, &written));
    }
    match (before.entry.stage, after.entry.stage) {
        (StageMask::CONTROL, StageMask::EVALUATION) => tessellation(before, after),
        (StageMask::TASK, StageMask::MESH) => super::mesh::link(before, after),
        _ => {}
    }
}

fn matches(before: &StageChecker, after: &StageChecker, input: &Leaf, written: &Written) -> bool {
    let (from, to, wanted, patch) = (before.entry.stage, after.entry.stage, input.number, input.place.patch);
    for word @ (location, component) in input.words() {
        let place = format_args!("the {to} shader reads component {component} of location {location}");
        let report =
            |rule, fault: std::fmt::Arguments| after.report(rule, input.variable, format_args!("{place}{fault}"));
        let Some(output) = written.get(&(word, patch)) else {
            if written.contains_key(&(word, !patch)) {
                report(
                    Rule::InterfaceDecoration,
                    format_args!(", which is Patch in only one of it and the {from} shader"),
                );
                return false;
            }
            let in_part = (0..4).any(|component| written.contains_key(&((location, component), patch)));
            let rule = if in_part { Rule::UnwrittenComponent } else { Rule::UnwrittenInput };
            report(rule, format_args!(", but the {from} shader has no output there"));
            // A tolerated fault must not hide a worse one.
            if in_part {
                continue;
            }
            return false;
        };
        if output.place.per_primitive != input.place.per_primitive {
            report(
                Rule::InterfaceDecoration,
                format_args!(", which is PerPrimitiveEXT in only one of it and the {from} shader"),
            );
            return false;
        }
        let (given, name) = (output.number, || before.label(output.variable));
        if (given.class, given.bits) != (wanted.class, wanted.bits) {
            report(Rule::InterfaceType, format_args!(" as {wanted}, but the {from} shader's {} is {given}", name()));
            return false;
        }
        if given.count > wanted.count && wanted.count > 1 && !after.device.has(Feature::maintenance4) {
            report(
                Rule::LongerOutput,
                format_args!(" as {wanted}; the longer {given} of {} needs maintenance4", name()),
            );
            return false;
        }
    }
    true
}

fn tessellation(control: &StageChecker, evaluation: &StageChecker) {
    use ExecutionMode::*;
    let (s, at) = (evaluation, evaluation.entry.point.instruction);
    let domain =
        |stage: &StageChecker| [Triangles, Quads, Isolines].into_iter().find(|&mode| stage.entry.mode(mode).is_some());
    match (domain(control), domain(evaluation)) {
        (None, None) => {
            s.report(Rule::Subdivision, at, format_args!("neither tessellation stage has Triangles, Quads or Isolines"))
        }
        (Some(a), Some(b)) => {
            check!(s, a == b, Rule::SubdivisionMatch, at, "it has {b:?}, but the control stage has {a:?}")
        }
        _ => {}
    }
    let vertices = |stage: &StageChecker| stage.entry.mode(OutputVertices).map(|mode| mode.word(2));
    match (vertices(control), vertices(evaluation)) {
        (None, None) => s.report(Rule::OutputPatch, at, format_args!("neither tessellation stage has OutputVertices")),
        (Some(a), Some(b)) => {
            check!(s, a == b, Rule::OutputPatchMatch, at, "its OutputVertices is {b}, but the control stage's is {a}")
        }
        _ => {}
    }
}
