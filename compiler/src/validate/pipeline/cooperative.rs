//! Specialised cooperative matrices against the products that the device offers.

use super::{FullSubgroups, StageChecker};
use crate::StageMask;
use crate::cooperative::{self, Component, Product};
use crate::spirv::{Class, Holds, Id, Instruction, Number};
use crate::validate::checker::check;
use crate::validate::rules::Rule;
use crate::validate::values::result_type;
use rspirv::spirv::CooperativeMatrixUse::{self, MatrixAKHR, MatrixAccumulatorKHR, MatrixBKHR};
use rspirv::spirv::{Capability, CooperativeMatrixOperands as Operands, Op, Scope};
use std::fmt;

/// A specialised type.
#[derive(Clone, Copy)]
struct Matrix {
    component: Number,
    scope: u32,
    size: [u32; 2],
    usage: Option<CooperativeMatrixUse>,
}

impl Matrix {
    fn of(s: &StageChecker, ty: Id) -> Option<Self> {
        let matrix = s.types.cooperative_matrix(ty)?;
        let [scope, rows, columns, usage] =
            [matrix.scope, matrix.rows, matrix.columns, matrix.usage].map(|id| s.length(id) as u32);
        let usage = CooperativeMatrixUse::from_u32(usage);
        Some(Self { component: s.types.number(matrix.component)?, scope, size: [rows, columns], usage })
    }

    fn of_value(s: &StageChecker, id: Id) -> Option<Self> {
        Self::of(s, s.module.type_of(id)?)
    }

    /// Whether it can have this part in a product. The signs of integers are for the instruction to say.
    fn fits(self, usage: CooperativeMatrixUse, product: Product) -> bool {
        let (size, component) = match usage {
            MatrixAKHR => ([product.m, product.k], product.a),
            MatrixBKHR => ([product.k, product.n], product.b),
            MatrixAccumulatorKHR => ([product.m, product.n], product.accumulator),
        };
        (self.usage, self.size, self.scope) == (Some(usage), size, Scope::Subgroup as u32)
            && (self.component.class == Class::Float, self.component.bits) == (component.is_float(), component.bits())
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self { component, size: [rows, columns], .. }, usage) = (self, self.usage);
        match usage {
            Some(usage) => write!(f, "a {rows}×{columns} {usage:?} of {component}"),
            None => write!(f, "a {rows}×{columns} matrix of {component} with an unknown use"),
        }
    }
}

pub fn check(s: &StageChecker) {
    if !s.has(Capability::CooperativeMatrixKHR) {
        return;
    }
    for inst in s.module.globals() {
        match inst.op {
            Op::TypeCooperativeMatrixKHR => declaration(s, &inst),
            Op::SpecConstantOp => instruction(s, &inst.specialized_operation()),
            _ => {}
        }
    }
    let mut first_use = None;
    for inst in s.instructions() {
        instruction(s, &inst);
        let is_own = matches!(inst.op, Op::CooperativeMatrixStoreKHR | Op::CooperativeMatrixLengthKHR);
        if is_own || s.types.holds(result_type(&inst)).any(Holds::COOPERATIVE_MATRIX) {
            first_use.get_or_insert(inst);
        }
    }
    let (Some(inst), stage) = (first_use, s.entry.stage) else { return };
    check!(s, stage == StageMask::COMPUTE, Rule::MatrixStage, &inst, "the {stage} stage has no cooperative matrices");
    let (rule, flag) = match s.subgroups.full {
        FullSubgroups::Required => return,
        FullSubgroups::NotByPipeline => {
            (Rule::MatrixPipelineFlag, "VK_PIPELINE_SHADER_STAGE_CREATE_REQUIRE_FULL_SUBGROUPS_BIT")
        }
        FullSubgroups::NotByShaderObject => (Rule::MatrixShaderFlag, "VK_SHADER_CREATE_REQUIRE_FULL_SUBGROUPS_BIT_EXT"),
    };
    check!(s, s.since(6), rule, &inst, "before SPIR-V 1.6, cooperative matrices need {flag}");
}

/// A subgroup that is not full would lack some of a matrix's elements.
pub fn workgroup(s: &StageChecker, at: &Instruction, invocations: u64) {
    let Some(lanes) = s.subgroups.size.filter(|&lanes| !invocations.is_multiple_of(lanes.into())) else { return };
    if s.has(Capability::CooperativeMatrixKHR) && s.module.globals().any(|inst| inst.op == Op::TypeCooperativeMatrixKHR)
    {
        let fault = format_args!(
            "cooperative matrices need whole subgroups of {lanes}, but a workgroup has {invocations} invocations"
        );
        // Only these three need the other lanes of a subgroup.
        let cooperates =
            |inst: Instruction| (Op::CooperativeMatrixLoadKHR..=Op::CooperativeMatrixMulAddKHR).contains(&inst.op);
        let rule =
            if s.instructions().any(cooperates) { Rule::MatrixWorkgroupSize } else { Rule::LoneMatrixWorkgroupSize };
        s.report(rule, at, fault);
    }
}

fn declaration(s: &StageChecker, inst: &Instruction) {
    let Some(matrix @ Matrix { scope, .. }) = inst.result.and_then(|ty| Matrix::of(s, ty)) else { return };
    if scope == Scope::Workgroup as u32 {
        return s.report(Rule::MatrixWorkgroupScope, inst, format_args!("the scope is Workgroup, not Subgroup"));
    }
    let is_offered = matrix.usage.is_some_and(|usage| cooperative::products().any(|it| matrix.fits(usage, it)));
    let query = "vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR";
    check!(s, is_offered, Rule::MatrixType, inst, "{matrix} with scope {scope} is in no product that {query} lists");
}

fn instruction(s: &StageChecker, inst: &Instruction) {
    use Op::*;
    match inst.op {
        CooperativeMatrixLoadKHR | CooperativeMatrixStoreKHR => {
            let layout = s.length(inst.id(1 + usize::from(inst.op == CooperativeMatrixStoreKHR)));
            check!(s, layout < 2, Rule::Specialized, inst, "the layout is {layout}, not RowMajorKHR or ColumnMajorKHR");
        }
        CooperativeMatrixMulAddKHR => _ = product(s, inst),
        FNegate | FAdd | FSub | FMul | FDiv | SNegate | IAdd | ISub | IMul | SDiv | UDiv | Bitcast | ConvertFToU
        | ConvertFToS | ConvertSToF | ConvertUToF | UConvert | SConvert | FConvert => {
            let Some(to) = Matrix::of(s, result_type(inst)) else { return };
            for from in inst.ids(0).filter_map(|id| Matrix::of_value(s, id)) {
                check!(
                    s,
                    (from.size, from.usage) == (to.size, to.usage),
                    Rule::Specialized,
                    inst,
                    "{from} cannot give {to}"
                );
            }
        }
        _ => {}
    }
}

fn product(s: &StageChecker, inst: &Instruction) -> Option<()> {
    let [a, b, c] = [0, 1, 2].map(|index| Matrix::of_value(s, inst.id(index)));
    let (a, b, c, result) = (a?, b?, c?, Matrix::of(s, result_type(inst))?);
    let operands = Operands::from_bits_retain(inst.word(3));
    let is_offered = cooperative::products().any(|it| {
        let parts = [(a, MatrixAKHR), (b, MatrixBKHR), (c, MatrixAccumulatorKHR), (result, MatrixAccumulatorKHR)];
        operands == operands_of(it) && parts.into_iter().all(|(matrix, usage)| matrix.fits(usage, it))
    });
    let given = format_args!("{a} by {b}, adds {c} and gives {result}, with the operands {:#x}", operands.bits());
    check!(s, is_offered, Rule::MatrixProduct, inst, "the device has no product that multiplies {given}");
    Some(())
}

fn operands_of(product: Product) -> Operands {
    let when = |condition, operands| if condition { operands } else { Operands::empty() };
    let signed = |component: Component, operands| when(component.is_signed_integer(), operands);
    signed(product.a, Operands::MATRIX_A_SIGNED_COMPONENTS_KHR)
        | signed(product.b, Operands::MATRIX_B_SIGNED_COMPONENTS_KHR)
        | signed(product.accumulator, Operands::MATRIX_C_SIGNED_COMPONENTS_KHR)
        | signed(product.accumulator, Operands::MATRIX_RESULT_SIGNED_COMPONENTS_KHR)
        | when(product.saturates, Operands::SATURATING_ACCUMULATION_KHR)
}
