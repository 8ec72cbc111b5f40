//! Specialised entry points against the device, the pipeline's layout and each other.

mod bindings;
mod cooperative;
mod float_controls;
mod instructions;
mod limits;
mod link;
mod mesh;
mod specialization;
mod storage;
mod workgroup;

use super::Validated;
use super::checker::{Checker, Log, Nowhere};
use super::device::Device;
use super::entry::{self, Entry, Leaf};
use super::finding::Finding;
use super::rules::Rule;
use crate::spirv::{Constants, EntryPoint, Instruction};
use crate::{Layout, Specialization, StageMask};
use rspirv::spirv::{ExecutionModel, StorageClass};
use rustc_hash::FxHashSet;
use std::cell::OnceCell;
use std::ops::Deref;

/// One stage of a pipeline.
#[derive(Clone, Copy)]
pub struct PipelineStage<'a> {
    pub module: &'a Validated,
    pub model: ExecutionModel,
    pub entry_point: &'a str,
    pub specialization: &'a Specialization,
    pub subgroups: Subgroups,
}

/// How a stage is to be cut into subgroups. The default is for code that has no pipeline, and breaks no rule.
#[derive(Clone, Copy, Debug, Default)]
pub struct Subgroups {
    pub size: Option<u32>,
    pub full: FullSubgroups,
}

/// Whether a stage has the flag that requires full subgroups, or else what was created without it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FullSubgroups {
    #[default]
    Required,
    NotByPipeline,
    NotByShaderObject,
}

/// The checker, for one specialised entry point.
struct StageChecker<'a, 'm> {
    checker: Checker<'a, 'm>,
    entry: Entry<'a, 'm>,
    specialization: &'a Specialization,
    subgroups: Subgroups,
    /// Computed when an `OpSpecConstantOp` is first asked about.
    computed: OnceCell<Option<Constants>>,
    inputs: Vec<Leaf>,
    outputs: Vec<Leaf>,
}

impl<'a, 'm> Deref for StageChecker<'a, 'm> {
    type Target = Checker<'a, 'm>;

    fn deref(&self) -> &Self::Target {
        &self.checker
    }
}

/// Validates the stages of a pipeline, in any order. Without a layout, bindings and push constants are held only to
/// the limits of the device.
///
/// If no finding is unsafe, each stage can be given to [`compile`](crate::compile).
pub fn pipeline(stages: &[PipelineStage], layout: Option<&Layout>, device: &Device) -> Vec<Finding> {
    let logs: Vec<_> = stages.iter().map(|stage| Log::new(stage.module.module())).collect();
    let mut checked = Vec::new();
    for (stage, log) in stages.iter().zip(&logs) {
        let c = Checker::new(log, device, &stage.module.facts);
        match c.module.entry_point(stage.model, stage.entry_point) {
            Some(point) => checked.extend(StageChecker::check(c, point, stage.specialization, stage.subgroups, layout)),
            None => report_missing(c, stage),
        }
    }
    if checked.len() == stages.len() {
        checked.retain(|stage| stage.entry.stage.meets(StageMask::GRAPHICS));
        checked.sort_by_key(|stage| stage.entry.stage.position());
        checked.array_windows().for_each(|[before, after]| link::check(before, after));
    }
    drop(checked);
    let mut findings: Vec<_> = logs.into_iter().flat_map(Log::finish).collect();
    for (mask, structure) in [
        (StageMask::COMPUTE, "VkComputePipelineCreateInfo"),
        (StageMask::RAY_TRACING, "VkRayTracingPipelineCreateInfoKHR"),
    ] {
        if stages.iter().any(|stage| StageMask::of(stage.model).meets(mask)) {
            findings
                .iter_mut()
                .for_each(|it| it.vuid = it.vuid.replace("VkGraphicsPipelineCreateInfo", structure).into());
        }
    }
    findings
}

/// Validates each entry point as the only stage of a pipeline without a layout.
pub fn every_entry_point(validated: &Validated, device: &Device) -> Vec<Finding> {
    let (log, specialization) = (Log::new(validated.module()), Specialization::default());
    let c = Checker::new(&log, device, &validated.facts);
    for point in c.module.entry_points().iter().take_while(|_| c.spend(c.module.instruction_count() / 16)) {
        StageChecker::check(c, point, &specialization, Subgroups::default(), None);
    }
    let (mut findings, mut seen) = (log.finish(), FxHashSet::default());
    findings.retain(|finding| seen.insert(finding.to_string()));
    findings
}

fn report_missing(c: Checker, wanted: &PipelineStage) {
    let (stage, name) = (StageMask::of(wanted.model), wanted.entry_point);
    let points = c.module.entry_points();
    let some = points.iter().take(8).map(|point| format!("{:?} ({})", point.name, StageMask::of(point.model)));
    let some = some.chain((points.len() > 8).then(|| "others".into())).collect::<Vec<_>>().join(", ");
    c.report(
        Rule::MissingEntryPoint,
        Nowhere,
        format_args!("the module has no {stage} entry point named {name:?}; it has {some}"),
    );
}

impl<'a, 'm> StageChecker<'a, 'm> {
    fn check(
        checker: Checker<'a, 'm>,
        point: &'m EntryPoint,
        specialization: &'a Specialization,
        subgroups: Subgroups,
        layout: Option<&Layout>,
    ) -> Option<Self> {
        let entry = Entry::new(checker, point)?;
        let mut stage = Self {
            checker,
            entry,
            specialization,
            subgroups,
            computed: OnceCell::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
        };
        specialization::check(&stage).then_some(())?;
        let leaves = |class| entry::leaves(checker, &stage.entry, class, &|id| stage.length(id));
        (stage.inputs, stage.outputs) = (leaves(StorageClass::Input), leaves(StorageClass::Output));
        limits::check(&stage);
        workgroup::check(&stage);
        mesh::check(&stage);
        storage::check(&stage);
        float_controls::check(&stage);
        instructions::check(&stage);
        cooperative::check(&stage);
        match layout {
            Some(layout) => bindings::check(&stage, layout),
            None => bindings::check_limits(&stage),
        }
        Some(stage)
    }

    /// Every instruction that the entry point reaches.
    fn instructions(&self) -> impl Iterator<Item = Instruction<'m>> {
        self.entry.instructions(self.checker)
    }
}
