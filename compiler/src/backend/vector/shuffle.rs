//! Moves words between lanes and between parts.

use super::{Addresses, Intrinsic, Reg, Regs, Varying, VectorBuilder, shaped};
use crate::ir::{Binary, Ty};
use cranelift_codegen::ir::{InstBuilder, Type, types};
use smallvec::{SmallVec, smallvec};

impl VectorBuilder<'_> {
    /// A part whose words are chosen from those of `a` followed by those of `b`. It has the type of `a`.
    fn pick(&mut self, a: Reg, b: Reg, source: impl Fn(usize) -> usize) -> Reg {
        let (ty, indices) = (self.type_of(a), (0..self.width).map(|word| source(word) as u32));
        if self.is_wide() {
            let indices = self
                .literal(self.vector_type(Ty::I32), bytemuck::cast_slice(&indices.collect::<SmallVec<[u32; 16]>>()));
            return self.call(Intrinsic::Shuffle, &[a, b, indices], ty);
        }
        let bytes: Vec<u8> = indices.flat_map(|word| (0..4).map(move |byte| 4 * word as u8 + byte)).collect();
        let mask = self.f.func.dfg.immediates.push(bytes.into());
        let (a, b) = (self.cast(a, types::I8X16), self.cast(b, types::I8X16));
        let shuffled = self.f.ins().shuffle(a, b, mask);
        self.cast(shuffled, ty)
    }

    /// In each block, four of the eight words that `a` and `b` have there.
    pub(super) fn pick_in_blocks(&mut self, a: Reg, b: Reg, words: [usize; 4]) -> Reg {
        let width = self.width;
        self.pick(a, b, |word| word / 4 * 4 + words[word % 4] % 4 + words[word % 4] / 4 * width)
    }

    /// The words of `a` and `b` in turn: from the first half of each block, and from the second.
    pub(super) fn interleave_blocks(&mut self, a: Reg, b: Reg) -> [Reg; 2] {
        [[0, 4, 1, 5], [2, 6, 3, 7]].map(|words| self.pick_in_blocks(a, b, words))
    }

    /// Transposes the four words of each block across four parts.
    pub(super) fn transpose(&mut self, [a, b, c, d]: [Reg; 4]) -> [Reg; 4] {
        let (first, second) = (self.interleave_blocks(a, b), self.interleave_blocks(c, d));
        std::array::from_fn(|row| {
            self.pick_in_blocks(first[row / 2], second[row / 2], [[0, 1, 4, 5], [2, 3, 6, 7]][row % 2])
        })
    }

    /// The low (0) or high (1) words of two parts with 64-bit lanes.
    pub(super) fn half_words(&mut self, first: Reg, second: Reg, half: usize) -> Reg {
        let [first, second] = [first, second].map(|part| self.relane(part, types::I32));
        self.pick(first, second, |word| 2 * word + half)
    }

    /// Two parts with 64-bit lanes, from their low and high words.
    pub(super) fn interleave(&mut self, low: Reg, high: Reg, lane: Type) -> [Reg; 2] {
        let width = self.width;
        let parts = if width == 8 {
            // AVX2 has no general shuffle of two vectors.
            let [first, second] = self.interleave_blocks(low, high);
            [0, 4].map(|block| self.pick(first, second, |word| block + word % 4 + word / 4 * width))
        } else {
            [0, width / 2].map(|first| self.pick(low, high, |word| first + word / 2 + word % 2 * width))
        };
        parts.map(|part| self.relane(part, lane))
    }

    /// The first or second half of a vector, for the wide lowering.
    pub(super) fn half(&mut self, vector: Reg, which: usize) -> Reg {
        let ty = self.type_of(vector);
        let half = ty.lane_type().by(ty.lane_count() / 2).expect("a vector has two halves");
        self.call([Intrinsic::LowHalf, Intrinsic::HighHalf][which], &[vector], half)
    }

    pub(super) fn join(&mut self, low: Reg, high: Reg) -> Reg {
        self.call(Intrinsic::Join, &[low, high], self.type_of(low).by(2).expect("a vector can be doubled"))
    }

    /// A part from its blocks.
    pub(super) fn join_blocks(&mut self, mut block: impl FnMut(&mut Self, usize) -> Reg) -> Reg {
        let mut pieces: Regs = (0..self.width / 4).map(|index| block(self, index)).collect();
        while pieces.len() > 1 {
            pieces = pieces.chunks(2).map(|pair| self.join(pair[0], pair[1])).collect();
        }
        pieces[0]
    }

    pub(super) fn block(&mut self, vector: Reg, index: usize) -> Reg {
        match self.type_of(vector).bytes() as usize / 32 {
            0 => vector,
            per_half => {
                let half = self.half(vector, index / per_half);
                self.block(half, index % per_half)
            }
        }
    }

    /// A value as one `I32`, or as the low and high words of 64 bits.
    pub fn split_words(&mut self, value: &Varying) -> SmallVec<[Varying; 2]> {
        if !value.ty.is_wide() {
            let words = self.map(value, Ty::I32, |this, part| {
                let vector = this.as_vector(part);
                this.relane(vector, types::I32)
            });
            return smallvec![words];
        }
        let half = |half| {
            self.build(Ty::I32, |this, part| this.half_words(value.parts[2 * part], value.parts[2 * part + 1], half))
        };
        (0..2).map(half).collect()
    }

    pub fn join_words(&mut self, words: &[Varying], ty: Ty) -> Varying {
        let lane = super::lane_type(ty);
        match words {
            [low, high] => {
                let parts =
                    low.parts.iter().zip(&high.parts).flat_map(|(&low, &high)| self.interleave(low, high, lane));
                Varying { ty, parts: parts.collect() }
            }
            _ => self.map(
                &words[0],
                ty,
                |this, part| if ty == Ty::Bool { this.as_mask(part) } else { this.relane(part, lane) },
            ),
        }
    }

    fn by_words(&mut self, value: &Varying, mut move_words: impl FnMut(&mut Self, &Varying) -> Varying) -> Varying {
        let words: SmallVec<[_; 2]> = self.split_words(value).iter().map(|words| move_words(self, words)).collect();
        self.join_words(&words, value.ty)
    }

    /// Each lane takes the value of a fixed one. Neighbouring lanes take theirs from at most two parts.
    pub fn permute(&mut self, value: &Varying, source: impl Fn(usize) -> usize) -> Varying {
        let width = self.width;
        self.by_words(value, |this, words| {
            this.build(Ty::I32, |this, part| {
                let source = |word| source(part * width + word);
                let (a, b) = (source(0) / width, source(width - 1) / width);
                let index = |word| source(word) % width + if source(word) / width == a { 0 } else { width };
                if (0..width).all(|word| index(word) == word) {
                    words.parts[a]
                } else {
                    this.pick(words.parts[a], words.parts[b], index)
                }
            })
        })
    }

    /// Lane 0 of an `I32` in every lane.
    pub fn spread_first(&mut self, words: &Varying) -> Varying {
        let first = self.pick(words.parts[0], words.parts[0], |_| 0);
        self.everywhere(Ty::I32, first)
    }

    /// Each lane takes the value of the one that it names, modulo their number.
    pub fn shuffle(&mut self, value: &Varying, lanes: &Varying) -> Varying {
        if self.is_wide() && lanes.parts.len() <= 2 {
            return self.by_words(value, |this, words| {
                this.map(lanes, Ty::I32, |this, lanes| this.look_up(&words.parts, lanes))
            });
        }
        let last = self.constant(Ty::I32, self.lanes as u64 - 1);
        let lanes = self.combine(Binary::And, lanes, &last);
        let offsets = self.map(&lanes, Ty::I32, |this, part| this.f.ins().ishl_imm_u(part, 2));
        self.by_words(value, |this, words| {
            // The offsets take the first half of the stash.
            let base = this.stash(4 * this.lanes);
            this.store(words, base, 0);
            this.load_words(&Addresses::Scattered { base, offsets: offsets.clone(), displacement: 0, far: false })
        })
    }

    fn look_up(&mut self, parts: &[Reg], lanes: Reg) -> Reg {
        let ty = shaped(types::I32, self.type_of(lanes));
        let candidates: Regs = parts.iter().map(|&part| self.call(Intrinsic::Permute, &[part, lanes], ty)).collect();
        let &[first, second] = &candidates[..] else { return candidates[0] };
        let in_second = self.f.ins().ishl_imm_u(lanes, 31 - i64::from(self.width.ilog2()));
        self.blend_by_sign(in_second, second, first)
    }
}
