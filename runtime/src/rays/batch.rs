//! Runs the invocations of a tile that want the same shader as one batch.
//!
//! A subgroup that calls another shader waits, and once all of its batch do, their calls are sorted by callee and run as new
//! batches. So a subgroup is full however its rays have scattered, and recursion is on the thread's own stack.

use super::pipeline::{RayPipeline, Record, ShaderIndex, Tables};
use super::trace::{self, Rays};
use super::unit::{Call, Column, Lane};
use crate::bindings::LiveBindings;
use pumice_compiler::abi::{Exchange, RayContext, RayFault, RayInputs, RayService, ShaderTable, StageRows};
use pumice_compiler::{STACK_BYTES, Scratch, Stage, row_of};
use std::cell::{Cell, RefCell};
use std::ptr;
use std::time::Instant;

/// Shaders that wait for one another. Real programs reach about 40.
const MOST_CALLS: u32 = 512;

/// Launches that run together, on one thread.
pub struct Tile<'a> {
    pub pipeline: &'a RayPipeline,
    tables: Tables,
    bindings: LiveBindings<'a>,
    launch_size: [u32; 3],
    launches: &'a [[u32; 3]],
    deadline: Option<Instant>,
    stack_start: usize,
    /// No more shaders start. Merely refusing the deepest call would leave a recursion that branches running for ever.
    is_abandoned: Cell<bool>,
}

#[derive(Clone, Copy, Default)]
pub struct Depth {
    /// The traces that are under way.
    pub rays: u32,
    /// The shaders that are waiting.
    calls: u32,
}

#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub shader: ShaderIndex,
    /// Within the tile.
    pub launch: u16,
    /// Within the batch's [`Rays`], if it has any.
    pub ray: u16,
    /// The device address of the data in the shader's record.
    pub record: u64,
    /// The caller's payload or callable data.
    pub payload: Column<'a>,
}

pub struct Batch<'a, 'r> {
    pub tile: &'a Tile<'a>,
    pub depth: Depth,
    stage: Stage,
    inputs: RayInputs,
    pub invocations: &'a [Invocation<'a>],
    rays: Option<&'a mut Rays<'r>>,
}

fn stack_position() -> usize {
    let marker = 0u8;
    ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl<'a> Tile<'a> {
    pub fn new(
        pipeline: &'a RayPipeline,
        tables: Tables,
        bindings: LiveBindings<'a>,
        launch_size: [u32; 3],
        launches: &'a [[u32; 3]],
        deadline: Option<Instant>,
    ) -> Self {
        let (stack_start, is_abandoned) = (stack_position(), Cell::new(false));
        Self { pipeline, tables, bindings, launch_size, launches, deadline, stack_start, is_abandoned }
    }

    pub fn abandon(&self) {
        self.is_abandoned.set(true);
    }

    /// A fault goes to the rows of the `caller`.
    #[inline]
    pub fn record(&self, table: ShaderTable, index: u32, caller: Column) -> Option<Record> {
        self.tables.record(self.pipeline, table, index, |fault, numbers| caller.note_fault(fault, numbers))
    }

    /// Runs at most a batch of invocations, of whichever shaders.
    pub fn run(&self, depth: Depth, invocations: &mut [Invocation], mut rays: Option<&mut Rays>) {
        thread_local!(static SPARE: RefCell<Vec<Scratch>> = RefCell::default());
        invocations.sort_by_key(|invocation| invocation.shader);
        let mut scratch = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        scratch.deadline = self.deadline;
        let batches = invocations.chunk_by(|first, second| first.shader == second.shader);
        for invocations in batches.take_while(|_| !self.is_abandoned.get()) {
            let &(stage, ref shader) = &self.pipeline.shaders[invocations[0].shader.0 as usize];
            let launches: Option<Vec<_>> =
                shader.observer().map(|_| invocations.iter().map(|it| self.launches[usize::from(it.launch)]).collect());
            let (inputs, depth) = (shader.interface().ray_inputs, Depth { calls: depth.calls + 1, ..depth });
            let mut batch = Batch { tile: self, depth, stage, inputs, invocations, rays: rays.as_deref_mut() };
            let mut context = RayContext {
                common: super::shader_context(self.bindings.get()),
                launch_size: self.launch_size,
                launches: launches.as_deref().map_or(ptr::null(), <[_]>::as_ptr),
                batch: (&raw mut batch).cast(),
            };
            assert!(invocations.len() <= pumice_compiler::abi::RAY_BATCH);
            context.common.count = invocations.len() as u32;
            // SAFETY: the bindings are live, the shader is of a ray-tracing stage, and the batch outlives the call.
            unsafe { shader.run(&context, &mut scratch) };
        }
        SPARE.with_borrow_mut(|spare| spare.push(scratch));
    }
}

impl Batch<'_, '_> {
    /// Serves one call that does not suspend, or those that all the waiting subgroups have made.
    pub fn serve<'c>(&mut self, calls: impl Iterator<Item = Call<'c>> + Clone) {
        let lanes = |service| calls.clone().filter(move |call| call.service() == service).flat_map(Call::lanes);
        let Some(first) = calls.clone().next() else { return };
        match first.service() {
            RayService::Receive => first.lanes().for_each(|lane| self.receive(lane)),
            RayService::ReceiveAttributes => first.lanes().for_each(|lane| {
                let ray = self.invocations[lane.invocation].ray;
                self.rays.iter().for_each(|rays| rays.give_attributes(ray, self.stage, lane.data));
            }),
            RayService::Deliver => first.lanes().for_each(|lane| self.deliver(lane)),
            RayService::Report => {
                let rays = self.rays.as_deref_mut().expect("an intersection shader has rays");
                rays.report(self.tile, self.depth, self.invocations, lanes(RayService::Report));
            }
            _ if self.is_too_deep() => {}
            _ => {
                trace::trace(self, lanes(RayService::Trace));
                self.execute(lanes(RayService::Execute));
            }
        }
    }

    fn is_too_deep(&self) -> bool {
        let Self { tile, depth, .. } = *self;
        if !tile.is_abandoned.get()
            && (depth.calls >= MOST_CALLS || tile.stack_start.abs_diff(stack_position()) > STACK_BYTES / 2)
        {
            let message =
                format_args!("shaders call each other {} deep, so their launches make no more calls", depth.calls);
            (tile.pipeline.reporter)(RayFault::Recursion.id(), &message);
            tile.abandon();
        }
        tile.is_abandoned.get()
    }

    #[inline(always)]
    fn receive(&self, Lane { invocation, rows, data }: Lane) {
        let Invocation { launch, ray, record, payload, .. } = self.invocations[invocation];
        if self.inputs.launch {
            rows.write(row_of!(StageRows, launch), self.tile.launches[usize::from(launch)]);
        }
        if self.inputs.record {
            rows.write(row_of!(StageRows, record), [record as u32, (record >> 32) as u32]);
        }
        data.fill(payload.words());
        if let Some(rays) = &self.rays {
            rays.give_inputs(ray, self.stage, self.inputs, rows);
            if data.rows() != payload.rows() && data.rows() != 0 {
                rays.caller(ray).note_fault(RayFault::Payload, [payload.rows(), data.rows()]);
            }
        }
    }

    #[inline(always)]
    fn deliver(&mut self, Lane { invocation, rows, data }: Lane) {
        let Invocation { ray, payload, .. } = self.invocations[invocation];
        payload.update(data.words());
        if let (Stage::AnyHit, Some(rays)) = (self.stage, &mut self.rays) {
            rays.take_verdict(ray, rows.read(row_of!(StageRows, verdict)));
        }
    }

    fn execute<'c>(&self, lanes: impl Iterator<Item = Lane<'c>>) {
        let callee = |Lane { invocation, rows, data }: Lane<'c>| {
            let record = self.tile.record(ShaderTable::Callable, rows.read(row_of!(Exchange, operands.index)), rows)?;
            let launch = self.invocations[invocation].launch;
            Some(Invocation { shader: record.group.main?, launch, ray: 0, record: record.data, payload: data })
        };
        self.tile.run(self.depth, &mut lanes.filter_map(callee).collect::<Vec<_>>(), None);
    }
}
