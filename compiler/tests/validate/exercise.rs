//! Takes any bytes as far through decoding, validation and compilation as the most lenient mode lets them go.
//! The fuzz target shares this file.

use pumice_compiler::abi::{DEFAULT_LANES, DESCRIPTOR_BYTES, MAX_SETS};
use pumice_compiler::spirv::Module;
use pumice_compiler::validate::{self, Device, Mode, PipelineStage};
use pumice_compiler::*;
use rspirv::spirv::Decoration;

const DESCRIPTORS: u32 = 8;
const ENTRY_POINTS: usize = 4;

/// A layout in which each binding number of the module can hold anything, in every set.
fn layout_for(module: &Module) -> Layout {
    let numbers = module.all_decorations().iter().filter(|it| it.decoration == Decoration::Binding);
    let binding = |(index, decorated)| BindingLayout {
        binding: module.decoration_operands(decorated)[0],
        kind: DescriptorKind::Mutable,
        stages: StageMask::ALL,
        count: DESCRIPTORS,
        offset: index * DESCRIPTORS * DESCRIPTOR_BYTES as u32,
        dynamic_index: 0,
        partially_bound: false,
    };
    let push_constants = vec![PushConstantRange { stages: StageMask::ALL, offset: 0, size: 256 }];
    Layout { sets: vec![(0..64).zip(numbers).map(binding).collect(); MAX_SETS], push_constants }
}

/// Cranelift's own back end, and the wide lowering if this CPU has it.
fn tiers() -> impl Iterator<Item = Tier> {
    [Tier::Baseline, Tier::Avx2].into_iter().filter(|tier| tier.is_available())
}

/// Gives the outcome of compiling each entry point that validation lets through: the first error of any back end.
pub fn exercise(code: &[u8]) -> Vec<Result<(), CompileError>> {
    exercise_with(code, Dump { verify: true, ..Dump::default() })
}

pub fn exercise_with(code: &[u8], dump: Dump) -> Vec<Result<(), CompileError>> {
    let device = Device::with_every_feature();
    let Some(validated) = validate::module(code, &device).0 else { return Vec::new() };
    let (module, specialization) = (validated.module(), &Specialization::default());
    let layout = &layout_for(module);
    // A third of the modules get every instrument.
    let all = pumice_compiler::Instruments { checks: Some(Default::default()), interruptible: true, shuffle: Some(1) };
    let instruments = if code.len().is_multiple_of(3) { all } else { Default::default() };
    let entry_points = module.entry_points().iter().take(ENTRY_POINTS);
    let compiled = entry_points.filter_map(|point| {
        let (stage, entry_point) = (Stage::of(point.model)?, point.name.as_str());
        let stages = [PipelineStage {
            module: &validated,
            model: point.model,
            entry_point,
            specialization,
            subgroups: Default::default(),
        }];
        let refused = validate::pipeline(&stages, Some(layout), &device).iter().any(|it| Mode::Warn.refuses(it));
        let subgroup_size = SubgroupSize::Reported(DEFAULT_LANES as u32);
        let request = |tier| Request {
            module,
            stage,
            entry_point,
            specialization,
            layout,
            subgroup_size,
            instruments,
            tier,
            dump,
        };
        (!refused).then(|| tiers().try_for_each(|tier| compile(&request(tier)).map(drop)))
    });
    compiled.collect()
}

/// The message of the first fault in Pumice, if there was one.
pub fn internal_error(outcomes: &[Result<(), CompileError>]) -> Option<&str> {
    outcomes.iter().find_map(|outcome| match outcome {
        Err(CompileError::Internal(message)) => Some(message.as_str()),
        _ => None,
    })
}
