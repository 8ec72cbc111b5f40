//! Gives each variable its storage and its initial value.

use super::Translator;
use super::pointer::{Memory, Place, Pointer, Slot};
use crate::error::{CompileError, Result};
use crate::ir::{self, Access, Bounds, Exprs, Local, LocalId, Region, Sharing, System, Ty};
use crate::spirv::{Id, Instruction};
use crate::{Stage, limits};
use rspirv::spirv::{Decoration, Op, StorageClass};

/// Longer null initialisers become a loop.
const UNROLLED_FILL: u64 = 256;

impl<'b> Translator<'b> {
    /// The local of a variable, phi or function result, as a pointer to a value of type `pointee`.
    pub(super) fn local(&mut self, id: Id, pointee: Id) -> Result<Pointer<'b>> {
        let local = match self.locals.get(&id) {
            Some(&local) => local,
            None => self.add_local(id, pointee)?,
        };
        Ok(Pointer { pointee, place: Place::Local(local, Slot { fixed: 0, moving: self.b.int(0) }) })
    }

    fn add_local(&mut self, id: Id, ty: Id) -> Result<LocalId> {
        let ty = self.types.get(ty)?;
        let wide = ty.align == 8;
        // Smaller ones are scalars and vectors, which end up in registers.
        if ty.slots > 4 {
            self.private_bytes += ty.slots * if wide { 8 } else { 4 };
        }
        if self.private_bytes > limits::PRIVATE_BYTES {
            let limit = limits::PRIVATE_BYTES;
            return Err(CompileError::TooLarge(format!("its variables take more than {limit} bytes per invocation")));
        }
        let local = self.b.add_local(Local { slots: ty.slots as u32, wide });
        self.locals.insert(id, local);
        Ok(local)
    }

    /// Sets a phi, or a function's result.
    pub(super) fn write_temporary(&mut self, id: Id, value: Id) -> Result<()> {
        let (pointer, data) = (self.local(id, self.type_of(id)?)?, self.data(value)?);
        self.store(&pointer, &data)
    }

    pub(super) fn read_temporary(&mut self, id: Id) -> Result<Exprs<'b>> {
        let pointer = self.local(id, self.type_of(id)?)?;
        self.load(&pointer)
    }

    pub(super) fn function_variable(&mut self, id: Id, inst: &Instruction) -> Result<Pointer<'b>> {
        let pointer = self.local(id, self.types.pointer(Self::result_type(inst))?.1)?;
        if let Some(initializer) = inst.ids(1).next() {
            self.assign(&pointer, initializer)?;
        }
        Ok(pointer)
    }

    /// Stores the value `id`.
    pub(super) fn assign(&mut self, pointer: &Pointer<'b>, id: Id) -> Result<()> {
        let (b, ty) = (self.b, self.types.get(pointer.pointee)?);
        let null = self.module.definition(id).is_some_and(|inst| inst.op == Op::ConstantNull);
        if let (Place::Local(local, slot), true) = (pointer.place, null && ty.slots > UNROLLED_FILL) {
            let zero = b.constant(if ty.align == 8 { Ty::I64 } else { Ty::I32 }, 0);
            b.count_up(b.int(0), ty.slots as u32, 1, |index| b.store_local(local, slot.plus(0) + index, zero));
            return Ok(());
        }
        let data = self.data(id)?;
        self.store(pointer, &data)
    }

    /// The pointer is built anew for each use, since its parts may not be visible from the next one.
    pub(super) fn global_variable(&mut self, id: Id, inst: &Instruction) -> Result<Pointer<'b>> {
        let (class, pointee) = self.types.pointer(Self::result_type(inst))?;
        let place = match class {
            StorageClass::Input => Place::Interface(self.interface_place(id)?),
            StorageClass::Output if self.request.stage == Stage::TessellationControl => {
                Place::Interface(self.interface_place(id)?)
            }
            StorageClass::Private | StorageClass::Output => return self.local(id, pointee),
            StorageClass::Workgroup => Place::Memory(self.shared_variable(id, pointee)?),
            StorageClass::PushConstant => Place::Memory(self.push_constants()),
            StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant => {
                return self.descriptor_pointer(self.binding(id)?, self.b.int(0), pointee);
            }
            _ => return Err(CompileError::Unsupported(format!("variables in the {class:?} storage class"))),
        };
        Ok(Pointer { pointee, place })
    }

    fn shared_variable(&mut self, id: Id, ty: Id) -> Result<Memory<'b>> {
        let bytes = self.types.get(ty)?.bytes;
        // Explicitly laid out blocks all alias, and never appear beside other workgroup variables.
        let aliased = self.module.is_decorated(ty, Decoration::Block);
        let next = if aliased { 0 } else { self.shared_bytes.next_multiple_of(16) as u32 };
        let offset = u64::from(*self.shared.entry(id).or_insert(next));
        self.shared_bytes = self.shared_bytes.max(offset + bytes);
        if self.shared_bytes > limits::SHARED_BYTES {
            let limit = limits::SHARED_BYTES;
            return Err(CompileError::TooLarge(format!("its workgroup variables take more than {limit} bytes")));
        }
        let base = self.b.region(Region::Shared) + offset as u32;
        Ok(Memory::checked(base, self.b.int(bytes as u32), Sharing::Thread))
    }

    pub(super) fn initialize_variables(&mut self) -> Result<()> {
        let (mut zeroed, mut shared_outputs) = (false, false);
        for inst in self.module.globals().filter(|inst| inst.op == Op::Variable) {
            let (Some(id), Some(initializer)) = (inst.result, inst.ids(1).next()) else { continue };
            let class = StorageClass::from_u32(inst.word(0));
            let listed = self.entry.interface.contains(&id);
            let only_listed = self.module.version() >= (1, 4) || class == Some(StorageClass::Output);
            if only_listed && !listed || class == Some(StorageClass::Workgroup) && self.request.stage != Stage::Compute
            {
                continue;
            }
            let pointer = self.global_variable(id, &inst)?;
            match pointer.place {
                Place::Memory(Memory { sharing: Sharing::Thread, .. }) => zeroed = true,
                Place::Interface(_) => self.assign(&pointer, initializer).map(|()| shared_outputs = true)?,
                _ => self.assign(&pointer, initializer)?,
            }
        }
        if zeroed {
            self.zero_shared_memory();
        }
        if zeroed || shared_outputs {
            self.b.emit(ir::Op::Barrier, &[]);
        }
        Ok(())
    }

    /// Clears the workgroup variables that have been placed so far, which are those with an initialiser.
    fn zero_shared_memory(&mut self) {
        let b = self.b;
        self.shared_bytes = self.shared_bytes.next_multiple_of(4);
        let (bytes, invocations) = (self.shared_bytes as u32, self.interface.workgroup_size.iter().product::<u32>());
        b.count_up(b.system(System::Invocation) * 4, bytes, 4 * invocations, |offset| {
            let store = ir::Op::Store(Access::words(1, Bounds::Checked, Sharing::Thread));
            b.emit(store, &[b.region(Region::Shared), offset, b.constant(Ty::I64, bytes.into()), b.int(0)]);
        });
    }
}
