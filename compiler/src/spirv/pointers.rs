//! Variables, access chains and accesses, alike for typed and untyped pointers.

use super::{Id, Instruction, Module};
use rspirv::spirv::{Decoration, Op, StorageClass};

/// The pointee of an untyped pointer. No instruction defines it.
pub const UNTYPED: Id = Id(0);

/// The operands of any kind of access chain.
#[derive(Clone, Copy)]
pub struct Chain<'m> {
    /// The type that an untyped chain walks. A typed one walks what its base points to.
    pub base_type: Option<Id>,
    pub base: Id,
    /// How many strides the base moves first.
    pub element: Option<Id>,
    indices: &'m [u32],
}

impl<'m> Chain<'m> {
    pub fn indices(self) -> impl Iterator<Item = Id> + use<'m> {
        self.indices.iter().map(|&word| Id(word))
    }
}

impl<'m> Instruction<'m> {
    pub fn is_variable(&self) -> bool {
        matches!(self.op, Op::Variable | Op::UntypedVariableKHR)
    }

    /// Of a variable.
    pub fn initializer(&self) -> Option<Id> {
        self.ids(if self.op == Op::UntypedVariableKHR { 2 } else { 1 }).next()
    }

    pub fn chain(&self) -> Option<Chain<'m>> {
        let (is_untyped, steps) = match self.op {
            Op::AccessChain | Op::InBoundsAccessChain => (false, false),
            Op::PtrAccessChain | Op::InBoundsPtrAccessChain => (false, true),
            Op::UntypedAccessChainKHR | Op::UntypedInBoundsAccessChainKHR => (true, false),
            Op::UntypedPtrAccessChainKHR | Op::UntypedInBoundsPtrAccessChainKHR => (true, true),
            _ => return None,
        };
        let base = usize::from(is_untyped);
        Some(Chain {
            base_type: is_untyped.then(|| self.id(0)),
            base: self.id(base),
            element: steps.then(|| self.id(base + 1)),
            indices: self.rest(base + 1 + usize::from(steps)),
        })
    }

    /// The pointers through which it loads or stores a value.
    pub fn accessed_pointers(&self) -> impl Iterator<Item = Id> + use<'m> {
        self.ids(0).take(match self.op {
            Op::Load | Op::Store => 1,
            Op::CopyMemory => 2,
            _ => self.is_atomic().into(),
        })
    }

    /// Of an instruction that gives the length of a run-time array: the pointer to its block, and its member.
    pub fn measured_array(&self) -> Option<(Id, u32)> {
        match self.op {
            Op::ArrayLength => Some((self.id(0), self.word(1))),
            Op::UntypedArrayLengthKHR => Some((self.id(1), self.word(2))),
            _ => None,
        }
    }
}

impl Module {
    /// The storage class of a variable, and the type that it holds.
    pub fn variable(&self, id: Id) -> Option<(StorageClass, Id)> {
        let inst = self.definition(id).filter(Instruction::is_variable)?;
        let (class, pointee) = self.types().pointer(inst.result_type?)?;
        Some((class, if inst.op == Op::Variable { pointee } else { inst.id(1) }))
    }

    /// Whether a workgroup variable is a block that starts at the same address as the others of its kind.
    pub fn is_overlaid(&self, id: Id) -> bool {
        matches!(self.variable(id), Some((StorageClass::Workgroup, ty)) if self.is_decorated(ty, Decoration::Block))
            && (!self.has_untyped_pointers() || self.is_decorated(id, Decoration::Aliased))
    }

    pub fn has_untyped_pointers(&self) -> bool {
        self.has_untyped_pointers
    }

    fn pointee(&self, pointer: Id) -> Option<Id> {
        Some(self.types().pointer(self.type_of(pointer)?)?.1)
    }

    pub fn is_untyped(&self, pointer: Id) -> bool {
        self.pointee(pointer) == Some(UNTYPED)
    }

    /// The type that an instruction finds behind a pointer among its operands. It is [`UNTYPED`] if neither says.
    pub fn accessed_type(&self, inst: &Instruction, pointer: Id) -> Id {
        let ty = match inst.op {
            Op::UntypedArrayLengthKHR => Some(inst.id(0)),
            _ if let Some(ty) = inst.chain().and_then(|chain| chain.base_type) => Some(ty),
            _ if !self.is_untyped(pointer) => self.pointee(pointer),
            Op::Store => self.type_of(inst.id(1)),
            Op::AtomicStore => self.type_of(inst.id(3)),
            Op::CopyMemory => inst.ids(0).take(2).filter_map(|id| self.pointee(id)).find(|&ty| ty != UNTYPED),
            op => inst.result_type.filter(|_| op == Op::Load || inst.is_atomic()),
        };
        ty.unwrap_or(UNTYPED)
    }
}
