//! Seeded edits to a module. The fuzz target shares this file.

use pumice_compiler::spirv::{self, Id, Instruction, Module, Operand};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn pick<T>(&mut self, items: impl Iterator<Item = T>) -> Option<T> {
        let mut items: Vec<T> = items.collect();
        (!items.is_empty()).then(|| items.swap_remove(self.below(items.len())))
    }
}

/// Makes one edit. Gives `None` if the chosen edit does not apply or changes nothing.
pub fn mutate(module: &Module, random: &mut Random) -> Option<Vec<u32>> {
    let mut words = module.words().to_vec();
    let inst = module
        .instruction(random.below(module.instruction_count().max(1)).min(module.instruction_count().checked_sub(1)?));
    let span = |inst: &Instruction| inst.offset..inst.offset + (module.words()[inst.offset] >> 16) as usize;
    let own = span(&inst);
    match random.below(12) {
        0 => drop(words.drain(own)),
        1 => drop(words.splice(own.start..own.start, module.words()[own].iter().copied())),
        2 => {
            let next = module.instructions().nth(inst.index + 1 + random.below(4))?;
            words[own.start..span(&next).end].rotate_left(own.len());
        }
        3 => {
            let opcode = (inst.op as u32 + random.below(17) as u32).checked_sub(8)?;
            words[own.start] = words[own.start] & 0xffff_0000 | spirv::grammar(opcode)?.opcode as u32;
        }
        4 => words[own.start + random.below(own.len())] ^= 1 << random.below(32),
        5..=7 => {
            let at = random.pick(places(module, &inst, own.end, false).into_iter())?;
            words[at] =
                [random.below(8) as u32, words[at].wrapping_add(1), words[at].wrapping_sub(1), random.below(64) as u32]
                    [random.below(4)];
        }
        kind => {
            let at = random.pick(places(module, &inst, own.end, true).into_iter())?;
            let old = module.definition(Id(words[at]))?;
            // An id of the same type or opcode gets past the first checks, and so tries the later ones.
            let like = |new: &Instruction| match kind {
                8 => true,
                9 => new.op == old.op,
                _ => new.result_type == old.result_type && new.op.is_type() == old.op.is_type(),
            };
            words[at] = random.pick(module.instructions().filter(like).filter_map(|new| new.result))?.0;
        }
    }
    (words != module.words()).then_some(words)
}

/// The offsets of the words that hold an instruction's ids, or of those that hold its numbers and enumerants.
fn places(module: &Module, inst: &Instruction, end: usize, ids: bool) -> Vec<usize> {
    let (mut used, mut text) = (Vec::new(), 0);
    let walked = module.walk_operands(inst, |operand| match operand {
        Operand::Id(id) => used.push(id.0),
        Operand::Text(words) => text = words.len(),
        _ => {}
    });
    let operands = (end - inst.operands.len()..end).filter(|_| walked.is_ok() && (ids || text == 0));
    let result_type = inst.result_type.filter(|_| ids).map(|_| inst.offset + 1);
    operands.filter(|&at| used.contains(&module.words()[at]) == ids).chain(result_type).collect()
}
