//! Ray queries. Their traversals lie in the shader's own memory, and each call takes those of a subgroup one step on.

use super::facts;
use super::structure::{self, Hit, Walk};
use super::unit::{Column, QueryCall};
use crate::settings::settings;
use pumice_compiler::abi::{Exchange, HitWords, MAX_LANES, QueryRows, RayFault, RayService};
use pumice_compiler::row_of;

pub fn is_for_query(service: RayService) -> bool {
    use RayService::*;
    match service {
        Proceed | Terminate | Confirm | Generate | ObjectRay | ObjectToWorld | WorldToObject | Vertices => true,
        Receive | ReceiveAttributes | Deliver | Trace | Execute | Report => false,
    }
}

/// The rows of one lane's query.
#[derive(Clone, Copy)]
struct Query<'a> {
    rows: Column<'a>,
    index: usize,
}

impl<'a> Query<'a> {
    #[inline(always)]
    fn new(rows: Column<'a>) -> Self {
        Self { rows, index: rows.read::<u32>(row_of!(Exchange, operands.index)) as usize }
    }

    #[inline(always)]
    fn row(self, row: usize) -> usize {
        (size_of::<Exchange>() + self.index * size_of::<QueryRows>()) / 4 + row
    }

    /// Starts the traversal if the shader has initialised the query since the last call.
    #[inline(always)]
    fn start(self, walk: &mut Walk, is_checked: bool) {
        if self.rows.read::<u32>(self.row(row_of!(QueryRows, is_new))) != 0 {
            self.rows.write(self.row(row_of!(QueryRows, is_new)), 0u32);
            let ray = self.rows.read(self.row(row_of!(QueryRows, ray)));
            if is_checked {
                facts::check_ray(&ray, self.rows);
            }
            walk.start(&facts::ray_of(ray));
        }
    }

    /// The types are SPIR-V's `RayQueryCandidateIntersectionType` and `RayQueryCommittedIntersectionType`.
    #[inline(always)]
    fn write_hit(self, walk: &Walk, hit: Option<&Hit>, is_committed: bool) {
        if let Some(hit) = hit {
            let kind = u32::from(is_committed) + u32::from(!hit.is_triangle());
            let row = row_of!(QueryRows, hits) + usize::from(is_committed) * size_of::<HitWords>() / 4;
            self.rows.write(self.row(row), HitWords { kind, ..facts::hit_words(walk, hit) });
        }
    }

    fn serve(self, service: RayService, walk: &mut Walk) {
        let is_triangle = walk.candidate().map(Hit::is_triangle);
        match service {
            RayService::Terminate => return walk.terminate(),
            RayService::Confirm if is_triangle == Some(true) => walk.confirm(),
            RayService::Generate if is_triangle == Some(false) => {
                let t: f32 = self.rows.read(row_of!(Exchange, operands.t));
                if !walk.generate(t) {
                    self.rows.note_fault(RayFault::GeneratedOutside, [t.to_bits(), 0]);
                }
            }
            RayService::Confirm => self.rows.note_fault(RayFault::WrongCandidate, [0; 2]),
            RayService::Generate => self.rows.note_fault(RayFault::WrongCandidate, [1, 0]),
            detail => {
                let is_committed = self.rows.read::<u32>(row_of!(Exchange, operands.kind)) != 0;
                let hit = if is_committed { walk.committed() } else { walk.candidate() };
                let is_checked = detail == RayService::Vertices && settings().check;
                if let Some(hit) = hit.filter(|hit| is_checked && walk.hides_vertices(hit)) {
                    self.rows.note_fault(RayFault::DataAccess, [walk.instance(hit).id, 0]);
                }
                return facts::write_detail(detail, walk, hit.unwrap_or(&bytemuck::Zeroable::zeroed()), self.rows);
            }
        }
        self.write_hit(walk, walk.committed(), true);
    }
}

pub fn serve(call: QueryCall) {
    let (size, service, is_checked) = (call.subgroup_size(), call.service(), settings().check);
    let queries = || call.lanes().map(|(lane, rows)| (lane, Query::new(rows)));
    let (starting, advancing, finishing) = (queries(), queries(), queries());
    let walks = call.walks;
    for (lane, query) in starting {
        let walk = &mut walks[query.index * size + lane];
        query.start(walk, is_checked);
        if service != RayService::Proceed {
            query.serve(service, walk);
        }
    }
    if service != RayService::Proceed {
        return;
    }
    // Nearly always, all lanes mean the same query of an array.
    let mut advancing = advancing.peekable();
    while let Some(&(_, Query { index, .. })) = advancing.peek() {
        let (mut lanes, mut count) = ([0; MAX_LANES], 0);
        while let Some((lane, _)) = advancing.next_if(|(_, query)| query.index == index) {
            lanes[count] = lane as u16;
            count += 1;
        }
        structure::advance(&mut walks[index * size..][..size], &lanes[..count]);
    }
    for (lane, query) in finishing {
        let walk = &walks[query.index * size + lane];
        query.rows.write(row_of!(Exchange, result), u32::from(walk.candidate().is_some()));
        query.write_hit(walk, walk.candidate(), false);
        query.write_hit(walk, walk.committed(), true);
        if is_checked {
            facts::check_walk(walk, query.rows);
        }
    }
}
