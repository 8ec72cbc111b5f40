//! Moves words between lanes, and between lanes and scalars.

use super::super::x86::opcodes::*;
use super::sources::{Source, byte};
use super::{Selector, size_of, width_of};
use cranelift_codegen::ir::{InstructionData, Opcode, Type, Value, types};
use regalloc2::VReg;
use smallvec::SmallVec;

type Indices = SmallVec<[u32; 16]>;

/// Four choices of two bits each.
fn selector(choices: impl IntoIterator<Item = u32>) -> Source {
    byte((0..4).zip(choices).fold(0, |bits, (place, choice)| bits | (choice as u8 & 3) << (2 * place)))
}

/// What every 128-bit block does, if all do the same within themselves. 4 to 7 are words of the second operand.
fn in_each_block(indices: &[u32]) -> Option<[u32; 4]> {
    let count = indices.len() as u32;
    let local = |(lane, &index): (u32, &u32)| (index % count / 4 == lane / 4).then_some(index % 4 + index / count * 4);
    let all: Indices = (0..).zip(indices).map(local).collect::<Option<_>>()?;
    let first = *all.first_chunk()?;
    all.chunks(4).all(|block| block == first).then_some(first)
}

/// The numbers of the pieces of `words` words that are chosen, if only whole ones are.
fn whole_pieces(indices: &[u32], words: u32) -> Option<Indices> {
    let piece = |piece: &[u32]| {
        (piece[0].is_multiple_of(words) && (piece[0]..).zip(piece).all(|(a, &b)| a == b)).then_some(piece[0] / words)
    };
    indices.chunks(words as usize).map(piece).collect()
}

impl Selector<'_> {
    pub fn shuffle(&mut self, a: Value, b: Value, indices: Value, ty: Type) -> Option<VReg> {
        let mut indices: Indices = self.vector_constant(indices)?.chunks(4).map(|bytes| bytes[0].into()).collect();
        let count = indices.len() as u32;
        let only =
            [(a, 0), (b, 1)].into_iter().find(|&(_, side)| a == b || indices.iter().all(|index| index / count == side));
        if let Some((value, _)) = only {
            indices.iter_mut().for_each(|index| *index %= count);
            let source = self.source(value);
            return Some(self.rearrange(source, &indices));
        }
        let sources = [self.source(a), self.source(b)];
        Some(self.combine(sources, &indices, size_of(ty)))
    }

    /// Chooses among the words of one vector.
    fn rearrange(&mut self, source: Source, indices: &[u32]) -> VReg {
        let size = 4 * indices.len() as u8;
        match in_each_block(indices) {
            Some([0, 1, 2, 3]) => self.load(source),
            Some(pattern) => self.op(&VPSHUFD, size, &[source, selector(pattern)]),
            None if indices.iter().all(|&index| index == 0) => self.op(&VBROADCAST[0], size, &[source]),
            None => match whole_pieces(indices, 2) {
                Some(pairs) if size == 32 => self.op(&VPERMPD, size, &[source, selector(pairs)]),
                _ => {
                    let indices = self.literal(bytemuck::cast_slice(indices));
                    self.op(&VPERMPS, size, &[indices, source])
                }
            },
        }
    }

    /// Chooses among the words of two vectors.
    fn combine(&mut self, [a, b]: [Source; 2], indices: &[u32], size: u8) -> VReg {
        let count = indices.len() as u32;
        match in_each_block(indices) {
            Some([0, 4, 1, 5]) => return self.op(&VUNPCKLPS, size, &[a, b]),
            Some([2, 6, 3, 7]) => return self.op(&VUNPCKHPS, size, &[a, b]),
            Some(pattern @ [0..4, 0..4, 4..8, 4..8]) => return self.op(&VSHUFPS, size, &[a, b, selector(pattern)]),
            Some(pattern @ [4..8, 4..8, 0..4, 0..4]) => return self.op(&VSHUFPS, size, &[b, a, selector(pattern)]),
            _ => {}
        }
        if self.machine.has_avx512 {
            let indices = self.literal(bytemuck::cast_slice(indices));
            return self.op(&VPERMI2PS, size, &[indices, a, b]);
        }
        if let Some(&[low, high]) = whole_pieces(indices, 4).as_deref() {
            return self.op(&VPERM2F128, size, &[a, b, byte((low | high << 4) as u8)]);
        }
        // Every other word is taken within the blocks, whose pairs are then put in order.
        if size == 32 && (indices[0]..).step_by(2).zip(indices).all(|(wanted, &index)| index == wanted) {
            let pairs = self.op(&VSHUFPS, size, &[a, b, selector([0, 2, 0, 2].map(|word| word + indices[0]))]);
            return self.op(&VPERMPD, size, &[pairs.into(), selector([0, 2, 1, 3])]);
        }
        let [a, b] = [(a, 0), (b, 1)].map(|(source, side)| {
            let own: Indices = (0..)
                .zip(indices)
                .map(|(lane, index)| if index / count == side { index % count } else { lane })
                .collect();
            self.rearrange(source, &own).into()
        });
        self.op(
            &VBLENDPS,
            size,
            &[a, b, byte((0..).zip(indices).fold(0, |bits, (lane, index)| bits | ((index / count) as u8) << lane))],
        )
    }

    pub fn join(&mut self, low: Value, high: Value, ty: Type) -> Option<VReg> {
        let inputs = [self.register(low).into(), self.source(high), byte(1)];
        match ty.bytes() {
            16 => Some(self.op(&VUNPCKLPD, 16, &inputs[..2])),
            32 => Some(self.op(&VINSERT_128, 32, &inputs)),
            64 => Some(self.op(&VINSERT_256, 64, &inputs)),
            _ => None,
        }
    }

    pub fn high_half(&mut self, whole: Value) -> Option<VReg> {
        let register = self.register(whole).into();
        match self.type_of(whole).bytes() {
            16 => Some(self.op(&VPSHUFD, 16, &[register, selector([2, 3, 2, 3])])),
            32 => Some(self.op(&VEXTRACT_128, 32, &[register, byte(1)])),
            64 => Some(self.op(&VEXTRACT_256, 64, &[register, byte(1)])),
            _ => None,
        }
    }

    pub fn extend(&mut self, narrow: Value, signed: bool, to: Type) -> Option<VReg> {
        let opcode = match (self.type_of(narrow).lane_bits(), to.lane_bits(), signed) {
            (8, 32, false) => &VPMOVZXBD,
            (16, 32, false) => &VPMOVZXWD,
            (32, 64, false) => &VPMOVZXDQ,
            (32, 64, true) => &VPMOVSXDQ,
            _ => return None,
        };
        Some(self.apply(opcode, size_of(to), &[narrow]))
    }

    pub fn truncate(&mut self, words: Value, to: Type) -> Option<VReg> {
        let (size, unit) = (size_of(self.type_of(words)), to.lane_type().bytes() as u8);
        let [whole, join] = match unit {
            1 => [&VPMOVDB, &VUNPCKLPS],
            2 => [&VPMOVDW, &VUNPCKLPD],
            _ => return None,
        };
        if self.machine.has_avx512 {
            return Some(self.apply(whole, size, &[words]));
        }
        let bytes: SmallVec<[u8; 32]> = (0..size).map(|byte| (byte / unit * 4 + byte % unit) % 16).collect();
        let inputs = [self.register(words).into(), self.literal(&bytes)];
        let packed = self.op(&VPSHUFB, size, &inputs);
        if size == 16 {
            return Some(packed);
        }
        let high = self.op(&VEXTRACT_128, size, &[packed.into(), byte(1)]);
        Some(self.op(join, 16, &[packed.into(), high.into()]))
    }

    pub fn sort_halves(&mut self, words: Value, size: u8) -> VReg {
        let bytes: SmallVec<[u8; 64]> = (0..size).map(|byte| byte % 8 / 2 * 4 + byte % 16 / 8 * 2 + byte % 2).collect();
        let inputs = [self.register(words).into(), self.literal(&bytes)];
        let in_blocks = self.op(&VPSHUFB, size, &inputs);
        let per_half = u32::from(size) / 8;
        let indices: Indices =
            (0..2 * per_half).map(|word| word % per_half / 2 * 4 + word / per_half * 2 + word % 2).collect();
        self.rearrange(in_blocks.into(), &indices)
    }

    /// The 128 bits of a vector that hold a lane, and the lane's number in them.
    pub fn block_of(&mut self, vector: Value, lane: u8) -> (VReg, u8) {
        let (ty, register) = (self.type_of(vector), self.register(vector));
        let per_block = (128 / ty.lane_bits()) as u8;
        match lane / per_block {
            0 => (register, lane),
            block => (self.op(&VEXTRACT_128, size_of(ty), &[register.into(), byte(block)]), lane % per_block),
        }
    }

    pub fn single_lane(&mut self, data: &InstructionData, args: &[Value], ty: Type) -> Option<VReg> {
        let (size, width, is_float) = (size_of(ty), width_of(ty), ty.lane_type().is_float());
        Some(match (*data, args) {
            _ if !matches!(ty.lane_bits(), 32 | 64) => return None,
            (InstructionData::BinaryImm8 { imm, .. }, &[vector]) => match self.block_of(vector, imm) {
                (block, 0) if is_float => block,
                (block, 0) => self.cross(block, ty),
                (block, lane) if is_float => {
                    let first = u32::from(lane) << width;
                    self.op(&VPSHUFD, 16, &[block.into(), selector(first..)])
                }
                (block, lane) => self.op(&VPEXTR[width], 16, &[block.into(), byte(lane)]),
            },
            (_, &[scalar]) if data.opcode() == Opcode::Splat => {
                let source = match self.source(scalar) {
                    source if is_float || matches!(source, Source::Memory(..)) => source,
                    source => self.cross(source, ty).into(),
                };
                self.op(&VBROADCAST[width], size, &[source])
            }
            _ if size != 16 => return None,
            (InstructionData::TernaryImm8 { imm: lane, .. }, &[vector, scalar]) => {
                let (vector, scalar) = (self.register(vector).into(), self.source(scalar));
                match ty {
                    types::F32X4 => self.op(&VINSERTPS, size, &[vector, scalar, byte(lane << 4)]),
                    _ => {
                        let scalar = self.as_integer(scalar, ty);
                        self.op(&VPINSR[width], size, &[vector, scalar, byte(lane)])
                    }
                }
            }
            (_, &[scalar]) => {
                let scalar = self.source(scalar);
                let scalar = self.as_integer(scalar, ty);
                self.cross(scalar, ty)
            }
            _ => return None,
        })
    }

    /// A scalar for a lane of `ty`, in memory or in an integer register.
    fn as_integer(&mut self, scalar: Source, ty: Type) -> Source {
        if ty.lane_type().is_float() && scalar.is_register() {
            self.cross(scalar, ty.lane_type().as_int()).into()
        } else {
            scalar
        }
    }
}
