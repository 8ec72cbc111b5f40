//! The outputs that transform feedback captures.

use super::{Entry, Length};
use crate::spirv::{Holds, Id};
use crate::validate::checker::{Checker, check};
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::{Decoration, ExecutionMode, StorageClass};
use std::ops::Range;

/// An output, or a member of one, that has an `Offset`.
pub struct Capture {
    pub variable: Id,
    pub buffer: Option<u32>,
    pub stride: Option<u32>,
    pub stream: u32,
    pub bytes: Range<u64>,
    holds: Holds,
    is_member: bool,
}

/// The captures of each variable stay together, in the order of its members.
pub fn captures(c: Checker, entry: &Entry, length: Length) -> Vec<Capture> {
    let mut captures = Vec::new();
    let capturing = entry.mode(ExecutionMode::Xfb).is_some();
    for Variable { id, ty, .. } in entry.listed_in(StorageClass::Output).filter(|_| capturing) {
        let block = c.types.innermost(ty);
        let capture = |ty, member: Option<u32>| {
            let own = |decoration| c.module.decoration(if member.is_some() { block } else { id }, member, decoration);
            let inherited = |decoration| own(decoration).or_else(|| c.module.decoration(id, None, decoration));
            let offset = u64::from(own(Decoration::Offset)?);
            Some(Capture {
                variable: id,
                buffer: inherited(Decoration::XfbBuffer),
                stride: inherited(Decoration::XfbStride),
                stream: inherited(Decoration::Stream).unwrap_or(0),
                bytes: offset..offset + c.packed_bytes(ty, length),
                holds: c.types.holds(ty),
                is_member: member.is_some(),
            })
        };
        match capture(ty, None) {
            Some(whole) => captures.push(whole),
            None if c.spend(c.members(block).len()) => {
                captures.extend((0..).zip(c.members(block)).filter_map(|(index, ty)| capture(ty, Some(index))));
            }
            None => break,
        }
    }
    captures
}

pub fn check(c: Checker, entry: &Entry, length: Length) {
    let mut captures = captures(c, entry, length);
    captures.iter().for_each(|capture| check_one(c, capture));
    for block in captures.chunk_by(|a, b| a.variable == b.variable).filter(|block| block[0].is_member) {
        let Capture { variable, buffer, stride, bytes: Range { start, .. }, .. } = block[0];
        let together = block.iter().all(|member| member.buffer == buffer);
        check!(c, together, Rule::CaptureBlock, variable, "the block's members go to different buffers");
        if block.iter().any(|member| member.holds.any(Holds::BITS64)) {
            let stride = stride.unwrap_or(0);
            check!(
                c,
                start % 8 == 0,
                Rule::WideCaptureStart,
                variable,
                "the block has 64-bit data, but starts at offset {start}"
            );
            check!(
                c,
                stride % 8 == 0,
                Rule::WideCaptureSize,
                variable,
                "the block has 64-bit data, but takes {stride} bytes a vertex"
            );
        }
    }
    captures.sort_by_key(|capture| (capture.buffer, capture.bytes.start));
    for [before, after] in captures.array_windows() {
        let Some(buffer) = after.buffer.filter(|_| before.buffer == after.buffer) else { continue };
        let faults = [
            (before.stride != after.stride, Rule::CaptureStride, "has another XfbStride"),
            (before.stream != after.stream, Rule::CaptureStream, "has another Stream"),
            (before.bytes.end > after.bytes.start, Rule::CaptureOverlap, "overlaps it"),
        ];
        for (broken, rule, fault) in faults {
            let (own, other) = (&after.bytes, &before.bytes);
            check!(
                c,
                !broken,
                rule,
                after.variable,
                "it takes bytes {own:?} of buffer {buffer}, where {} at {other:?} {fault}",
                c.label(before.variable)
            );
        }
    }
}

fn check_one(c: Checker, capture: &Capture) {
    let &Capture { variable, holds, bytes: Range { start, .. }, .. } = capture;
    let placed = capture.buffer.is_some() && capture.stride.is_some();
    check!(
        c,
        placed,
        Rule::CaptureBuffer,
        variable,
        "it is captured at offset {start}, but lacks XfbBuffer or XfbStride"
    );
    let narrow = holds.any(Holds::INT8.or(Holds::BITS16));
    check!(c, !narrow, Rule::CaptureWidth, variable, "it is captured, but holds data of 8 or 16 bits");
    for (kinds, bytes, rule) in [(Holds::BITS32, 4, Rule::CaptureOffset), (Holds::BITS64, 8, Rule::WideCaptureOffset)] {
        check!(
            c,
            !holds.any(kinds) || start % bytes == 0,
            rule,
            variable,
            "its offset {start} is not a multiple of {bytes}"
        );
    }
}
