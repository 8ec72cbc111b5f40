//! Checks the IR's own rules. Operand types are checked as instructions are built; the rest between passes.

use super::{Binary, Convert, Function, Label, Narrow, Op, Stmt, Ty, Unary, Value};
use crate::abi::HostService;

/// Whether `op` can take operands of these types.
pub fn accepts(op: Op, types: &[Ty]) -> bool {
    use Ty::*;
    let integer = |ty| matches!(ty, I32 | I64);
    let is_address = types.starts_with(&[I64, I32, I64]);
    let are_words = |types: &[Ty], count: usize| types.len() == count && types.iter().all(|ty| ty.bits() == 32);
    let alike = |count: usize, test: &dyn Fn(Ty) -> bool| {
        types.len() == count && types.iter().all(|&ty| ty == types[0] && test(ty))
    };
    match op {
        Op::Unary(Unary::Not) => alike(1, &|ty| !ty.is_float()),
        Op::Unary(Unary::PopCount | Unary::LeadingZeros | Unary::BitReverse) => alike(1, &integer),
        Op::Unary(_) => alike(1, &Ty::is_float),
        Op::Binary(op) if op.is_shift() => matches!(types, [I32 | I64, I32]),
        Op::Binary(Binary::And | Binary::Or | Binary::Xor) => alike(2, &|ty| !ty.is_float()),
        Op::Binary(_) | Op::IntCompare(_) => alike(2, &integer),
        Op::Float(..) | Op::FloatCompare(_) => alike(2, &Ty::is_float),
        Op::Convert(how, to) => match how {
            Convert::Bitcast => alike(1, &|from| from.bits() == to.bits()),
            Convert::ZeroExtend | Convert::SignExtend => alike(1, &integer) && to == I64,
            Convert::LowWord | Convert::HighWord => types == [I64] && to == I32,
            Convert::PackWords => types == [I32, I32] && to == I64,
            Convert::SignedToFloat | Convert::UnsignedToFloat => alike(1, &integer) && to.is_float(),
            Convert::FloatToSigned | Convert::FloatToUnsigned => alike(1, &Ty::is_float) && integer(to),
            Convert::FloatResize => alike(1, &Ty::is_float) && to.is_float(),
        },
        Op::Select => matches!(types, [Bool, a, b] if a == b),
        Op::Fma => alike(3, &Ty::is_float),
        Op::Narrow(Narrow::HalfToFloat) | Op::LoadLocal(..) => types == [I32],
        Op::Narrow(Narrow::FloatToHalf) | Op::Stage(_) => types == [F32],
        Op::Broadcast => types.len().is_power_of_two() && types.iter().all(|&ty| ty == I32),
        Op::Narrow(Narrow::Dot(_)) | Op::MayReach => types == [I32, I32],
        Op::System(_) | Op::Region(_) | Op::QuadWord(..) | Op::QuadConstant(..) => types.is_empty(),
        Op::ImageResults(..) | Op::Fence | Op::Barrier | Op::Restore(..) => types.is_empty(),
        Op::Enter(_) | Op::Return(_) | Op::Call(_) | Op::Rays(_) => types.is_empty(),
        Op::Load(_, ty) => is_address && types.len() == 3 && ty.bits() == 32,
        Op::Store(access) => is_address && are_words(&types[3..], access.count.into()),
        Op::Atomic(op, access) if access.unit == 2 => {
            is_address && types[3..] == [I32, I32] && !matches!(op, super::Atomic::Integer(_) | super::Atomic::Float(_))
        }
        Op::Atomic(_, access) => {
            is_address && matches!(types[3..], [a, b] if a == b && integer(a) && a.bits() == 8 * access.bytes())
        }
        Op::StoreLocal(_) => matches!(types, [I32, _]),
        Op::Image { operands, .. } | Op::ImageRequest { operands, .. } => {
            types.starts_with(&[I64, I64]) && are_words(&types[2..], operands.count_ones() as usize)
        }
        Op::Host(HostService::Clock) => types.is_empty(),
        Op::Host(HostService::Fma) => types == [Ty::F64; 3],
        Op::Ballot => types == [Bool],
        Op::ReadFirst | Op::Permute(_) | Op::Save(_) => types.len() == 1,
        Op::Shuffle => matches!(types, [_, I32]),
        Op::FillInactive => alike(2, &|_| true),
        Op::Hook(_) => {
            let words = types.iter().skip(1).map(|ty| ty.bits().div_ceil(32) as usize);
            types.starts_with(&[Bool]) && words.sum::<usize>() <= crate::abi::HOOK_WORDS
        }
    }
}

/// Checks that values are used only where they are visible, that exits match their blocks, and that bodies end well.
pub fn verify(function: &Function) -> Result<(), String> {
    let visible = function.values.iter().map(|info| info.constant.is_some()).collect();
    let mut verifier = Verifier { function, visible, blocks: Vec::new() };
    verifier.statements(&function.prologue)?;
    verifier.statements(&function.body)
}

struct Verifier<'a> {
    function: &'a Function,
    visible: Vec<bool>,
    blocks: Vec<(Label, &'a [Value])>,
}

impl<'a> Verifier<'a> {
    fn show(&mut self, values: &[Value], visible: bool) {
        values.iter().for_each(|value| self.visible[value.index()] = visible);
    }

    fn uses(&self, values: &[Value]) -> Result<(), String> {
        let hidden = values.iter().find(|value| !self.visible[value.index()]);
        hidden.map_or(Ok(()), |value| Err(format!("v{} is used where it is not visible", value.0)))
    }

    fn passes(&self, args: &[Value], params: &[Value]) -> Result<(), String> {
        let ty = |&value| self.function.ty(value);
        let alike = args.iter().map(ty).eq(params.iter().map(ty));
        if alike { Ok(()) } else { Err(format!("{args:?} do not fit {params:?}")) }
    }

    fn statements(&mut self, body: &'a [Stmt]) -> Result<(), String> {
        for (index, stmt) in body.iter().enumerate() {
            self.uses(stmt.operands())?;
            let ends = |stmt: &Stmt| matches!(stmt, Stmt::Exit { .. } | Stmt::Loop { .. });
            if ends(stmt) && index + 1 < body.len() {
                return Err("statements follow an exit or a loop".into());
            }
            match stmt {
                Stmt::Inst(_) => {}
                Stmt::Block { body, .. } | Stmt::If { body, .. } if !body.last().is_some_and(ends) => {
                    return Err("a body falls off its end".into());
                }
                Stmt::Block { label, results, body } => {
                    self.blocks.push((*label, results));
                    self.statements(body)?;
                    self.blocks.pop();
                }
                Stmt::If { body, .. } => self.statements(body)?,
                Stmt::Loop { params, init, body, next } => {
                    self.show(params, true);
                    self.statements(body)?;
                    self.uses(next)?;
                    self.passes(init, params)?;
                    self.passes(next, params)?;
                    self.show(params, false);
                }
                Stmt::Exit { label, args } => {
                    let target = self.blocks.iter().find(|(block, _)| block == label);
                    self.passes(args, target.ok_or_else(|| format!("an exit to b{} is outside it", label.0))?.1)?;
                }
            }
            stmt.body().iter().for_each(|inner| self.show(inner.results(), false));
            self.show(stmt.results(), true);
        }
        Ok(())
    }
}
