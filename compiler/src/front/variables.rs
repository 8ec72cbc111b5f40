//! Gives each variable its storage and its initial value.

use super::layout::LARGE_SLOTS;
use super::pointer::{Memory, Place, Pointer, Slot};
use super::{Translator, Val};
use crate::error::{CompileError, Result, invalid};
use crate::ir::{self, Access, Bounds, Local, LocalId, Region, Sharing, System, Ty};
use crate::spirv::{Id, Instruction};
use crate::{Stage, limits};
use rspirv::spirv::StorageClass;
use rustc_hash::{FxHashMap, FxHashSet};

/// What an id has a local for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// A variable's contents, or a large value.
    Own,
    /// What is on its way to a phi, or out of a function.
    Incoming,
}

#[derive(Default)]
pub struct Locals {
    pub of_globals: FxHashMap<Id, LocalId>,
    /// Without recursion, all the inlined calls of a function within one routine can share these.
    pub of_functions: FxHashMap<(Id, Purpose), LocalId>,
}

impl<'b> Translator<'b> {
    /// The local of a function's variable or large value, as a pointer to a value of type `pointee`.
    pub(super) fn local(&mut self, id: Id, pointee: Id) -> Result<Pointer<'b>> {
        self.local_for((id, Purpose::Own), pointee)
    }

    /// The local that brings a phi its value, or takes a function's result.
    pub(super) fn temporary(&mut self, id: Id) -> Result<Pointer<'b>> {
        self.local_for((id, Purpose::Incoming), self.type_of(id)?)
    }

    fn local_for(&mut self, key: (Id, Purpose), pointee: Id) -> Result<Pointer<'b>> {
        let local = self.locals.of_functions.get(&key).copied().map_or_else(|| self.add_local(pointee), Ok)?;
        self.locals.of_functions.insert(key, local);
        Ok(Pointer { pointee, place: Place::Local(local, Slot::first(self.b)) })
    }

    /// The local of a private or output variable.
    pub(super) fn global_local(&mut self, id: Id, ty: Id) -> Result<LocalId> {
        let local = self.locals.of_globals.get(&id).copied().map_or_else(|| self.add_local(ty), Ok)?;
        self.locals.of_globals.insert(id, local);
        Ok(local)
    }

    pub(super) fn add_local(&mut self, ty: Id) -> Result<LocalId> {
        let ty = self.types.get(ty)?;
        let wide = ty.align == 8;
        // Smaller ones are scalars and vectors, which end up in registers.
        let slots = ty.slots;
        self.take_private_bytes(if slots > 4 { slots * if wide { 8 } else { 4 } } else { 0 })?;
        Ok(self.b.add_local(Local { slots: slots as u32, wide }))
    }

    pub(super) fn take_private_bytes(&mut self, bytes: u64) -> Result<()> {
        self.private_bytes += bytes;
        if self.private_bytes > limits::PRIVATE_BYTES {
            let limit = limits::PRIVATE_BYTES;
            return Err(CompileError::TooLarge(format!("its variables take more than {limit} bytes per invocation")));
        }
        Ok(())
    }

    /// Sets a phi, or a function's result.
    pub(super) fn write_temporary(&mut self, id: Id, value: Id) -> Result<()> {
        self.temporary(id).and_then(|pointer| self.assign(&pointer, value))
    }

    pub(super) fn function_variable(&mut self, id: Id, inst: &Instruction) -> Result<Pointer<'b>> {
        if let Some(constant) = self.usage.constant_in(id) {
            return self.table(constant);
        }
        let pointer = self.local(id, self.types.pointer(Self::result_type(inst))?.1)?;
        match inst.ids(1).next() {
            Some(initializer) => self.assign(&pointer, initializer)?,
            None => self.clear_pointers(pointer)?,
        }
        Ok(pointer)
    }

    fn clear_pointers(&mut self, pointer: Pointer<'b>) -> Result<()> {
        match pointer.place {
            _ if !self.types.holds_host_addresses(pointer.pointee) => {}
            Place::Local(local, _) if self.types.get(pointer.pointee)?.slots > LARGE_SLOTS => {
                self.b.fill_local(local, 0)
            }
            _ => self.zeros(pointer.pointee).and_then(|zeros| self.store(&pointer, &zeros))?,
        }
        Ok(())
    }

    /// Stores the value `id`.
    pub(super) fn assign(&mut self, pointer: &Pointer<'b>, id: Id) -> Result<()> {
        match (pointer.place, self.value(id)?) {
            // Such a variable is only given the constant that it stands for.
            (Place::Table(..), _) => Ok(()),
            (_, Val::Large(source)) => self.copy(*pointer, source),
            (_, value) => self.scalars(value).and_then(|data| self.store(pointer, &data)),
        }
    }

    /// The pointer is built anew for each use, since its parts may not be visible from the next one.
    pub(super) fn global_variable(&mut self, id: Id) -> Result<Pointer<'b>> {
        let (class, pointee) = self.variable(id)?;
        let place = match class {
            StorageClass::Input => Place::Interface(self.interface_place(id)?),
            StorageClass::Output if self.request.stage.shares_outputs() => Place::Interface(self.interface_place(id)?),
            _ if let Some(constant) = self.usage.constant_in(id) => return self.table(constant),
            StorageClass::Private | StorageClass::Output => {
                Place::Local(self.global_local(id, pointee)?, Slot::first(self.b))
            }
            StorageClass::Workgroup => Place::Memory(self.workgroup_variable(id, pointee)?),
            StorageClass::TaskPayloadWorkgroupEXT => Place::Memory(self.task_payload(id, pointee)?),
            StorageClass::PushConstant => Place::Memory(self.push_constants()),
            StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant => {
                return self.descriptor_pointer(self.binding(id)?, self.b.int(0), pointee);
            }
            StorageClass::RayPayloadKHR
            | StorageClass::IncomingRayPayloadKHR
            | StorageClass::CallableDataKHR
            | StorageClass::IncomingCallableDataKHR
            | StorageClass::HitAttributeKHR
            | StorageClass::ShaderRecordBufferKHR => self.ray_variable(id, class, pointee)?,
            _ => return Err(CompileError::Unsupported(format!("variables in the {class:?} storage class"))),
        };
        Ok(Pointer { pointee, place })
    }

    /// The storage class of a variable, and the type that it holds.
    pub(super) fn variable(&self, id: Id) -> Result<(StorageClass, Id)> {
        self.module.variable(id).ok_or_else(|| invalid!("{id} is not a variable"))
    }

    /// The blocks that overlay each other are placed together, so that no other variable starts inside the largest.
    fn workgroup_variable(&mut self, id: Id, ty: Id) -> Result<Memory<'b>> {
        if !self.shared.contains_key(&id) && self.module.is_overlaid(id) {
            let (module, start) = (self.module, self.shared_bytes.next_multiple_of(16) as u32);
            // Before SPIR-V 1.4, an entry point does not list its workgroup variables.
            let listed: FxHashSet<Id> = self.entry.interface.iter().copied().chain([id]).collect();
            let blocks = module.globals().filter_map(|inst| inst.result).filter(|&it| module.is_overlaid(it));
            for block in blocks.filter(|it| module.version() < (1, 4) || listed.contains(it)) {
                self.shared.entry(block).or_insert(start);
                self.shared_variable(block, self.variable(block)?.1)?;
            }
        }
        self.shared_variable(id, ty)
    }

    pub(super) fn shared_variable(&mut self, id: Id, ty: Id) -> Result<Memory<'b>> {
        let bytes = self.types.get(ty)?.bytes;
        let next = self.shared_bytes.next_multiple_of(16) as u32;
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
        for inst in self.module.globals().filter(Instruction::is_variable) {
            let (Some(id), class) = (inst.result, StorageClass::from_u32(inst.word(0))) else { continue };
            self.position = inst.index;
            let Some(initializer) = inst.initializer() else {
                let pointee = self.variable(id)?.1;
                if class == Some(StorageClass::Private) && self.types.holds_host_addresses(pointee) {
                    self.global_variable(id).and_then(|pointer| self.clear_pointers(pointer))?;
                }
                continue;
            };
            let listed = self.entry.interface.contains(&id);
            let only_listed = self.module.version() >= (1, 4) || class == Some(StorageClass::Output);
            let has_shared = matches!(self.request.stage, Stage::Compute | Stage::Task | Stage::Mesh);
            if only_listed && !listed || class == Some(StorageClass::Workgroup) && !has_shared {
                continue;
            }
            let pointer = self.global_variable(id)?;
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
