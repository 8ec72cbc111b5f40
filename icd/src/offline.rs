//! Judges a module as the device would, but without a pipeline. The `pumice` command links this as Rust code.

use crate::capabilities::{for_shaders, profile, properties};
use pumice_compiler::abi::{DEFAULT_LANES, DESCRIPTOR_BYTES, MAX_SETS};
use pumice_compiler::spirv::{EntryPoint, Module};
use pumice_compiler::validate::{self, Device, Finding, Mode, Rule, Validated};
use pumice_compiler::{
    BindingLayout, DescriptorKind, Dump, Layout, Request, Specialization, Stage, StageMask, SubgroupSize,
};
use pumice_runtime::settings::settings;
use rspirv::spirv::{Decoration, Op, StorageClass};
use std::path::Path;

/// The descriptors that each binding is given, since a module does not always say.
const DESCRIPTORS: u32 = 4096;

/// The device with all that it offers enabled, narrowed by a profile or else by `PUMICE_PROFILE`.
///
/// # Errors
///
/// The profile cannot be used. A process has only one.
pub fn device(profile: Option<&Path>) -> Result<Device, String> {
    profile.map_or(Ok(()), profile::choose)?;
    profile::check().as_ref().map_err(String::clone)?;
    Ok(for_shaders::describe_whole())
}

/// All that stands between the code and running each of its entry points with the default specialisation.
pub fn findings(code: &[u8], device: &Device) -> Vec<Finding> {
    let (validated, mut findings) = validate::module(code, device);
    findings.extend(validated.into_iter().flat_map(|validated| entry_point_findings(&validated, device)));
    findings
}

/// Validates each entry point, and then tries the compiler's front end on it, which alone knows some limits.
pub(crate) fn entry_point_findings(validated: &Validated, device: &Device) -> Vec<Finding> {
    let mut findings = validate::every_entry_point(validated, device);
    if !findings.iter().any(|finding| Mode::Warn.refuses(finding)) {
        let pipeline = StandIn::new(validated.module());
        findings.extend(validated.module().entry_points().iter().filter_map(|point| {
            let error = pumice_compiler::try_translating(&pipeline.request(point, None)?).err()?;
            Some(Finding::new(Rule::Limit, format!("{:?} shader {:?}: {error}", point.model, point.name)))
        }));
    }
    findings
}

/// Stands in for the pipeline that a module does not have.
pub struct StandIn<'m> {
    module: &'m Module,
    layout: Layout,
    specialization: Specialization,
}

impl<'m> StandIn<'m> {
    pub fn new(module: &'m Module) -> Self {
        Self { module, layout: layout_for(module), specialization: Specialization::default() }
    }

    /// Asks for an entry point, with a required subgroup size or the device's own. Gives `None` for an unknown stage.
    pub fn request<'a>(&'a self, point: &'a EntryPoint, lanes: Option<u32>) -> Option<Request<'a>> {
        let required = lanes.or_else(properties::chosen_subgroup_size);
        Some(Request {
            module: self.module,
            stage: Stage::of(point.model)?,
            entry_point: &point.name,
            specialization: &self.specialization,
            layout: &self.layout,
            subgroup_size: required.map_or(SubgroupSize::Reported(DEFAULT_LANES as u32), SubgroupSize::Required),
            instruments: Default::default(),
            tier: settings().tier(),
            dump: Dump::default(),
        })
    }
}

/// A layout that has every binding of the module.
fn layout_for(module: &Module) -> Layout {
    let mut layout = Layout { sets: vec![Vec::new(); MAX_SETS], ..Layout::default() };
    for variable in module.globals().filter(|inst| inst.is_variable()) {
        let number = |decoration| module.decoration(variable.result?, None, decoration);
        let (Some(set), Some(binding)) = (number(Decoration::DescriptorSet), number(Decoration::Binding)) else {
            continue;
        };
        let mut ty = variable.result.and_then(|id| module.definition(module.variable(id)?.1));
        while let Some(array) = ty.filter(|ty| matches!(ty.op, Op::TypeArray | Op::TypeRuntimeArray)) {
            ty = module.definition(array.id(0));
        }
        let is_block = ty.and_then(|ty| ty.result).is_some_and(|ty| module.is_decorated(ty, Decoration::Block));
        let is_uniform = is_block && variable.word(0) == StorageClass::Uniform as u32;
        if let Some(bindings) = layout.sets.get_mut(set as usize) {
            bindings.push(BindingLayout {
                binding,
                kind: if is_uniform { DescriptorKind::UniformBuffer } else { DescriptorKind::Mutable },
                stages: StageMask::ALL,
                count: DESCRIPTORS,
                offset: (bindings.len() as u32).wrapping_mul(DESCRIPTORS * DESCRIPTOR_BYTES as u32),
                dynamic_index: 0,
                partially_bound: false,
            });
        }
    }
    layout
}
