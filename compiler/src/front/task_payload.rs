//! The variable that a task workgroup passes to its mesh workgroups.
//!
//! A task shader keeps it in workgroup memory, so it is checked like any other variable there. The runtime copies it
//! out, and mesh shaders read the copy.

use super::Translator;
use super::pointer::Memory;
use crate::Stage;
use crate::abi::mesh::MeshContext;
use crate::error::{Result, invalid};
use crate::ir::Sharing;
use crate::spirv::Id;
use rspirv::spirv::StorageClass;
use std::mem::offset_of;

impl<'b> Translator<'b> {
    /// Whether variables of this class lie in the workgroup memory of this shader.
    pub(super) fn is_shared(&self, class: StorageClass) -> bool {
        class == StorageClass::Workgroup
            || class == StorageClass::TaskPayloadWorkgroupEXT && self.request.stage == Stage::Task
    }

    pub(super) fn task_payload(&mut self, id: Id, ty: Id) -> Result<Memory<'b>> {
        let (b, bytes) = (self.b, self.types.get(ty)?.bytes as u32);
        match self.request.stage {
            Stage::Task => {
                let (memory, start) = (self.shared_variable(id, ty)?, self.shared[&id]);
                self.interface.mesh.payload = start..start + bytes;
                Ok(memory)
            }
            // Stages are never linked, so the task shader's payload may be shorter, or absent.
            Stage::Mesh => Ok(Memory::checked(
                b.context_pointer(offset_of!(MeshContext, payload)),
                b.context_word(offset_of!(MeshContext, payload_bytes)),
                Sharing::ReadOnly,
            )),
            stage => Err(invalid!("a {} shader has no task payload", stage.mask())),
        }
    }
}
