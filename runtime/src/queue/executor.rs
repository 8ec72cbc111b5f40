//! Executes command lists on the queue's thread.

use crate::bindings::LiveBindings;
use crate::command::{ByteCountDraw, Command, CommandList, IndirectDraws, Queries, QueryCopy};
use crate::compute::{Batch, Grid, Kernel};
use crate::graphics::RenderPass;
use crate::graphics::state::{
    Draw, DrawParameters, DrawState, FeedbackTarget, IndexBuffer, MAX_VERTEX_BUFFERS, MeshDraw, VertexBuffers,
};
use crate::host;
use crate::memory::MemoryRange;
use crate::pool;
use crate::query::{Counters, QueryKind};
use crate::rays::pipeline::RayPipeline;
use crate::rays::structure::{DeviceSpace, PoolWorkers};
use crate::settings::settings;
use crate::sync::{DeviceLost, Monitor};
use pumice_compiler::abi::Bindings;
use std::sync::Arc;
use std::time::Instant;

static NO_VERTEX_BUFFERS: VertexBuffers = [MemoryRange::EMPTY; MAX_VERTEX_BUFFERS];

/// What the `Set` commands of one list have given.
#[derive(Default)]
struct Bound<'a> {
    bindings: Bindings<'a>,
    kernel: Option<&'a Kernel>,
    ray_pipeline: Option<&'a RayPipeline>,
    state: Option<&'a DrawState>,
    vertex_buffers: Option<&'a VertexBuffers>,
    indices: IndexBuffer,
}

/// The state that lasts across the lists of one submission.
pub(super) struct Executor<'a> {
    monitor: &'a Monitor,
    pass: Option<RenderPass<'a>>,
    /// They are run before any command that could see their effects.
    dispatches: Batch<'a>,
    /// Whether conditional rendering is active and its condition has failed.
    skipping: bool,
    counters: Counters,
    /// Each active query, with the counters when it began.
    queries: Vec<(&'a Queries, Counters)>,
}

impl<'a> Executor<'a> {
    pub fn new(monitor: &'a Monitor) -> Self {
        let (dispatches, counters) = (Batch::default(), Counters::default());
        Self { monitor, pass: None, dispatches, skipping: false, counters, queries: Vec::new() }
    }

    /// Panics if the list is not one that a valid application could have recorded.
    ///
    /// # Safety
    /// As for [`super::QueueThread::submit`].
    pub unsafe fn run(&mut self, list: &'a CommandList) -> Result<(), DeviceLost> {
        let mut bound = Bound::default();
        let timeout = settings().timeout;
        for command in list.commands() {
            if self.monitor.is_lost() {
                return Err(DeviceLost::Stopped);
            }
            if !self.dispatches.is_empty() && !may_overtake_dispatches(command) {
                self.dispatches.run();
            }
            if let Some(timeout) = timeout {
                pool::set_deadline(Instant::now().checked_add(timeout));
            }
            match command {
                Command::SetDescriptorSets(index) => bound.bindings.sets = list.sets(*index),
                Command::SetPushConstants(offset) => bound.bindings.push_constants = list.push_constants(*offset),
                Command::SetKernel(kernel) => bound.kernel = Some(kernel),
                Command::SetRayPipeline(pipeline) => bound.ray_pipeline = Some(pipeline),
                Command::SetDrawState(state) => bound.state = Some(state),
                Command::SetVertexBuffers(buffers) => bound.vertex_buffers = Some(buffers),
                Command::SetIndexBuffer(indices) => bound.indices = *indices,
                Command::SetRestartIndex(index) => bound.indices.custom_restart = Some(*index),

                Command::BeginCondition { value, inverted } => self.skipping = (value.read::<u32>(0) == 0) != *inverted,
                Command::EndCondition => self.skipping = false,
                Command::Dispatch(_)
                | Command::DispatchIndirect(_)
                | Command::Draw { .. }
                | Command::DrawIndirect(_)
                | Command::DrawByteCount(_)
                | Command::DrawMeshes(_)
                | Command::DrawMeshesIndirect(_)
                | Command::ClearAttachments(_)
                    if self.skipping => {}

                // SAFETY: the caller's promise, here and in the arms below.
                Command::Dispatch(grid) => unsafe { self.dispatch(&bound, *grid) },
                // SAFETY: as above.
                Command::DispatchIndirect(memory) => unsafe {
                    self.dispatch(&bound, Grid { base: [0; 3], count: memory.read(0) });
                },
                // SAFETY: as above.
                Command::Draw { indexed, parameters } => unsafe { self.draw(&bound, *indexed, *parameters) },
                // SAFETY: as above.
                Command::DrawIndirect(draws) => read_indirect(draws).for_each(|parameters| unsafe {
                    self.draw(&bound, draws.indexed, parameters);
                }),
                // SAFETY: as above.
                Command::DrawByteCount(draw) => unsafe { self.draw(&bound, false, read_byte_count(draw)) },
                Command::TraceRays(launches) => {
                    let pipeline = bound.ray_pipeline.expect("rays are traced without a pipeline");
                    // SAFETY: as above.
                    launches.run(pipeline, unsafe { LiveBindings::new(bound.bindings) });
                }
                // SAFETY: as above.
                Command::DrawMeshes(grid) => unsafe { self.draw_meshes(&bound, *grid, None) },
                // SAFETY: as above.
                Command::DrawMeshesIndirect(draws) => read_mesh_draws(draws).for_each(|(grid, index)| unsafe {
                    self.draw_meshes(&bound, grid, Some(index));
                }),
                // SAFETY: as above.
                Command::Execute(secondary) => unsafe { self.run(secondary)? },

                Command::BeginRendering(rendering) => self.pass = Some(RenderPass::begin(rendering)),
                Command::ClearAttachments(it) => self.pass().clear_attachments(&it.clears, &it.rects),
                Command::BeginFeedback { buffers, counters } => {
                    self.pass().begin_transform_feedback(std::array::from_fn(|index| FeedbackTarget {
                        memory: buffers[index],
                        offset: counters[index].map_or(0, |counter| counter.read(0)),
                    }));
                }
                Command::EndFeedback(counters) => {
                    for (target, counter) in self.pass().end_transform_feedback().iter().flatten().zip(**counters) {
                        counter.inspect(|counter| counter.write(0, target.offset));
                    }
                }
                Command::EndRendering => {
                    self.counters.graphics += self.pass.take().expect("no render pass to end").end()
                }
                Command::Transfer(transfer) => transfer.run(),
                Command::IndirectTransfers(all) => {
                    for index in 0..all.count {
                        (all.transfer)(index).unwrap_or_else(|fault| panic!("indirect copy {index}: {fault}")).run();
                    }
                }
                Command::Structures(work) => work.run(&DeviceSpace, &PoolWorkers, &|address| address),

                Command::Barrier => self.flush(),
                Command::SetEvent(event) => {
                    self.flush();
                    self.monitor.signal(event, 1);
                }
                Command::ResetEvent(event) => event.reset(),
                Command::WaitEvent(event) => {
                    self.flush();
                    self.monitor.wait(|| event.is_set())?;
                }

                Command::ResetQueries(queries) => queries.pool.reset(queries.range.clone()),
                Command::BeginQuery(queries) => {
                    self.flush();
                    self.queries.push((queries, self.counters));
                }
                Command::EndQuery(queries) => self.end_query(queries),
                Command::WriteTimestamp(queries) => {
                    self.flush();
                    self.finish_queries(queries, &[host::timestamp()]);
                }
                Command::WriteStructureProperty(it) => {
                    let QueryKind::Structure(property) = it.query.pool.kind() else {
                        panic!("a structure's property is written to another kind of query")
                    };
                    self.finish_queries(&it.query, &[property.of(it.structure, &it.reporter)]);
                }
                Command::CopyQueryResults(copy) => self.copy_results(copy)?,
            }
        }
        self.dispatches.run();
        Ok(())
    }

    fn pass(&mut self) -> &mut RenderPass<'a> {
        self.pass.as_mut().expect("a command needs a render pass, and none has begun")
    }

    fn flush(&mut self) {
        if let Some(pass) = &mut self.pass {
            pass.flush();
            self.counters.graphics += pass.take_statistics();
        }
    }

    /// # Safety
    /// As for [`Self::run`].
    unsafe fn dispatch(&mut self, bound: &Bound<'a>, grid: Grid) {
        let kernel = bound.kernel.expect("a dispatch has no pipeline");
        // SAFETY: the caller's promise, and the dispatch is run before the list ends.
        let invocations = self.dispatches.add(kernel, unsafe { LiveBindings::new(bound.bindings) }, grid);
        self.counters.compute_invocations = self.counters.compute_invocations.wrapping_add(invocations);
        // A timeout is for one command.
        if settings().timeout.is_some() {
            self.dispatches.run();
        }
    }

    /// # Safety
    /// As for [`Self::run`].
    #[inline]
    unsafe fn draw(&mut self, bound: &Bound<'a>, indexed: bool, parameters: DrawParameters) {
        if parameters.count == 0 || parameters.instance_count == 0 {
            return;
        }
        let state = bound.state.expect("a draw has no pipeline");
        // SAFETY: the caller's promise lasts until the submission is complete, and by then the pass has ended.
        let bindings = unsafe { LiveBindings::new(bound.bindings) };
        let vertex_buffers = bound.vertex_buffers.unwrap_or(&NO_VERTEX_BUFFERS);
        let draw = Draw { state, bindings, vertex_buffers, indices: indexed.then_some(bound.indices), parameters };
        self.pass().draw(draw);
    }

    /// `indirect` is the draw's index in an indirect buffer.
    ///
    /// # Safety
    /// As for [`Self::run`].
    unsafe fn draw_meshes(&mut self, bound: &Bound<'a>, grid: [u32; 3], indirect: Option<u32>) {
        let (state, draw_index) = (bound.state.expect("a draw has no pipeline"), indirect.unwrap_or(0));
        // SAFETY: the caller's promise lasts until the submission is complete, and by then the pass has ended.
        let bindings = unsafe { LiveBindings::new(bound.bindings) };
        self.pass().draw_meshes(MeshDraw { state, bindings, grid, draw_index, is_indirect: indirect.is_some() });
    }

    fn end_query(&mut self, queries: &Queries) {
        self.flush();
        let same =
            |begun: &Queries| Arc::ptr_eq(&begun.pool, &queries.pool) && begun.range.start == queries.range.start;
        let position = self.queries.iter().position(|(begun, _)| same(begun)).expect("a query ends that has not begun");
        let (_, at_start) = self.queries.swap_remove(position);
        let kind = queries.pool.kind();
        let values: Vec<u64> = kind
            .read(&self.counters, queries.stream)
            .iter()
            .zip(kind.read(&at_start, queries.stream))
            .map(|(end, start)| end.wrapping_sub(start))
            .collect();
        self.finish_queries(queries, &values);
    }

    fn finish_queries(&self, queries: &Queries, values: &[u64]) {
        queries.pool.finish(queries.range.clone(), values);
        self.monitor.notify();
    }

    fn copy_results(&self, copy: &QueryCopy) -> Result<(), DeviceLost> {
        let write = |offset, bytes: &[u8]| copy.destination.write_bytes(offset, bytes);
        copy.queries.pool.results(self.monitor, copy.queries.range.clone(), copy.stride, copy.flags, write).map(|_| ())
    }
}

fn may_overtake_dispatches(command: &Command) -> bool {
    use Command::*;
    matches!(command, SetDescriptorSets(_) | SetPushConstants(_) | SetKernel(_) | Dispatch(_) | Barrier)
}

fn draw_count(draws: &IndirectDraws) -> u32 {
    draws.count.map_or(draws.max_count, |count| count.read::<u32>(0).min(draws.max_count))
}

/// The grid and the index of each draw in an indirect buffer, as far as the buffer reaches.
fn read_mesh_draws(draws: &IndirectDraws) -> impl Iterator<Item = ([u32; 3], u32)> {
    (0..draw_count(draws))
        .map_while(|index| Some((draws.commands.try_read(index as usize * draws.stride as usize)?, index)))
}

/// The draws in an indirect buffer, as far as the buffer reaches.
fn read_indirect(draws: &IndirectDraws) -> impl Iterator<Item = DrawParameters> {
    (0..draw_count(draws)).map_while(|draw_index| {
        let offset = draw_index as usize * draws.stride as usize;
        let [count, instance_count, first, vertex_offset, first_instance] = if draws.indexed {
            draws.commands.try_read::<[u32; 5]>(offset)?
        } else {
            let [count, instance_count, first, first_instance] = draws.commands.try_read::<[u32; 4]>(offset)?;
            [count, instance_count, first, 0, first_instance]
        };
        Some(DrawParameters {
            count,
            first,
            vertex_offset: vertex_offset as i32,
            instance_count,
            first_instance,
            draw_index,
        })
    })
}

fn read_byte_count(draw: &ByteCountDraw) -> DrawParameters {
    let count = draw.counter.read::<u32>(0).saturating_sub(draw.counter_offset).checked_div(draw.stride).unwrap_or(0);
    DrawParameters {
        count,
        instance_count: draw.instance_count,
        first_instance: draw.first_instance,
        ..Default::default()
    }
}
