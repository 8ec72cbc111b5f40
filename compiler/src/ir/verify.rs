//! Checks the IR's own rules. Operand types are checked as instructions are built; the rest between passes.

use super::{Binary, Convert, Function, Label, Op, Stmt, Ty, Unary, Value};

/// Whether `op` can take operands of these types.
pub fn accepts(op: Op, types: &[Ty]) -> bool {
    use Ty::*;
    let integer = |ty| matches!(ty, I32 | I64);
    match (op, types) {
        (Op::Unary(Unary::Not), &[a]) => !a.is_float(),
        (Op::Unary(Unary::PopCount | Unary::LeadingZeros | Unary::BitReverse), &[a]) => integer(a),
        (Op::Unary(_), &[a]) => a.is_float(),
        (Op::Binary(op), &[a, b]) if op.is_shift() => integer(a) && b == I32,
        (Op::Binary(Binary::And | Binary::Or | Binary::Xor), &[a, b]) => a == b && !a.is_float(),
        (Op::Binary(_) | Op::IntCompare(_), &[a, b]) => a == b && integer(a),
        (Op::Float(..) | Op::FloatCompare(_), &[a, b]) => a == b && a.is_float(),
        (Op::Convert(Convert::PackWords, I64), [I32, I32]) => true,
        (Op::Convert(how, to), &[from]) => match how {
            Convert::Bitcast => from.bits() == to.bits(),
            Convert::ZeroExtend | Convert::SignExtend => integer(from) && to == I64,
            Convert::LowWord | Convert::HighWord => from == I64 && to == I32,
            Convert::PackWords => false,
            Convert::SignedToFloat | Convert::UnsignedToFloat => integer(from) && to.is_float(),
            Convert::FloatToSigned | Convert::FloatToUnsigned => from.is_float() && integer(to),
            Convert::FloatResize => from.is_float() && to.is_float(),
        },
        (Op::Select, &[Bool, a, b]) | (Op::FillInactive, &[a, b]) => a == b,
        (Op::Fma, &[a, b, c]) => a.is_float() && a == b && a == c,
        (Op::System(_) | Op::Region(_) | Op::QuadWord(..) | Op::Fence | Op::Barrier | Op::Restore(..), []) => true,
        (Op::QuadConstant(..), []) => true,
        (Op::Load(_, I32 | F32), [I64, I32, I64]) => true,
        (Op::Store(access), [I64, I32, I64, data @ ..]) => {
            data.len() == access.count.into() && data.iter().all(|ty| ty.bits() == 32)
        }
        (Op::Atomic(_, access), &[I64, I32, I64, a, b]) => a == b && integer(a) && a.bits() == 8 * access.bytes(),
        (Op::ImageResults(..), []) => true,
        (Op::Image { operands, .. } | Op::ImageRequest { operands, .. }, [I64, I64, rest @ ..]) => {
            rest.len() == operands.count_ones() as usize && rest.iter().all(|ty| ty.bits() == 32)
        }
        (Op::MayReach, [I32, I32]) => true,
        (Op::Hook(_), [Bool, rest @ ..]) => {
            rest.iter().map(|ty| ty.bits().div_ceil(32) as usize).sum::<usize>() <= crate::abi::HOOK_WORDS
        }
        (Op::LoadLocal(..), [I32]) | (Op::StoreLocal(_), [I32, _]) | (Op::Ballot, [Bool]) => true,
        (Op::ReadFirst | Op::Permute(_) | Op::Save(_), [_]) | (Op::Shuffle, [_, I32]) => true,
        _ => false,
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
