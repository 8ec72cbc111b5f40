//! Runs an instrumented shader, and answers its hooks.

use super::Observer;
use super::site::{Probe, Probes, Site};
use super::state::{Cache, State, TRACKED_VARIABLES};
use crate::abi::{AnyContext, HookCall, HookFunction, HookTable};
use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::time::Instant;
use std::{iter, ptr, slice};

/// The clock is read once in this many loop rounds.
const FUEL: u32 = 1024;

/// One call of a shader.
pub struct Session<'a> {
    pub probes: &'a Probes,
    pub observer: &'a dyn Observer,
    pub context: AnyContext<'a>,
    /// The address for [`HookTable::relay`].
    pub relay: u64,
    pub workgroup_size: [u32; 3],
    pub deadline: Option<Instant>,
}

/// What a session learns while the shader runs.
struct Running<'a> {
    session: Session<'a>,
    progress: Progress,
    panic: Option<Box<dyn Any + Send>>,
}

/// The host's own knowledge of the workgroup that is under way.
pub(super) struct Progress {
    /// For each variable, how many granules from its start have been written.
    pub written: [u32; TRACKED_VARIABLES],
    /// After a divergent barrier the phases mean nothing, so races are not reported.
    pub diverged: bool,
}

/// A hook that is being answered.
pub(super) struct Hook<'a> {
    pub session: &'a Session<'a>,
    pub site: &'a Site,
    pub progress: &'a mut Progress,
    pub state: &'a mut State,
    /// All the planes.
    pub shadow: &'a mut [u32],
    pub caches: &'a mut [Cache],
}

/// The operands of a hook in one lane.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    call: *const HookCall,
    lane: usize,
}

impl Lane {
    fn read(self, word: usize) -> u32 {
        // SAFETY: a lane lasts no longer than its call, and each probe reads only the words that it is documented to have.
        unsafe { (*self.call).words[word][self.lane] }
    }

    pub fn workgroup(self) -> u32 {
        self.read(0)
    }

    pub fn invocation(self) -> u32 {
        self.read(1)
    }

    pub fn element(self) -> u32 {
        self.read(2)
    }

    /// One of the probe's own words.
    pub fn word(self, index: usize) -> u32 {
        self.read(3 + index)
    }

    pub fn wide(self, index: usize) -> u64 {
        u64::from(self.word(index)) | u64::from(self.word(index + 1)) << 32
    }
}

impl Session<'_> {
    /// Calls `enter` with the memory for the hooks. If the shader is stopped, this unwinds with the reason.
    pub fn run(self, memory: &mut Vec<u64>, enter: impl FnOnce(*mut u8)) {
        self.poll();
        let Self { probes, relay, .. } = self;
        let bytes = probes.shadow.cache_at(probes.caches);
        memory.resize(memory.len().max(bytes / 8), 0);
        memory[size_of::<State>() / 8..bytes / 8].fill(0);
        let progress = Progress { written: [0; TRACKED_VARIABLES], diverged: false };
        let mut running = Running { session: self, progress, panic: None };

        let state: &mut State =
            bytemuck::from_bytes_mut(bytemuck::cast_slice_mut(&mut memory[..size_of::<State>() / 8]));
        state.table = HookTable { relay, function: (answer as HookFunction as *const ()).expose_provenance() as u64 };
        state.session = (&raw mut running).expose_provenance() as u64;
        (state.fuel, state.workgroup, state.epoch) = (FUEL, u32::MAX, 0);
        enter(memory.as_mut_ptr().cast());
        if let Some(panic) = running.panic {
            panic::resume_unwind(panic);
        }
    }

    fn poll(&self) {
        let why = match self.deadline {
            _ if self.observer.is_stopped() => "was stopped",
            Some(deadline) if Instant::now() > deadline => "was still running when PUMICE_TIMEOUT had passed",
            _ => return,
        };
        panic::resume_unwind(Box::new(format!("the {} {why}", self.observer.name())));
    }
}

/// # Safety
/// `hooks` is the memory that [`Session::run`] has prepared, and `call` is valid.
unsafe extern "C" fn answer(hooks: *mut u8, call: *mut HookCall) {
    // SAFETY: the caller's promise. The shader is waiting, so nothing else uses the state or the session.
    let (state, mask, site) = unsafe { (&mut *hooks.cast::<State>(), (*call).mask, (*call).site) };
    // SAFETY: as above.
    let Running { session, progress, panic } =
        unsafe { &mut *ptr::with_exposed_provenance_mut(state.session as usize) };
    let probes = session.probes;
    let (planes_at, caches_at) = (probes.shadow.plane_at(0), probes.shadow.cache_at(0));
    // SAFETY: the planes and the caches follow the state, and are aligned.
    let (shadow, caches) = unsafe {
        (
            slice::from_raw_parts_mut(hooks.add(planes_at).cast(), (caches_at - planes_at) / 4),
            slice::from_raw_parts_mut(hooks.add(caches_at).cast(), probes.caches),
        )
    };
    let masks = iter::successors(Some(mask), |mask| Some(mask & (mask - 1)).filter(|&rest| rest != 0));
    let lanes = masks.map(|mask| Lane { call, lane: mask.trailing_zeros() as usize });
    let work = || Hook { session, site: &probes.sites[site as usize], progress, state, shadow, caches }.answer(lanes);
    *panic = panic::catch_unwind(AssertUnwindSafe(work)).err();
    // SAFETY: the caller's promise.
    unsafe { (*call).stop = panic.is_some().into() };
}

impl Hook<'_> {
    fn answer(&mut self, mut lanes: impl Iterator<Item = Lane>) {
        let mut first = || lanes.next().expect("a hook has a lane");
        match self.site.probe {
            Probe::Poll => {
                self.state.fuel = FUEL;
                self.session.poll();
            }
            Probe::Workgroup => self.start_workgroup(first()),
            Probe::Barrier => self.pass_barrier(first()),
            Probe::Fault(fault) => self.fault(first(), fault),
            Probe::Address { cache, bytes, access } => lanes.for_each(|lane| self.address(lane, cache, bytes, access)),
            Probe::Image { cache, usage } => lanes.for_each(|lane| self.image(lane, cache, usage)),
        }
    }
}
