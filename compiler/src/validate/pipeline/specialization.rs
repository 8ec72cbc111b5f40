//! The specialisation's own rules, the values that it gives, and what those can break.

use super::StageChecker;
use crate::abi::DEFAULT_LANES;
use crate::spirv::{Constant, Constants, Holds, Id, Instruction, Kind, SpecializationEntry};
use crate::validate::checker::{Checked, Nowhere, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{INT, result_type};
use rspirv::spirv::{Decoration, Op};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

impl StageChecker<'_, '_> {
    /// The components of an integer constant, or of an array of such, after specialisation. Other values have none.
    pub fn integers(&self, id: Id) -> SmallVec<[i128; 4]> {
        let Some(inst) = self.module.definition(id) else { return SmallVec::new() };
        let Some(number) = self.types.number(self.types.innermost(result_type(&inst))).filter(|&it| INT.admits(it))
        else {
            return SmallVec::new();
        };
        match inst.op {
            Op::ConstantNull => smallvec![0; number.count as usize],
            Op::ConstantComposite | Op::SpecConstantComposite => inst.ids(0).flat_map(|id| self.integers(id)).collect(),
            // An array's length may be anything, so one element stands for all.
            Op::ConstantCompositeReplicateEXT | Op::SpecConstantCompositeReplicateEXT => {
                let copies = self.types.number(result_type(&inst)).map_or(1, |vector| vector.count);
                (0..copies).flat_map(|_| self.integers(inst.id(0))).collect()
            }
            Op::SpecConstantOp => {
                self.computed().map(|all| self.flatten(all.get(id), result_type(&inst))).unwrap_or_default()
            }
            _ => self.module.scalar_constant(&inst, self.specialization).iter().map(|&it| number.extend(it)).collect(),
        }
    }

    /// Leaves out the null elements at the end of an array, whose length may be anything.
    fn flatten(&self, value: &Constant, ty: Id) -> SmallVec<[i128; 4]> {
        match self.types.kind(ty) {
            Kind::Number(number) => (0..number.count).map(|index| number.extend(value.component(index))).collect(),
            Kind::Array { element, .. } => {
                value.listed_parts().iter().flat_map(|it| self.flatten(it, element)).collect()
            }
            _ => SmallVec::new(),
        }
    }

    pub fn integer(&self, id: Id) -> Option<i128> {
        self.integers(id).first().copied()
    }

    /// The value of an array's length operand.
    pub fn length(&self, id: Id) -> u64 {
        self.integer(id).map_or(1, |length| length as u64)
    }

    fn computed(&self) -> Option<&Constants> {
        let compute = || {
            self.spend(4 * self.module.globals().count()).then_some(())?;
            let report = |error| self.report(Rule::Limit, Nowhere, format_args!("the shader is too large: {error}"));
            Constants::new(self.module, self.specialization, self.subgroups.size.unwrap_or(DEFAULT_LANES as u32))
                .map_err(report)
                .ok()
        };
        self.computed.get_or_init(compute).as_ref()
    }
}

/// Tells whether the specialised types are sound.
pub fn check(s: &StageChecker) -> bool {
    check_entries(s);
    let (mut sound, mut any) = (true, false);
    for inst in s.module.globals().filter(|inst| inst.op == Op::TypeArray && s.opcode(inst.id(1)) != Op::Constant) {
        let length = s.integer(inst.id(1)).unwrap_or(1);
        check!(s, length > 0, Rule::Specialized, &inst, "once specialised, the array's length is {length}");
        (sound, any) = (sound && length > 0, true);
    }
    if sound && any {
        for inst in s.module.globals().chain(s.instructions()) {
            sound &= s.settle(Rule::Specialized, &inst, composite(s, &inst));
        }
    }
    sound
}

fn check_entries(s: &StageChecker) {
    let (available, mut sizes) = (s.specialization.data.len(), FxHashMap::default());
    for &SpecializationEntry { id, offset, size } in &s.specialization.entries {
        if offset >= available {
            let rule = Rule::SpecializationOffset;
            s.report(
                rule,
                Nowhere,
                format_args!("constant {id} is at offset {offset}, but the data has {available} bytes"),
            );
        } else {
            let (rule, fits) = (Rule::SpecializationEnd, size <= available - offset);
            check!(
                s,
                fits,
                rule,
                Nowhere,
                "constant {id} takes {size} bytes from offset {offset}, but the data has {available}"
            );
        }
        check!(
            s,
            sizes.insert(id, size).is_none(),
            Rule::SpecializationRepeat,
            Nowhere,
            "constant {id} has two map entries"
        );
    }
    let decorations = s.module.all_decorations().iter().take_while(|_| !sizes.is_empty());
    for decorated in decorations.filter(|it| it.decoration == Decoration::SpecId) {
        let (id, constant) = (s.module.decoration_operands(decorated)[0], decorated.target);
        if let (Some(&size), Some(number)) = (sizes.get(&id), s.number_of(constant)) {
            let wanted = number.bits as usize / 8;
            check!(
                s,
                size == wanted,
                Rule::SpecializationSize,
                constant,
                "constant {id} is a {number} of {wanted} bytes, but its entry has {size}"
            );
        }
    }
}

/// The counts and literal indices that could not be held to an array's length before.
fn composite(s: &StageChecker, inst: &Instruction) -> Checked {
    let length =
        |ty| if let Kind::Array { length: Some(id), .. } = s.types.kind(ty) { Some(s.length(id)) } else { None };
    let (whole, indices) = match inst.op {
        Op::ConstantComposite | Op::SpecConstantComposite | Op::CompositeConstruct => {
            let given = inst.operands.len() as u64;
            let length = length(result_type(inst)).unwrap_or(given);
            ensure!(length == given, "once specialised, the array has {length} elements, but {given} are given");
            return Ok(());
        }
        Op::SpecConstantOp => return composite(s, &inst.specialized_operation()),
        Op::CompositeExtract => (inst.id(0), inst.rest(1)),
        Op::CompositeInsert => (inst.id(1), inst.rest(2)),
        _ => return Ok(()),
    };
    let mut ty = s.type_of(whole)?;
    for &index in indices {
        if !s.types.holds(ty).any(Holds::SPECIALIZED_ARRAY) {
            break;
        }
        let length = length(ty).unwrap_or(u64::MAX);
        ensure!(
            u64::from(index) < length,
            "once specialised, the array has {length} elements, and so no element {index}"
        );
        ty = s.types.element(ty).or_else(|| s.member(ty, index.into())).unwrap_or(ty);
    }
    Ok(())
}
