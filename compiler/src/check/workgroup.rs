//! The host's part in checking a workgroup: it starts each phase, and sees that every invocation has arrived.

use super::junk;
use super::session::{Hook, Lane};
use super::state::{ABSENT, EPOCH_SHIFT, LONG_AGO, RUNNING, TRACKED_VARIABLES, WAITING};
use std::{ptr, slice};

impl Hook<'_> {
    pub(super) fn start_workgroup(&mut self, lane: Lane) {
        let probes = self.session.probes;
        self.state.workgroup = lane.workgroup();
        if let Some(seed) = probes.shuffle {
            let start = ptr::with_exposed_provenance_mut::<u8>(lane.wide(0) as usize);
            // SAFETY: this is the shader's workgroup memory, and the shader is waiting.
            let shared = unsafe { slice::from_raw_parts_mut(start, probes.shared_bytes as usize) };
            for (index, bytes) in (0..).zip(shared.chunks_mut(8)) {
                bytes.copy_from_slice(&junk(seed, index).to_le_bytes()[..bytes.len()]);
            }
        }
        let (zeroed, undefined) =
            self.shadow[..probes.shadow.plane_words as usize].split_at_mut(probes.shadow.zeroed as usize);
        zeroed.fill(LONG_AGO);
        undefined.fill(0);
        self.progress.written[..probes.shadow.variables.len().min(TRACKED_VARIABLES)].fill(0);
        self.progress.diverged = false;
        self.start_phase();
    }

    pub(super) fn pass_barrier(&mut self, lane: Lane) {
        let invocations = self.session.workgroup_size.iter().product::<u32>() as usize;
        let here = self.state.arrivals[lane.invocation() as usize];
        let is_missing = |arrival: u32| (arrival != here) & (arrival != ABSENT);
        let arrivals = &self.state.arrivals[..invocations];
        // A fold without an early exit becomes vector code.
        if arrivals.iter().fold(false, |any, &arrival| any | is_missing(arrival)) {
            let missing = arrivals.iter().position(|&arrival| is_missing(arrival)).expect("there is one");
            let elsewhere = arrivals[missing].checked_sub(WAITING);
            self.divergent_barrier(
                lane,
                missing as u32,
                elsewhere.map(|site| &self.session.probes.sites[site as usize]),
            );
            self.progress.diverged = true;
        }
        for arrival in &mut self.state.arrivals[..invocations] {
            *arrival = if *arrival == ABSENT { ABSENT } else { RUNNING };
        }
        self.start_phase();
    }

    fn start_phase(&mut self) {
        let layout = &self.session.probes.shadow;
        let (writes, others) = self.shadow.split_at_mut(layout.plane_words as usize);
        self.state.epoch = self.state.epoch.checked_add(1 << EPOCH_SHIFT).unwrap_or_else(|| {
            writes.iter_mut().for_each(|tag| *tag = LONG_AGO.min(*tag));
            others.fill(0);
            1 << EPOCH_SHIFT
        });
        let progress = self.progress.written.iter_mut().zip(&mut self.state.initialized);
        for (variable, (written, initialized)) in layout.variables.iter().zip(progress) {
            let rest = &writes[(variable.start + *written) as usize..variable.end as usize];
            *written += rest.iter().take_while(|&&tag| tag != 0).count() as u32;
            *initialized = (variable.start + *written == variable.end).into();
        }
    }
}
