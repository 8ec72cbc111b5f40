//! Operations that move values between lanes.

use super::memory::Lanes;
use super::{Emitter, Reg, Vectors};
use crate::ir::{Access, Bounds, Inst, Op, Permute, Sharing, Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};
use smallvec::smallvec;

impl Emitter<'_> {
    pub fn across_lanes(&mut self, inst: &Inst) -> Vectors {
        let value = inst.args[0];
        match inst.op {
            Op::Ballot => {
                let condition = self.vectors(value);
                smallvec![self.active_where(condition).bits]
            }
            Op::FillInactive if self.mask.full => self.vectors(value),
            Op::FillInactive => {
                let (active, value, filler) = (self.active().vectors, self.vectors(value), self.vectors(inst.args[1]));
                self.blend_all(&active, &value, &filler)
            }
            _ if self.is_uniform(value) => smallvec![self.scalar(value)],
            Op::Permute(permute) => self.by_words(value, |this, words| this.permute(words, permute)),
            Op::ReadFirst if self.mask.full => smallvec![self.fixed_lane(value, 0)],
            Op::ReadFirst => {
                let lane = self.first_active_lane();
                smallvec![self.chosen_lane(value, lane)]
            }
            _ => self.read_from(value, inst.args[1]),
        }
    }

    fn by_words(&mut self, value: Value, mut f: impl FnMut(&mut Self, &[Reg]) -> Vectors) -> Vectors {
        let words: Vec<Vectors> = self.split_words(value).iter().map(|words| f(self, words)).collect();
        self.join_words(&words, self.function.ty(value))
    }

    fn fixed_lane(&mut self, value: Value, lane: usize) -> Reg {
        let vectors = self.vectors(value);
        let lane = self.extract(&vectors, lane);
        self.lane_to_scalar(lane, self.function.ty(value))
    }

    fn chosen_lane(&mut self, value: Value, lane: Reg) -> Reg {
        self.spill_to(0, value);
        self.read_lane(0, value, lane)
    }

    fn read_from(&mut self, value: Value, lane: Value) -> Vectors {
        let last = self.lanes as u64 - 1;
        if let Some(lane) = self.function.constant(lane) {
            return smallvec![self.fixed_lane(value, (lane & last) as usize)];
        }
        if self.shape(lane) == Shape::Uniform {
            let lane = self.scalar(lane);
            let lane = self.f.ins().uextend(types::I64, lane);
            let lane = self.f.ins().band_imm_u(lane, last as i64);
            return smallvec![self.chosen_lane(value, lane)];
        }
        let (lanes, last) = (self.vectors(lane), self.splat_constant(types::I32X4, last));
        let offset = |&lane| {
            let lane = self.f.ins().band(lane, last);
            self.f.ins().ishl_imm_u(lane, 2)
        };
        let offsets: Vectors = lanes.iter().map(offset).collect();
        self.fill_row(0, &offsets);
        self.by_words(value, |this, words| {
            this.fill_row(1, words);
            let lanes = Lanes::Scattered { base: this.row(1), displacement: 0, signed: false };
            this.gather(lanes, Access::words(1, Bounds::Proven, Sharing::Thread), Ty::I32).swap_remove(0)
        })
    }

    /// Every permutation takes each vector's lanes from at most two vectors.
    fn permute(&mut self, words: &[Reg], permute: Permute) -> Vectors {
        let part = |first: usize| {
            let sources = [0, 1, 2, 3].map(|lane| permute.source(first + lane, self.lanes));
            let (a, b) = (sources[0] / 4, sources[3] / 4);
            match sources.map(|source| source % 4 + if source / 4 == a { 0 } else { 4 }) {
                [0, 1, 2, 3] => words[a],
                order => self.shuffle(words[a], words[b], order, self.type_of(words[a])),
            }
        };
        (0..4 * words.len()).step_by(4).map(part).collect()
    }
}
