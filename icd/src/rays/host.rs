//! Runs a structure's commands on the host, where addresses are the application's pointers.

use super::deferred::{self, DeferredOperation};
use super::structure::LiveStructures;
use crate::device::Device;
use crate::error::{SUCCESS, Status};
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::rays::structure::{PoolWorkers, Space, Workers};
use pumice_runtime::rays::work::StructureWork;
use std::cell::LazyCell;
use std::ptr;

struct HostSpace<'a>(&'a LiveStructures);

impl Space for HostSpace<'_> {
    fn memory(&self, address: u64) -> MemoryRange {
        let rest = (isize::MAX as u64).checked_sub(address).filter(|_| address != 0);
        // SAFETY: valid usage has the pointer reach all that the command describes, and nothing else is accessed.
        rest.map_or(MemoryRange::EMPTY, |rest| unsafe {
            MemoryRange::from_raw(ptr::with_exposed_provenance_mut(address as usize), rest as usize)
        })
    }

    /// What is no handle may be a device address, from a structure that was serialised on the queue.
    fn structure(&self, reference: u64) -> u64 {
        self.0.address_of(reference).unwrap_or(reference)
    }
}

pub fn run(device: &Device, operation: Option<&DeferredOperation>, work: StructureWork) -> Status {
    let is_brief = work.is_brief();
    let run = move |workers: &dyn Workers| {
        let handles = LazyCell::new(|| device.structures.by_address());
        work.run(&HostSpace(&device.structures), workers, &|address| handles.get(&address).copied().unwrap_or(address));
    };
    if is_brief {
        return deferred::run_at_once(operation, || run(&PoolWorkers));
    }
    deferred::run(operation, move |joined| {
        run(joined.unwrap_or(&PoolWorkers));
        SUCCESS
    })
}
