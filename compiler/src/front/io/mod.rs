//! A stage's inputs and outputs.
//!
//! An input is computed where it is read, so one that is unused costs nothing. An output is a local, which is copied to
//! the runtime's structures when the shader ends.

mod fragment;
mod inputs;
mod outputs;
mod slots;

pub use fragment::Position;

use super::Translator;
use super::pointer::{Place, Slot};
use crate::Stage;
use crate::error::Result;
use crate::ir::{Local, LocalId};
use crate::spirv::Id;
use rspirv::spirv::{BuiltIn, ExecutionMode, StorageClass};
use rustc_hash::FxHashMap;
use slots::{IoSlot, Sampling, Source};

#[derive(Default)]
pub struct Io {
    inputs: FxHashMap<Id, Vec<IoSlot>>,
    outputs: Vec<Output>,
    /// Whether the fragment has been discarded or demoted. Only a fragment shader has it.
    demoted: Option<LocalId>,
}

struct Output {
    local: LocalId,
    slots: Vec<IoSlot>,
    /// Which slots the shader may write. Compilers declare built-ins that it never does.
    written: Vec<bool>,
}

impl Io {
    pub fn note_write(&mut self, local: LocalId, slot: Slot, count: usize) {
        if let Some(output) = self.outputs.iter_mut().find(|output| output.local == local) {
            let reach = slot.moving.bound() as usize + count;
            output.written.iter_mut().skip(slot.fixed as usize).take(reach).for_each(|written| *written = true);
        }
    }
}

impl Translator<'_> {
    pub(super) fn declare_interface(&mut self) -> Result<()> {
        match self.request.stage {
            Stage::Compute => self.interface.workgroup_size = self.workgroup_size()?,
            Stage::Fragment => {
                self.io.demoted = Some(self.b.add_local(Local { slots: 1, wide: false }));
                self.interface.fragment.early_tests = self.execution_mode(ExecutionMode::EarlyFragmentTests).is_some();
            }
            Stage::Vertex => {}
        }
        for &id in &self.entry.interface {
            let (class, ty) = self.types.pointer(self.type_of(id)?)?;
            if class == StorageClass::Input {
                let slots = self.io_slots(id, ty)?;
                self.interface.fragment.per_sample |= slots.iter().any(|slot| {
                    slot.sampling == Sampling::Sample
                        || matches!(slot.source, Source::BuiltIn(BuiltIn::SampleId | BuiltIn::SamplePosition, _))
                });
                self.io.inputs.insert(id, slots);
            } else if class == StorageClass::Output
                && !self.locals.contains_key(&id)
                && let Place::Local(local, _) = self.local(id, ty)?.place
            {
                let slots = self.io_slots(id, ty)?;
                self.io.outputs.push(Output { local, written: vec![false; slots.len()], slots });
            }
        }
        Ok(())
    }
}
