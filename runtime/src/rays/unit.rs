//! The function through which shaders reach the ray unit.

use super::batch::Batch;
use super::query;
use super::structure::Walk;
use crate::pool;
use bytemuck::Pod;
use pumice_compiler::abi::{Context, Exchange, RayCall, RayContext, RayFault, RayService, WALK_BYTES};
use pumice_compiler::row_of;
use std::cell::Cell;
use std::{iter, slice};

const _: () = assert!(size_of::<Walk>() <= WALK_BYTES && align_of::<Walk>() <= 64);

/// One lane's words in a local of a waiting shader.
#[derive(Clone, Copy, Default)]
pub struct Column<'a> {
    /// From the lane's word in the first row on.
    words: &'a [Cell<u32>],
    step: u32,
    rows: u32,
}

impl<'a> Column<'a> {
    #[inline(always)]
    fn cells(self, row: usize, count: usize) -> impl Iterator<Item = &'a Cell<u32>> {
        assert!(row + count <= self.rows as usize);
        // SAFETY: `words` reaches the last of the rows.
        (row..row + count).map(move |row| unsafe { self.words.get_unchecked(row * self.step as usize) })
    }

    #[inline(always)]
    pub fn read<T: Pod>(self, row: usize) -> T {
        let mut value = T::zeroed();
        let bytes = bytemuck::bytes_of_mut(&mut value).as_chunks_mut::<4>().0;
        self.cells(row, bytes.len()).zip(bytes).for_each(|(cell, word)| *word = cell.get().to_ne_bytes());
        value
    }

    #[inline(always)]
    pub fn write<T: Pod>(self, row: usize, value: T) {
        let bytes = bytemuck::bytes_of(&value).as_chunks::<4>().0;
        self.cells(row, bytes.len()).zip(bytes).for_each(|(cell, word)| cell.set(u32::from_ne_bytes(*word)));
    }

    pub fn rows(self) -> u32 {
        self.rows
    }

    #[inline(always)]
    pub fn words(self) -> impl Iterator<Item = u32> {
        self.cells(0, self.rows as usize).map(Cell::get)
    }

    /// Overwrites the first rows, as far as both reach.
    #[inline(always)]
    pub fn update(self, words: impl IntoIterator<Item = u32>) {
        self.cells(0, self.rows as usize).zip(words).for_each(|(cell, word)| cell.set(word));
    }

    /// As [`Self::update`], with zeros in the remaining rows.
    #[inline(always)]
    pub fn fill(self, words: impl IntoIterator<Item = u32>) {
        let mut words = words.into_iter().fuse();
        self.cells(0, self.rows as usize).for_each(|cell| cell.set(words.next().unwrap_or(0)));
    }

    /// For the rows that start with an [`Exchange`]. Only a shader that checks itself looks at the fault.
    #[cold]
    pub fn note_fault(self, fault: RayFault, [first, second]: [u32; 2]) {
        self.write(row_of!(Exchange, fault), [fault as u32, first, second]);
    }
}

/// An active lane of a call.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    /// Within the batch.
    pub invocation: usize,
    pub rows: Column<'a>,
    pub data: Column<'a>,
}

/// The call of a subgroup that is waiting.
#[derive(Clone, Copy)]
pub struct Call<'a>(&'a RayCall);

impl<'a> Call<'a> {
    pub fn service(self) -> RayService {
        self.0.service
    }

    #[inline(always)]
    fn column(self, first: *mut u32, rows: u32, lane: usize) -> Column<'a> {
        let step = u32::from(self.0.lanes);
        // SAFETY: the call names a local of this many rows, and its shader does not run until the call is served.
        let local = unsafe { slice::from_raw_parts(first.cast::<Cell<u32>>(), rows as usize * step as usize) };
        Column { words: local.get(lane..).unwrap_or_default(), step, rows }
    }

    #[inline(always)]
    fn lane_numbers(self) -> impl Iterator<Item = usize> + Clone {
        let mut mask = self.0.mask;
        iter::from_fn(move || {
            let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            lane
        })
    }

    #[inline(always)]
    pub fn lanes(self) -> impl Iterator<Item = Lane<'a>> + Clone {
        let &RayCall { rows, data, row_count, data_row_count, first_invocation, .. } = self.0;
        self.lane_numbers().map(move |lane| Lane {
            invocation: first_invocation as usize + lane,
            rows: self.column(rows, row_count, lane),
            data: self.column(data, data_row_count, lane),
        })
    }
}

/// The call of a subgroup about its ray queries.
pub struct QueryCall<'a> {
    call: Call<'a>,
    /// Those of all lanes for the first query, then those for the second, and so on.
    pub walks: &'a mut [Walk],
}

impl<'a> QueryCall<'a> {
    pub fn service(&self) -> RayService {
        self.call.service()
    }

    pub fn subgroup_size(&self) -> usize {
        self.call.0.lanes.into()
    }

    /// The number and the rows of each active lane.
    #[inline(always)]
    pub fn lanes(&self) -> impl Iterator<Item = (usize, Column<'a>)> + use<'a> {
        let call = self.call;
        call.lane_numbers().map(move |lane| (lane, call.column(call.0.rows, call.0.row_count, lane)))
    }
}

/// # Safety
/// The arguments are as [`pumice_compiler::abi::RayFunction`] describes. The context of a ray-tracing stage comes from
/// [`Batch`].
pub unsafe extern "C" fn ray_function(context: *const Context, first: *mut RayCall, stride: usize, count: u32) {
    let calls = (0..count as usize).map(|index| first.wrapping_byte_add(index * stride));
    // SAFETY: the caller's promise. A call with a mask has all its fields.
    let calls = calls.filter(|&call| unsafe { (*call).mask } != 0).map(|call| Call(unsafe { &*call }));
    let Some(call) = calls.clone().next() else { return };
    if query::is_for_query(call.service()) {
        let count = call.0.data_row_count as usize * 4 / WALK_BYTES * usize::from(call.0.lanes);
        // SAFETY: the local is aligned, has this room for each walk, and is used for nothing else. Any bits are a walk.
        let walks = unsafe { slice::from_raw_parts_mut(call.0.data.cast(), count) };
        return pool::contain(|| query::serve(QueryCall { call, walks }));
    }
    // SAFETY: only a ray-tracing stage has the other services, and its batch is lent to it while it runs.
    let batch = unsafe { &mut *(*context.cast::<RayContext>()).batch.cast::<Batch>() };
    let mut is_served = false;
    pool::contain(|| {
        batch.serve(calls);
        is_served = true;
    });
    if !is_served {
        batch.tile.abandon();
    }
}
