//! Sends each instruction to the code for its family.

use super::arithmetic::reinterpret;
use super::scalar::Scalar;
use super::{Translator, Val};
use crate::abi::HostService;
use crate::error::{CompileError, Result};
use crate::ir::{self, Exprs};
use crate::spirv::{self, Id, Instruction};
use rspirv::spirv::{Decoration, ExecutionMode, FPFastMathMode, Op, Scope};
use smallvec::smallvec;

/// A family's answer: the result's scalars, or `None` if the instruction is not one of its own.
pub type Handled<'b> = Result<Option<Exprs<'b>>>;

impl<'b> Translator<'b> {
    pub(super) fn instruction(&mut self, inst: &Instruction<'b>) -> Result<()> {
        self.position = inst.index;
        let exact = inst.result.is_some_and(|id| self.forbids_fusing(id));
        let evaluate = |this: &mut Self| if exact { this.b.exactly(|| this.probed(inst)) } else { this.probed(inst) };
        let value = if self.obeys_flushing(inst) { self.flushing(inst, evaluate) } else { evaluate(self) }?;
        self.values.extend(inst.result.map(|id| (id, value)));
        self.spend(0)
    }

    fn forbids_fusing(&self, id: Id) -> bool {
        let mode = self.module.decoration(id, None, Decoration::FPFastMathMode).or(self.default_fast_math);
        mode.is_some_and(|mode| mode & FPFastMathMode::ALLOW_CONTRACT.bits() == 0)
            || self.module.is_decorated(id, Decoration::NoContraction)
    }

    /// What the entry point's defaults allow for every float type that has one.
    pub(super) fn default_fast_math(&mut self) -> Result<Option<u32>> {
        let mut allowed = None;
        for operands in self.execution_modes(ExecutionMode::FPFastMathDefault) {
            let mode = self.constant(Id(operands.get(1).copied().unwrap_or(0)))? as u32;
            allowed = Some(allowed.unwrap_or(u32::MAX) & mode);
        }
        Ok(allowed)
    }

    pub(super) fn evaluate(&mut self, inst: &Instruction<'b>) -> Result<Val<'b>> {
        let id = inst.result.unwrap_or(Id(0));
        if let Some(value) = self.large(inst)? {
            return Ok(value);
        }
        let data = match inst.op {
            Op::Nop | Op::Line | Op::NoLine | Op::AssumeTrueKHR => Exprs::new(),
            Op::CopyObject | Op::CopyLogical | Op::ExpectKHR => return self.value(inst.id(0)),
            Op::Variable => return self.function_variable(id, inst).map(Val::Pointer),
            _ if let Some(chain) = inst.chain() => return self.access_chain(inst, chain).map(Val::Pointer),
            Op::ImageTexelPointer => return self.texel_pointer(inst).map(Val::Pointer),
            Op::Undef => self.zeros(self.type_of(id)?)?,
            Op::Phi => return self.temporary(id).and_then(|incoming| self.snapshot(id, incoming)),
            Op::FunctionCall => return self.function_call(id, inst),
            Op::ExtInst | Op::ExtInstWithForwardRefsKHR => self.extended(inst)?,
            Op::ControlBarrier => self.barrier(Some(inst.id(0)), inst.id(1))?,
            Op::MemoryBarrier => self.barrier(None, inst.id(0))?,
            // Fragments that overlap run one after another on one thread, so only the compiler could reorder accesses.
            Op::BeginInvocationInterlockEXT | Op::EndInvocationInterlockEXT => self.b.emit(ir::Op::Fence, &[]),
            Op::DemoteToHelperInvocation => self.demote().map(|()| Exprs::new())?,
            Op::EmitVertex | Op::EndPrimitive | Op::EmitStreamVertex | Op::EndStreamPrimitive => self.emission(inst)?,
            Op::SetMeshOutputsEXT => self.set_mesh_counts(inst)?,
            Op::ReadClockKHR => {
                let time = self.b.emit(ir::Op::Host(HostService::Clock), &[]);
                reinterpret(&time, Scalar::ADDRESS, self.scalar_of(id)?)
            }
            Op::CopyMemorySized => self.copy_bytes(inst)?,
            Op::IsHelperInvocationEXT => smallvec![self.is_helper()],
            _ => self.by_family(inst)?,
        };
        Ok(Val::Data(data))
    }

    fn by_family(&mut self, inst: &Instruction<'b>) -> Result<Exprs<'b>> {
        let families = [
            Self::memory,
            Self::composite,
            Self::arithmetic,
            Self::conversion,
            Self::integer,
            Self::matrix,
            Self::image,
            Self::atomic,
            Self::subgroup,
            Self::cooperative,
            Self::rays,
        ];
        for family in families {
            if let Some(data) = family(self, inst)? {
                return Ok(data);
            }
        }
        Err(CompileError::Unsupported(format!("Op{:?}", inst.op)))
    }

    fn extended(&mut self, inst: &Instruction<'b>) -> Result<Exprs<'b>> {
        let import = self.module.definition(inst.id(0)).and_then(|import| spirv::string(import.operands));
        match import.as_ref().map_or("", |(name, _)| name) {
            "GLSL.std.450" => self.glsl(inst.word(1), &Instruction { operands: inst.rest(2), ..*inst }),
            name if name.starts_with("NonSemantic.") => Ok(Exprs::new()),
            name => Err(CompileError::Unsupported(format!("the instruction set {name:?}"))),
        }
    }

    /// A workgroup runs on one thread, so only a wider scope needs a fence.
    fn barrier(&mut self, execution: Option<Id>, memory: Id) -> Result<Exprs<'b>> {
        let mut scope = |id| self.constant(id).map(|scope| Scope::from_u32(scope as u32));
        let fence = !matches!(scope(memory)?, Some(Scope::Workgroup | Scope::Subgroup | Scope::Invocation));
        let waits = execution.map(scope).transpose()? == Some(Some(Scope::Workgroup));
        if fence {
            self.b.emit(ir::Op::Fence, &[]);
        }
        if waits && self.request.stage.has_workgroups() {
            self.b.emit(ir::Op::Barrier, &[]);
        }
        Ok(Exprs::new())
    }

    /// The result's type, or `Id(0)`, which is none.
    pub(super) fn result_type(inst: &Instruction) -> Id {
        inst.result_type.unwrap_or(Id(0))
    }
}
