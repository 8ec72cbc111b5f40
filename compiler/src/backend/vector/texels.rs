//! Loads texels that lie in runs of four, which needs no gather.

use super::super::MEMORY;
use super::{Reg, Regs, Varying, VectorBuilder};
use crate::ir::{Binary, TexelRuns, Ty};
use cranelift_codegen::ir::{InstBuilder, types};

impl VectorBuilder<'_> {
    /// Zero in every lane if the offsets form such runs.
    pub fn gaps_in_runs(&mut self, offsets: &Varying, runs: TexelRuns) -> Varying {
        let starts = self.permute(offsets, |lane| runs.place(runs.place(lane) & !3));
        let steps = self.by_lane(Ty::I32, |lane| runs.place(lane as usize) as u32 % 4 * u32::from(runs.step));
        let expected = self.combine(Binary::Add, &starts, &steps);
        self.combine(Binary::Xor, offsets, &expected)
    }

    /// The first `count` words at each offset. It reads no byte beyond those of a run's last lane.
    pub fn load_texel_runs(&mut self, base: Reg, offsets: &Varying, runs: TexelRuns, count: usize) -> Vec<Varying> {
        let run_count = self.lanes / 4;
        let start = |run| {
            let offset = self.lane(offsets, runs.place(4 * run));
            let offset = self.f.ins().uextend(types::I64, offset);
            self.f.ins().iadd(base, offset)
        };
        let starts: Regs = (0..run_count).map(start).collect();
        let mut values = vec![Varying::new(Ty::I32, &[]); count];
        for starts in starts.chunks(self.width / 4) {
            let parts = self.part_of_runs(starts, runs.step.into(), count);
            values.iter_mut().zip(parts).for_each(|(value, part)| value.parts.push(part));
        }
        values.iter().map(|value| self.permute(value, |lane| runs.place(lane))).collect()
    }

    /// One part for each word, with a run in each block.
    fn part_of_runs(&mut self, starts: &[Reg], step: i32, count: usize) -> Regs {
        let blocks = |this: &mut Self, offset: i32| {
            this.join_blocks(|this, run| this.f.ins().load(types::I32X4, MEMORY, starts[run], offset))
        };
        match (step, count) {
            (4, _) => (0..count as i32).map(|word| blocks(self, 4 * word)).collect(),
            (8, 2 | 4) => {
                let texel = |texel| {
                    let [left, right] = [0, 16].map(|half| blocks(self, 8 * texel + half));
                    [[0, 2, 4, 6], [1, 3, 5, 7]].map(|words| self.pick_in_blocks(left, right, words))
                };
                (0..count as i32 / 2).flat_map(texel).collect()
            }
            (_, 4) => {
                let texels = [0, 1, 2, 3].map(|texel| blocks(self, step * texel));
                self.transpose(texels)[..].into()
            }
            _ => {
                let word = |word| {
                    self.assemble(types::I32, |this, lane| {
                        this.f.ins().load(types::I32, MEMORY, starts[lane / 4], lane as i32 % 4 * step + 4 * word)
                    })
                };
                (0..count as i32).map(word).collect()
            }
        }
    }
}
