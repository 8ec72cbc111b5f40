//! Reads the files in `cases`. Each case is two pipelines: one that breaks some rules, and a twin that breaks none.
//!
//! A case starts with `== RULE[,RULE] STAGE [OPTION=VALUE]...`, and goes on with lines for [`crate::assembly`]. A line
//! `-- STAGE` starts a further stage. `{a|b}` is `a` in the twin and `b` in the pipeline that breaks the rules.

use crate::{assembly, tools};
use pumice_compiler::validate::{
    self, Device, ExecutionModel, Feature, Finding, FullSubgroups, Independence, PipelineStage, Subgroups,
};
use pumice_compiler::{
    BindingLayout, DescriptorKind, Layout, PushConstantRange, Specialization, SpecializationEntry, StageMask,
};

const FILES: [&str; 12] = [
    include_str!("cases/additions.txt"),
    include_str!("cases/cooperative.txt"),
    include_str!("cases/core.txt"),
    include_str!("cases/extensions.txt"),
    include_str!("cases/features.txt"),
    include_str!("cases/instructions.txt"),
    include_str!("cases/interfaces.txt"),
    include_str!("cases/meshes.txt"),
    include_str!("cases/pipelines.txt"),
    include_str!("cases/rays.txt"),
    include_str!("cases/resources.txt"),
    include_str!("cases/untyped.txt"),
];

pub struct Case {
    pub rules: Vec<&'static str>,
    text: &'static str,
}

pub fn all() -> impl Iterator<Item = Case> {
    FILES.into_iter().flat_map(|file| file.split("== ").skip(1)).map(|case| {
        let (rules, text) = case.split_once(' ').unwrap();
        Case { rules: rules.split(',').collect(), text }
    })
}

impl Case {
    pub fn twin(&self) -> Pipeline {
        self.choose(|twin, _| twin)
    }

    pub fn broken(&self) -> Pipeline {
        self.choose(|_, broken| broken)
    }

    fn choose(&self, choose: fn(&'static str, &'static str) -> &'static str) -> Pipeline {
        let mut pieces = self.text.split('{');
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let (choice, rest) = piece.split_once('}').unwrap();
            let (twin, broken) = choice.split_once('|').unwrap();
            text.extend([choose(twin, broken), rest]);
        }
        Pipeline::parse(&text)
    }
}

pub struct Pipeline {
    pub stages: Vec<(ExecutionModel, Vec<u8>)>,
    device: Device,
    entry_point: String,
    specialization: Specialization,
    subgroups: Subgroups,
    layout: Option<Layout>,
}

impl Pipeline {
    /// Takes a case from its stage on, without choices.
    pub fn parse(text: &str) -> Self {
        let options: Vec<_> =
            text.lines().next().unwrap().split_whitespace().filter_map(|it| it.split_once('=')).collect();
        let minor = options.iter().find(|(name, _)| *name == "spirv").map_or(5, |(_, minor)| minor.parse().unwrap());
        let stages = text.split("\n-- ").map(|stage| {
            let (head, lines) = stage.split_once('\n').unwrap_or((stage, ""));
            let model = head.split_whitespace().next().unwrap();
            (model.parse().expect(model), tools::assemble(minor, &assembly::expand(model, minor, lines)))
        });
        let mut pipeline = Self {
            stages: stages.collect(),
            device: Device::with_every_feature(),
            entry_point: "main".into(),
            specialization: Specialization::default(),
            subgroups: Subgroups::default(),
            layout: None,
        };
        options.into_iter().for_each(|(name, value)| pipeline.set(name, value));
        pipeline
    }

    fn set(&mut self, option: &str, value: &str) {
        let numbers: Vec<u32> = value.split([',', ':']).filter_map(|it| it.parse().ok()).collect();
        let (limits, code) = (&mut self.device.limits, &mut self.stages[0].1);
        match (option, &numbers[..]) {
            ("spirv", _) => {}
            ("vulkan", &[minor]) => self.device.vulkan = minor as u8,
            ("without", _) => {
                for prefix in value.split(',').filter(|it| !it.is_empty()) {
                    let named = Feature::ALL.iter().filter(|feature| feature.name().starts_with(prefix));
                    assert!(named.map(|&feature| self.device.features.remove(feature)).count() > 0, "{prefix}");
                }
            }
            ("lacking", _) => {
                let named = Feature::ALL.iter().filter(|feature| !value.is_empty() && feature.name().contains(value));
                for &feature in named {
                    self.device.features.remove(feature);
                    self.device.offered.remove(feature);
                }
            }
            ("subgroup_stages", &[stages]) => limits.subgroup_supported_stages = stages,
            ("fragment_resources", &[count]) => limits.max_fragment_combined_output_resources = count,
            ("independent", _) => {
                let independence = if value == "32" { Independence::Only32Bit } else { Independence::None };
                (limits.denorm_behavior_independence, limits.rounding_mode_independence) = (independence, independence);
            }
            ("unflagged", _) if value == "pipeline" => self.subgroups.full = FullSubgroups::NotByPipeline,
            ("unflagged", _) => self.subgroups.full = FullSubgroups::NotByShaderObject,
            ("lanes", &[lanes]) => self.subgroups.size = Some(lanes),
            ("entry", _) => self.entry_point = value.into(),
            ("cut", &[bytes]) => code.truncate(code.len().saturating_sub(bytes as usize)),
            ("word", &[index, word]) => code[4 * index as usize..][..4].copy_from_slice(&word.to_ne_bytes()),
            ("data", words) => self.specialization.data = bytemuck::cast_slice(words).to_vec(),
            ("map", &[id, offset, size]) => {
                self.specialization.entries.push(SpecializationEntry {
                    id,
                    offset: offset as usize,
                    size: size as usize,
                });
            }
            ("push", &[stages, offset, size]) => {
                let range = PushConstantRange { stages: StageMask(stages), offset, size };
                self.layout.get_or_insert_default().push_constants.push(range);
            }
            (_, &[binding, stages, count]) => {
                use DescriptorKind::*;
                let kinds = [
                    CombinedImageSampler,
                    SampledImage,
                    StorageImage,
                    UniformBuffer,
                    StorageBuffer,
                    AccelerationStructure,
                ];
                let kind = kinds.into_iter().find(|kind| format!("{kind:?}") == option).expect(option);
                let stages = StageMask(stages);
                let binding =
                    BindingLayout { binding, kind, stages, count, offset: 0, dynamic_index: 0, partially_bound: false };
                self.layout.get_or_insert_default().sets.push(vec![binding]);
            }
            _ => panic!("{option}={value} is not an option"),
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let (modules, findings): (Vec<_>, Vec<_>) =
            self.stages.iter().map(|(_, code)| validate::module(code, &self.device)).unzip();
        let stages = modules.iter().zip(&self.stages).map(|(module, &(model, _))| {
            let (entry_point, specialization) = (self.entry_point.as_str(), &self.specialization);
            Some(PipelineStage {
                module: module.as_ref()?,
                model,
                entry_point,
                specialization,
                subgroups: self.subgroups,
            })
        });
        let stages = stages.collect::<Option<Vec<_>>>().unwrap_or_default();
        [findings.concat(), validate::pipeline(&stages, self.layout.as_ref(), &self.device)].concat()
    }
}
