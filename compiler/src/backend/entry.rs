//! The loops around a shader's body: over workgroups, over subgroups, and over the phases between barriers.
//!
//! At a barrier a subgroup notes in its frame where to resume, and gives way to the next. The workgroup goes round until
//! none is waiting, so a barrier that only some subgroups reach cannot hang it. A subgroup that traces a ray waits in the
//! same way, and the ray unit serves the whole batch between two rounds.

use super::{Emitter, MEMORY, Reg, Regs, SCRATCH_ALIGN, SHARED_AT};
use crate::Stage;
use crate::abi::{BATCH, Context, ImageCall, Primitive, Quad, RayCall};
use crate::ir::{self, Op, QuadSource};
use crate::program::Program;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, JumpTableData, types};
use cranelift_frontend::{FunctionBuilder, Variable};
use rustc_hash::FxHashMap;
use std::mem::offset_of;

/// A frame starts with the number of the barrier that its subgroup waits at, or 0 once it has finished.
const RESUME_AT: i32 = 0;
/// A word that inactive lanes may write instead of a local.
pub const DISCARD_AT: usize = 4;
const FRAME_HEADER: usize = 8;

/// Where in its frame a subgroup has the `ImageCall` of a request.
pub fn request_at(slot: u8) -> usize {
    SCRATCH_ALIGN + usize::from(slot) * size_of::<ImageCall>()
}

pub struct State {
    pub context: Reg,
    pub scratch: Reg,
    pub tables: Reg,
    pub frame_stride: Reg,
    pub workgroup: Variable,
    pub subgroup: Variable,
    pub frame: Variable,
    /// For each quad of the subgroup, the pointers that a block has read through.
    quad_pointers: FxHashMap<(Option<clif::Block>, QuadSource), Regs>,
    /// The most image requests that a subgroup makes before a barrier, and those since the last one.
    pub request_slots: u8,
    pub requests_made: u8,
    uses_rays: bool,
    /// Whether subgroups wait for the ray unit.
    waits_for_rays: bool,
    stage: Stage,
    /// In a workgroup or a full batch.
    subgroups: usize,
    /// Those that go through their barriers together.
    together: usize,
    frames_at: usize,
    phases: Option<Phases>,
}

/// Variables, each with its type and its place in the frame.
pub struct SavedControl(Vec<(Variable, clif::Type, i32)>);

struct Phases {
    /// Where a subgroup goes to give way.
    next_subgroup: clif::Block,
    /// Whether any subgroup has stopped at a barrier in this round.
    waiting: Variable,
    /// The code after each barrier.
    resumptions: Vec<clif::Block>,
}

impl State {
    pub fn new(f: &mut FunctionBuilder, shader: &Program) -> Self {
        let block = f.create_block();
        f.append_block_params_for_function_params(block);
        f.switch_to_block(block);
        f.seal_block(block);
        let &[context, scratch, tables, frame_stride] = f.block_params(block) else { unreachable!("see `Entry`") };
        let phases = ir::contains(&shader.function.body, &Op::suspends).then(|| Phases {
            next_subgroup: f.create_block(),
            waiting: f.declare_var(types::I32),
            resumptions: Vec::new(),
        });
        let invocations = if shader.stage.has_workgroups() {
            shader.interface.workgroup_size.iter().product()
        } else {
            shader.stage.batch()
        };
        let mut request_slots = 0;
        ir::walk_insts(&shader.function.body, &mut |inst| {
            if let Op::ImageRequest { slot, .. } = inst.op {
                request_slots = request_slots.max(slot + 1);
            }
        });
        // Image requests leave no real barrier, and those of more than a batch would not fit the first-level cache.
        let together = if request_slots > 0 { invocations.min(BATCH as u32) } else { invocations };
        Self {
            context,
            scratch,
            tables,
            frame_stride,
            workgroup: f.declare_var(types::I32),
            subgroup: f.declare_var(types::I32),
            frame: f.declare_var(types::I64),
            quad_pointers: FxHashMap::default(),
            uses_rays: ir::contains(&shader.function.body, &|op| matches!(op, Op::Rays(_))),
            waits_for_rays: ir::contains(&shader.function.body, &|op| matches!(op, Op::Rays(_)) && op.suspends()),
            stage: shader.stage,
            request_slots,
            requests_made: 0,
            subgroups: invocations.div_ceil(shader.interface.lanes) as usize,
            together: together.div_ceil(shader.interface.lanes) as usize,
            frames_at: (SHARED_AT + shader.shared_bytes as usize).next_multiple_of(SCRATCH_ALIGN),
            phases,
        }
    }

    /// The part of a frame that comes before its locals.
    pub fn frame_header(&self) -> usize {
        self.ray_call_at() + if self.uses_rays { size_of::<RayCall>() } else { 0 }
    }

    pub fn ray_call_at(&self) -> usize {
        if self.request_slots > 0 { request_at(self.request_slots) } else { FRAME_HEADER }
    }

    /// Without barriers, subgroups run one after another in the same frame.
    pub fn scratch_bytes(&self, frame_bytes: usize) -> usize {
        self.frames_at + frame_bytes * if self.phases.is_some() { self.together } else { 1 }
    }
}

impl Emitter<'_> {
    pub fn shader(&mut self) {
        let done = self.f.create_block();
        let count = self.f.ins().load(types::I32, MEMORY, self.entry.context, offset_of!(Context, count) as i32);
        self.go_on_if(count, done);
        self.activate_everyone();
        self.first_frame();
        self.body(&self.function.prologue);
        let lanes = self.lanes as i64;
        match self.entry.stage {
            Stage::Compute => self.count(self.entry.workgroup, count, Self::workgroup),
            Stage::TessellationControl | Stage::Task | Stage::Mesh => self.workgroup(),
            stage => {
                let per_subgroup = if stage == Stage::Fragment { lanes / 4 } else { lanes };
                let rounded = self.f.ins().iadd_imm_s(count, per_subgroup - 1);
                let subgroups = self.f.ins().ushr_imm_u(rounded, i64::from(per_subgroup.ilog2()));
                let first = self.f.ins().iconst(types::I32, 0);
                self.subgroups(first, subgroups);
            }
        }
        self.jump(done, &[]);
        self.enter(done);
        self.f.ins().return_(&[]);
    }

    fn first_frame(&mut self) {
        let frame = self.f.ins().iadd_imm_s(self.entry.scratch, self.entry.frames_at as i64);
        self.f.def_var(self.entry.frame, frame);
    }

    fn set(&mut self, variable: Variable, value: i64) {
        let value = self.f.ins().iconst(types::I32, value);
        self.f.def_var(variable, value);
    }

    /// Adds 1 to `counter`, and goes back to `again` while it is below `end`.
    fn advance(&mut self, counter: Variable, end: Reg, again: clif::Block) {
        let before = self.f.use_var(counter);
        let now = self.f.ins().iadd_imm_s(before, 1);
        self.f.def_var(counter, now);
        let finished = self.f.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, now, end);
        self.go_on_if(finished, again);
    }

    /// Runs `body` with `counter` from 0 to below `end`, which is at least 1.
    fn count(&mut self, counter: Variable, end: Reg, body: impl FnOnce(&mut Self)) {
        let header = self.f.create_block();
        self.set(counter, 0);
        self.jump(header, &[]);
        self.f.switch_to_block(header);
        body(self);
        self.advance(counter, end, header);
        self.f.seal_block(header);
    }

    fn subgroup_body(&mut self) {
        self.activate_everyone();
        if !self.body(&self.function.body) {
            // The shader never ends, but what follows must be somewhere.
            let unreachable = self.f.create_block();
            self.enter(unreachable);
        }
    }

    fn workgroup(&mut self) {
        let State { subgroups, together, .. } = self.entry;
        let (first, all) = (self.f.ins().iconst(types::I32, 0), self.f.ins().iconst(types::I32, subgroups as i64));
        if together == subgroups {
            return self.subgroups(first, all);
        }
        let (part, parts) = (self.f.declare_var(types::I32), subgroups.div_ceil(together));
        let parts = self.f.ins().iconst(types::I32, parts as i64);
        self.count(part, parts, |this| {
            let part = this.f.use_var(part);
            let first = this.f.ins().imul_imm_s(part, together as i64);
            let end = this.f.ins().iadd_imm_s(first, together as i64);
            let end = this.f.ins().umin(end, all);
            this.subgroups(first, end);
        });
    }

    /// Runs the subgroups from `first` to below `end`. Without barriers, `first` is 0.
    fn subgroups(&mut self, first: Reg, end: Reg) {
        let Some(Phases { next_subgroup, waiting, .. }) = self.entry.phases else {
            return self.count(self.entry.subgroup, end, Self::subgroup_body);
        };
        let [round, dispatch, resume] = [(); 3].map(|()| self.f.create_block());
        let first_round = self.f.declare_var(types::I32);
        self.set(first_round, 1);
        self.jump(round, &[]);

        self.f.switch_to_block(round);
        self.f.def_var(self.entry.subgroup, first);
        self.set(waiting, 0);
        self.first_frame();
        self.jump(dispatch, &[]);

        self.f.switch_to_block(dispatch);
        self.f.ensure_inserted_block();
        // It leads to the code after each barrier, and so must be laid out before that.
        self.f.insert_block_after(resume, dispatch);
        let starting = self.f.use_var(first_round);
        self.go_on_if(starting, resume);
        self.subgroup_body();
        if self.entry.waits_for_rays {
            self.withdraw_ray_call();
        }
        self.give_way(0, next_subgroup);

        self.enter(resume);
        let resumptions = self.entry.phases.as_mut().map(|phases| std::mem::take(&mut phases.resumptions));
        self.resume(next_subgroup, &resumptions.unwrap_or_default());

        self.enter(next_subgroup);
        let frame = self.f.use_var(self.entry.frame);
        let frame = self.f.ins().iadd(frame, self.entry.frame_stride);
        self.f.def_var(self.entry.frame, frame);
        self.advance(self.entry.subgroup, end, dispatch);
        self.set(first_round, 0);
        let waiting = self.f.use_var(waiting);
        let finished = self.f.create_block();
        self.go_on_if(waiting, finished);
        let count = self.f.ins().isub(end, first);
        for slot in 0..self.entry.request_slots {
            self.call_image_unit(
                (self.entry.scratch, self.entry.frames_at + request_at(slot)),
                self.entry.frame_stride,
                count,
            );
        }
        if self.entry.waits_for_rays {
            let first = (self.entry.scratch, self.entry.frames_at + self.entry.ray_call_at());
            self.call_ray_unit(first, self.entry.frame_stride, count);
        }
        self.jump(round, &[]);
        self.enter(finished);
        self.f.seal_block(dispatch);
        self.f.seal_block(round);
    }

    fn resume(&mut self, finished: clif::Block, resumptions: &[clif::Block]) {
        let frame = self.f.use_var(self.entry.frame);
        let barrier = self.f.ins().load(types::I32, MEMORY, frame, RESUME_AT);
        let calls: Vec<_> =
            [finished].iter().chain(resumptions).map(|&block| self.f.func.dfg.block_call(block, &[])).collect();
        let default = self.f.func.dfg.block_call(finished, &[]);
        let table = self.f.create_jump_table(JumpTableData::new(default, &calls));
        self.f.ins().br_table(barrier, table);
        resumptions.iter().for_each(|&block| self.f.seal_block(block));
    }

    fn give_way(&mut self, barrier: usize, next_subgroup: clif::Block) {
        self.withdraw_other_requests();
        let (frame, barrier) = (self.f.use_var(self.entry.frame), self.f.ins().iconst(types::I32, barrier as i64));
        self.f.ins().store(MEMORY, barrier, frame, RESUME_AT);
        self.jump(next_subgroup, &[]);
    }

    /// IR values have been saved by their own instructions. This keeps the state of the open constructs.
    pub fn save_control(&mut self) -> SavedControl {
        let mut variables: Vec<Variable> = self.open.iter().flat_map(|construct| construct.variables()).collect();
        if !self.mask.full {
            variables.extend(self.mask.variable.variables());
        }
        let frame = self.f.use_var(self.entry.frame);
        let save = |variable| {
            let value = self.f.use_var(variable);
            let ty = self.f.type_of(value);
            let offset = self.reserve(ty.bytes() as usize) as i32;
            self.f.ins().store(MEMORY, value, frame, offset);
            (variable, ty, offset)
        };
        SavedControl(variables.into_iter().map(save).collect())
    }

    pub fn suspend(&mut self) {
        let (saved, resumption) = (self.save_control(), self.f.create_block());
        let phases = self.entry.phases.as_mut().expect("the shader has phases");
        phases.resumptions.push(resumption);
        let (number, waiting, next_subgroup) = (phases.resumptions.len(), phases.waiting, phases.next_subgroup);
        self.set(waiting, 1);
        self.give_way(number, next_subgroup);

        self.f.switch_to_block(resumption);
        self.restore_control(saved);
    }

    pub fn restore_control(&mut self, SavedControl(saved): SavedControl) {
        let frame = self.f.use_var(self.entry.frame);
        for (variable, ty, offset) in saved {
            let value = self.f.ins().load(ty, MEMORY, frame, offset);
            self.f.def_var(variable, value);
        }
        if self.mask.full {
            self.activate_everyone();
        }
    }

    /// No register lasts across a barrier, so each block finds the pointers that it needs.
    pub fn quad_pointers(&mut self, source: QuadSource) -> Regs {
        let key = (self.f.current_block(), source);
        if let Some(pointers) = self.entry.quad_pointers.get(&key) {
            return pointers.clone();
        }
        let mut follow = |from: QuadSource, field: usize| -> Regs {
            let pointers = self.quad_pointers(from);
            pointers.iter().map(|&pointer| self.f.ins().load(types::I64, MEMORY, pointer, field as i32)).collect()
        };
        let pointers = match source {
            QuadSource::Vertex(vertex) => {
                follow(QuadSource::Primitive, offset_of!(Primitive, vertices) + 8 * usize::from(vertex))
            }
            QuadSource::Primitive => follow(QuadSource::Quad, offset_of!(Quad, primitive)),
            QuadSource::Quad => {
                let subgroup = self.f.use_var(self.entry.subgroup);
                let subgroup = self.f.ins().uextend(types::I64, subgroup);
                let offset = self.f.ins().imul_imm_s(subgroup, (self.lanes / 4 * size_of::<Quad>()) as i64);
                let all = self.f.ins().load(types::I64, MEMORY, self.entry.context, crate::abi::QUADS_AT as i32);
                let first = self.f.ins().iadd(all, offset);
                (0..self.lanes / 4)
                    .map(|quad| self.f.ins().iadd_imm_s(first, (quad * size_of::<Quad>()) as i64))
                    .collect()
            }
        };
        self.entry.quad_pointers.insert(key, pointers.clone());
        pointers
    }
}
