//! An entry point's execution modes.

use super::{Entry, WITH_SHARED_MEMORY};
use crate::StageMask;
use crate::spirv::Instruction;
use crate::spirv::modes::{DERIVATIVE_GROUPS, INTERLOCKS};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{FLOAT, INT};
use rspirv::spirv::ExecutionMode::{self, *};
use rspirv::spirv::Op;
use rustc_hash::FxHashSet;

const GEOMETRY_INPUTS: &[ExecutionMode] =
    &[InputPoints, InputLines, InputLinesAdjacency, Triangles, InputTrianglesAdjacency];
const GEOMETRY_OUTPUTS: &[ExecutionMode] = &[OutputPoints, OutputLineStrip, OutputTriangleStrip];

/// Modes of which a stage has at most one, and whether it must have one.
const CHOICES: &[(StageMask, &[ExecutionMode], bool)] = &[
    (StageMask::FRAGMENT, &[DepthGreater, DepthLess, DepthUnchanged], false),
    (StageMask::FRAGMENT, INTERLOCKS, false),
    (StageMask::TESSELLATION, &[SpacingEqual, SpacingFractionalEven, SpacingFractionalOdd], false),
    (StageMask::TESSELLATION, &[VertexOrderCw, VertexOrderCcw], false),
    (StageMask::TESSELLATION, &[Triangles, Quads, Isolines], false),
    (StageMask::GEOMETRY, GEOMETRY_INPUTS, true),
    (StageMask::GEOMETRY, GEOMETRY_OUTPUTS, true),
    (WITH_SHARED_MEMORY, &[LocalSize, LocalSizeId], false),
    (WITH_SHARED_MEMORY, DERIVATIVE_GROUPS, false),
];

fn stages(mode: ExecutionMode) -> StageMask {
    match mode {
        Triangles => StageMask::PER_VERTEX,
        OutputVertices => StageMask::PER_VERTEX.or(StageMask::MESH),
        OutputPoints => StageMask::GEOMETRY.or(StageMask::MESH),
        OutputLinesEXT | OutputTrianglesEXT | OutputPrimitivesEXT => StageMask::MESH,
        _ if mode == Invocations || GEOMETRY_INPUTS.contains(&mode) || GEOMETRY_OUTPUTS.contains(&mode) => {
            StageMask::GEOMETRY
        }
        SpacingEqual
        | SpacingFractionalEven
        | SpacingFractionalOdd
        | VertexOrderCw
        | VertexOrderCcw
        | PointMode
        | Quads
        | Isolines => StageMask::TESSELLATION,
        PixelCenterInteger
        | OriginUpperLeft
        | OriginLowerLeft
        | EarlyFragmentTests
        | PostDepthCoverage
        | DepthReplacing
        | DepthGreater
        | DepthLess
        | DepthUnchanged
        | StencilRefReplacingEXT
        | RequireFullQuadsKHR => StageMask::FRAGMENT,
        _ if INTERLOCKS.contains(&mode) => StageMask::FRAGMENT,
        LocalSize | LocalSizeId | DerivativeGroupQuadsKHR | DerivativeGroupLinearKHR => WITH_SHARED_MEMORY,
        _ => StageMask::ALL,
    }
}

/// `sized` tells whether the module has a `WorkgroupSize` constant.
pub fn check(c: Checker, entry: &Entry, sized: bool) {
    let (stage, at, mut seen) = (entry.stage, entry.point.instruction, FxHashSet::default());
    for &(mode, ref inst) in &entry.modes {
        c.settle(Rule::Operands, inst, operands(c, mode, inst));
        check!(
            c,
            stages(mode).meets(stage),
            Rule::ExecutionMode,
            inst,
            "{mode:?} is for the {} stage, not {stage}",
            stages(mode)
        );
        let per_width = mode == FPFastMathDefault || (DenormPreserve..=RoundingModeRTZ).contains(&mode);
        let first = seen.insert((mode, per_width.then(|| inst.word(2))));
        check!(c, first, Rule::ExecutionMode, inst, "the entry point has {mode:?} twice");
        check!(c, mode != OriginLowerLeft, Rule::Origin, inst, "Vulkan's origin is at the upper left");
        check!(c, mode != PixelCenterInteger, Rule::PixelCenter, inst, "Vulkan's pixel centres lie at halves");
    }
    for &(_, modes, required) in CHOICES.iter().filter(|(stages, ..)| stages.meets(stage)) {
        let count = modes.iter().filter(|&&mode| entry.mode(mode).is_some()).count();
        let fits = count == 1 || count == 0 && !required;
        check!(c, fits, Rule::ExecutionMode, at, "the entry point has {count} of {modes:?}, where it takes one");
    }
    let has = |mode| entry.mode(mode).is_some();
    for needing in entry.functions.iter().flat_map(|function| &function.restrictions) {
        let (what, modes) = (needing.what, needing.modes);
        let fits = modes.iter().all(|&mode| !stages(mode).meets(stage)) || modes.iter().any(|&mode| has(mode));
        check!(c, fits, needing.rule, needing.instruction, "in the {stage} stage, {what} needs one of {modes:?}");
    }
    check!(
        c,
        stage != StageMask::FRAGMENT || has(OriginUpperLeft),
        Rule::Origin,
        at,
        "a fragment shader must declare OriginUpperLeft"
    );
    let unsized_compute = stage.meets(WITH_SHARED_MEMORY) && !(sized || has(LocalSize) || has(LocalSizeId));
    check!(c, !unsized_compute, Rule::WorkgroupSize, at, "it has no LocalSize, LocalSizeId or WorkgroupSize constant");
    if stage == StageMask::MESH {
        check_mesh(c, entry);
    }
}

fn check_mesh(c: Checker, entry: &Entry) {
    for modes in [&[OutputPoints, OutputLinesEXT, OutputTrianglesEXT][..], &[OutputVertices], &[OutputPrimitivesEXT]] {
        let (count, at) =
            (entry.modes.iter().filter(|(mode, _)| modes.contains(mode)).count(), entry.point.instruction);
        check!(c, count == 1, Rule::MeshModes, at, "the entry point has {count} of {modes:?}, where it takes one");
    }
    for (mode, rule) in [(OutputVertices, Rule::NoMeshVertices), (OutputPrimitivesEXT, Rule::NoMeshPrimitives)] {
        if let Some(inst) = entry.mode(mode) {
            check!(c, inst.word(2) > 0, rule, inst, "{mode:?} is 0");
        }
    }
}

fn operands(c: Checker, mode: ExecutionMode, inst: &Instruction) -> Checked {
    let takes_ids = matches!(mode, LocalSizeId | FPFastMathDefault);
    let form = if takes_ids { Op::ExecutionModeId } else { Op::ExecutionMode };
    ensure!(inst.op == form, "{mode:?} must come in an Op{form:?}");
    match mode {
        LocalSizeId => inst.ids(2).try_for_each(|id| c.constant(id, INT.scalar()).map(drop)),
        FPFastMathDefault => {
            c.typed(inst.id(2), FLOAT.scalar(), "the target").and_then(|_| c.fixed_word(inst.id(3))).map(drop)
        }
        _ if (DenormPreserve..=RoundingModeRTZ).contains(&mode) => {
            ensure!([16, 32, 64].contains(&inst.word(2)), "there are no floats of {} bits", inst.word(2));
            Ok(())
        }
        _ => Ok(()),
    }
}
