//! Takes the rays of a batch through traversal and through their hit and miss shaders.
//!
//! All rays advance until each has finished or needs a shader for a candidate. Those shaders then run as batches, and the
//! rays go on. Closest-hit and miss shaders come last, when all of them are known.

use super::batch::{Batch, Depth, Invocation, Tile};
use super::facts;
use super::pipeline::{Record, ShaderIndex};
use super::structure::{self, Hit, Walk};
use super::unit::{Column, Lane};
use crate::settings::settings;
use pumice_compiler::abi::{
    Exchange, HitWords, MAX_ATTRIBUTE_ROWS, Operands, RAY_BATCH, RayFault, RayInputs, RayService, RayWords,
    ShaderTable, StageRows, Verdict,
};
use pumice_compiler::{Stage, row_of};
use std::cell::RefCell;

/// `HitKindKHR` of a triangle. Intersection shaders have the kinds below 128.
const FRONT_FACE: u32 = 0xfe;
const BACK_FACE: u32 = 0xff;

struct RayState<'a> {
    /// The rows of the invocation that traces it, which keep its operands.
    caller: Column<'a>,
    payload: Column<'a>,
    launch: u16,
    /// Of the hit group whose intersection shader is running.
    any_hit: Option<ShaderIndex>,
    /// The distance and kind that the intersection shader offers.
    offered: (f32, u32),
    /// The kind of the committed intersection, if an intersection shader has given that.
    kind: u32,
    verdict: Verdict,
}

/// The hit attributes that an intersection shader gives.
type Attributes = [u32; MAX_ATTRIBUTE_ROWS];

/// The rays that one batch traces.
pub struct Rays<'a> {
    walks: &'a mut [Walk],
    states: Vec<RayState<'a>>,
    /// For each ray, those that are offered and those that are committed. Empty until an intersection is offered.
    attributes: Vec<[Attributes; 2]>,
}

pub fn trace<'c>(batch: &Batch, lanes: impl Iterator<Item = Lane<'c>>) {
    thread_local!(static SPARE: RefCell<Vec<Vec<Walk>>> = RefCell::default());
    let Batch { tile, depth, .. } = *batch;
    let mut walks = SPARE.with_borrow_mut(Vec::pop).unwrap_or_else(|| bytemuck::zeroed_vec(RAY_BATCH));
    let (mut states, flags, is_checked) = (Vec::with_capacity(RAY_BATCH), tile.pipeline.ray_flags(), settings().check);
    lanes.for_each(|Lane { invocation, rows, data }| {
        let ray: RayWords = rows.read(row_of!(Exchange, operands.ray));
        if is_checked {
            facts::check_ray(&RayWords { flags: ray.flags | flags, ..ray }, rows);
            if depth.rays >= tile.pipeline.recursion {
                rows.note_fault(RayFault::Recursion, [tile.pipeline.recursion, 0]);
            }
        }
        walks[states.len()].start(&facts::ray_of(RayWords { flags: ray.flags | flags, ..ray }));
        let (launch, verdict) = (batch.invocations[invocation].launch, Verdict::Accept);
        states.push(RayState {
            caller: rows,
            payload: data,
            launch,
            any_hit: None,
            offered: (0.0, 0),
            kind: 0,
            verdict,
        });
    });
    let (mut rays, mut depth) = (Rays { walks: &mut walks[..states.len()], states, attributes: Vec::new() }, depth);
    depth.rays += 1;
    rays.traverse(tile, depth);
    if is_checked {
        rays.walks.iter().zip(&rays.states).for_each(|(walk, state)| facts::check_walk(walk, state.caller));
    }
    let mut invocations = Vec::with_capacity(rays.states.len());
    invocations.extend((0..rays.states.len() as u16).filter_map(|ray| rays.last_shader(tile, ray)));
    tile.run(depth, &mut invocations, Some(&mut rays));
    SPARE.with_borrow_mut(|spare| spare.push(walks));
}

impl<'a> Rays<'a> {
    #[inline]
    fn invocation(&self, ray: u16, shader: ShaderIndex, record: u64) -> Invocation<'a> {
        let RayState { launch, payload, .. } = self.states[usize::from(ray)];
        Invocation { shader, launch, ray, record, payload }
    }

    #[inline]
    fn hit_record(&self, tile: &Tile, ray: u16, hit: &Hit) -> Option<Record> {
        let (walk, caller) = (&self.walks[usize::from(ray)], self.states[usize::from(ray)].caller);
        let Operands { record_offset, record_stride, .. } = caller.read(row_of!(Exchange, operands));
        let index = walk.instance(hit).record_offset.wrapping_add(hit.geometry.wrapping_mul(record_stride));
        tile.record(ShaderTable::Hit, index.wrapping_add(record_offset), caller)
    }

    fn traverse(&mut self, tile: &Tile, depth: Depth) {
        let (mut going, mut waiting) = (Vec::from_iter(0..self.states.len() as u16), Vec::new());
        while !going.is_empty() {
            structure::advance(self.walks, &going);
            going.retain(|&ray| {
                let candidate = self.walks[usize::from(ray)].candidate().copied();
                candidate.inspect(|hit| waiting.extend(self.meet_candidate(tile, ray, hit))).is_some()
            });
            tile.run(depth, &mut waiting, Some(self));
            for Invocation { ray, .. } in waiting.drain(..) {
                let (walk, verdict) = (&mut self.walks[usize::from(ray)], self.states[usize::from(ray)].verdict);
                if walk.candidate().is_some_and(Hit::is_triangle) && verdict != Verdict::Ignore {
                    walk.confirm();
                    if verdict == Verdict::Terminate {
                        walk.terminate();
                    }
                }
            }
        }
    }

    /// Gives the shader that decides about a candidate. Without one, a triangle is accepted and a box is passed over.
    fn meet_candidate(&mut self, tile: &Tile, ray: u16, hit: &Hit) -> Option<Invocation<'a>> {
        let record = self.hit_record(tile, ray, hit);
        let any_hit = record.and_then(|record| record.group.any_hit).filter(|_| !hit.is_opaque());
        self.states[usize::from(ray)].any_hit = any_hit;
        if hit.is_triangle() && any_hit.is_none() {
            self.walks[usize::from(ray)].confirm();
        }
        let shader = if hit.is_triangle() { any_hit } else { record?.group.intersection };
        Some(self.invocation(ray, shader?, record?.data))
    }

    /// The closest-hit or miss shader.
    #[inline]
    fn last_shader(&self, tile: &Tile, ray: u16) -> Option<Invocation<'a>> {
        let (walk, caller) = (&self.walks[usize::from(ray)], self.states[usize::from(ray)].caller);
        let record = match walk.committed() {
            Some(_) if walk.ray().flags & facts::SKIP_CLOSEST_HIT != 0 => None,
            Some(hit) => self.hit_record(tile, ray, hit),
            None => tile.record(ShaderTable::Miss, caller.read(row_of!(Exchange, operands.index)), caller),
        }?;
        Some(self.invocation(ray, record.group.main?, record.data))
    }

    /// Serves `OpReportIntersectionKHR` for some of a batch's `invocations`.
    pub fn report<'c>(
        &mut self,
        tile: &Tile,
        depth: Depth,
        invocations: &[Invocation],
        lanes: impl Iterator<Item = Lane<'c>> + Clone,
    ) {
        self.attributes.resize(self.states.len(), [[0; _]; 2]);
        let mut waiting = Vec::new();
        for Lane { invocation, rows, data } in lanes.clone() {
            let Invocation { ray, record, .. } = invocations[invocation];
            let Operands { t, kind, .. } = rows.read(row_of!(Exchange, operands));
            if kind > 127 {
                rows.note_fault(RayFault::HitKind, [kind, 0]);
            }
            let (walk, state) = (&self.walks[usize::from(ray)], &mut self.states[usize::from(ray)]);
            let is_within = walk.ray().t_min <= t && t <= walk.t_max();
            (state.offered, state.verdict) = ((t, kind), if is_within { Verdict::Accept } else { Verdict::Ignore });
            if is_within {
                let [offered, _] = &mut self.attributes[usize::from(ray)];
                offered.iter_mut().zip(data.words()).for_each(|(kept, word)| *kept = word);
                waiting.extend(state.any_hit.map(|shader| self.invocation(ray, shader, record)));
            }
        }
        tile.run(depth, &mut waiting, Some(self));
        for Lane { invocation, rows, .. } in lanes {
            let ray = usize::from(invocations[invocation].ray);
            let (walk, state) = (&mut self.walks[ray], &mut self.states[ray]);
            if state.verdict != Verdict::Ignore && walk.generate(state.offered.0) {
                (state.kind, self.attributes[ray][1]) = (state.offered.1, self.attributes[ray][0]);
                rows.write(row_of!(StageRows, hit.t), state.offered.0);
            }
            if state.verdict == Verdict::Terminate {
                walk.terminate();
            }
            let verdict = if walk.is_terminated() { Verdict::Terminate } else { state.verdict };
            rows.write(row_of!(Exchange, result), verdict as u32);
        }
    }

    /// The rows of the invocation that traces a ray.
    pub fn caller(&self, ray: u16) -> Column<'a> {
        self.states[usize::from(ray)].caller
    }

    pub fn take_verdict(&mut self, ray: u16, word: u32) {
        let verdict = [Verdict::Ignore, Verdict::Terminate].into_iter().find(|&verdict| verdict as u32 == word);
        self.states[usize::from(ray)].verdict = verdict.unwrap_or(Verdict::Accept);
    }

    /// The intersection that a shader is about.
    #[inline(always)]
    fn hit(&self, ray: u16, stage: Stage) -> Option<&Hit> {
        let walk = &self.walks[usize::from(ray)];
        if matches!(stage, Stage::Intersection | Stage::AnyHit) { walk.candidate() } else { walk.committed() }
    }

    #[inline(always)]
    pub fn give_inputs(&self, ray: u16, stage: Stage, inputs: RayInputs, rows: Column) {
        let (walk, state) = (&self.walks[usize::from(ray)], &self.states[usize::from(ray)]);
        if inputs.ray {
            rows.write(row_of!(StageRows, ray), state.caller.read::<RayWords>(row_of!(Exchange, operands.ray)));
        }
        let Some(hit) = self.hit(ray, stage) else {
            return rows.write(row_of!(StageRows, hit.t), walk.t_max());
        };
        if inputs.hit {
            let (t, kind) = match stage {
                _ if hit.is_triangle() => (hit.t, if hit.is_front_facing() { FRONT_FACE } else { BACK_FACE }),
                Stage::Intersection => (walk.t_max(), 0),
                Stage::AnyHit => state.offered,
                _ => (hit.t, state.kind),
            };
            rows.write(row_of!(StageRows, hit), HitWords { t, kind, ..facts::hit_words(walk, hit) });
        }
        let details = [
            (inputs.object_ray, RayService::ObjectRay),
            (inputs.object_to_world, RayService::ObjectToWorld),
            (inputs.world_to_object, RayService::WorldToObject),
            (inputs.vertices, RayService::Vertices),
        ];
        for (_, detail) in details.into_iter().filter(|&(is_used, _)| is_used) {
            facts::write_detail(detail, walk, hit, rows);
        }
    }

    #[inline(always)]
    pub fn give_attributes(&self, ray: u16, stage: Stage, data: Column) {
        match (self.hit(ray, stage), self.attributes.get(usize::from(ray))) {
            (Some(hit), Some(given)) if !hit.is_triangle() => data.fill(given[usize::from(stage != Stage::AnyHit)]),
            (hit, _) => data.fill(hit.map_or([0.0; 2], |hit| hit.barycentrics).map(f32::to_bits)),
        }
    }
}
