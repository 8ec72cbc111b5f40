//! Writes image instructions out as arithmetic and loads, once the classes of their views and samplers are known.
//!
//! The result has the same bits as the runtime's image unit gives, so it cannot show which of the two has run. An
//! instruction for which that cannot be promised is left to the image unit.
//!
//! | Module | Its job |
//! | --- | --- |
//! | `view` | Finds and loads texels |
//! | `codec` | Turns their bits into numbers, and back |
//! | `access` | The instructions that use no sampler |
//! | `lod` | Chooses levels and a filter |
//! | `cube` | Chooses faces, and crosses their edges |
//! | `span` | Finds the texels around a coordinate |
//! | `sample` | Samples and gathers |
//! | `blend` | Adds up 2×2 texels |

mod access;
mod blend;
mod codec;
mod cube;
mod lod;
mod sample;
mod span;
mod view;

use super::rebuild::{self, Pass};
use crate::Stage;
use crate::abi::{Classes, ImageKind, ImageOp, Lanes, SamplerClass};
use crate::ir::{Builder, Expr, Exprs, Float, Inst, Op, Ty};
use crate::program::Program;
use view::View;

/// The values that this pass may add. It bounds the time that a variant takes to compile.
const BUDGET: usize = 20_000;

/// R, G, B and A.
type Texel<'b> = [Expr<'b>; 4];

/// `classes` has an entry for each of the function's image bindings. Gives whether any instruction was written out.
pub fn run(program: &mut Program, classes: &[Classes]) -> bool {
    let mut pass = Inline {
        classes,
        lanes: program.interface.lanes,
        stage: program.stage,
        may_write: program.interface.side_effects,
        spent: 0,
    };
    rebuild::replace(&mut program.function, |rebuild| rebuild.all(&mut pass));
    pass.spent > 0
}

struct Inline<'a> {
    classes: &'a [Classes],
    lanes: u32,
    stage: Stage,
    may_write: bool,
    spent: usize,
}

impl<'b> Pass<'b> for Inline<'_> {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let before = builder.size();
        if let Op::Image { op, operands, ty, binding: Some(binding) } = inst.op
            && self.spent < BUDGET
            && let Some(results) =
                builder.exactly(|| self.expand(Call { op, operands, args }, self.classes[binding.index()]))
        {
            self.spent += 1 + builder.size().saturating_sub(before);
            return results.into_iter().map(|result| result.bitcast(ty)).collect();
        }
        builder.emit(inst.op, args)
    }
}

impl Inline<'_> {
    /// Adds nothing with an effect unless it gives results.
    fn expand<'b>(&self, call: Call<'_, 'b>, classes: Classes) -> Option<Exprs<'b>> {
        let view = View { header: call.args[0], class: classes.view?, lanes: self.lanes, stage: self.stage };
        let sampler = || classes.sampler.map(|class| Sampler { header: call.args[1], class });
        let texel = match call.op.kind {
            ImageKind::Sample => sample::sample(call, view, sampler()?)?,
            ImageKind::Gather => sample::gather(call, view, sampler()?)?,
            ImageKind::Read => access::read(call, view, self.may_write),
            ImageKind::Write => return access::write(call, view).map(|()| Exprs::new()),
            ImageKind::Size => access::size(call, view),
            ImageKind::Levels => [view.levels(); 4],
            ImageKind::Samples => [view.samples(); 4],
            ImageKind::Address | ImageKind::Lod => return None,
        };
        Some(texel.into())
    }
}

/// An image instruction and its operands.
#[derive(Clone, Copy)]
struct Call<'a, 'b> {
    op: ImageOp,
    operands: u32,
    args: &'a [Expr<'b>],
}

impl<'b> Call<'_, 'b> {
    /// An element of the [`crate::abi::ImageCall`] field at this offset, or 0 if the instruction lacks it.
    fn int(&self, field: usize, element: usize) -> Expr<'b> {
        let bit = 1 << (field / size_of::<Lanes>() + element);
        match self.operands & bit {
            0 => self.args[0].builder.int(0),
            _ => self.args[2 + (self.operands & (bit - 1)).count_ones() as usize].bits(),
        }
    }

    fn float(&self, field: usize, element: usize) -> Expr<'b> {
        self.int(field, element).bitcast(Ty::F32)
    }
}

#[derive(Clone, Copy)]
struct Sampler<'b> {
    header: Expr<'b>,
    class: SamplerClass,
}

impl<'b> Sampler<'b> {
    /// A field of its [`crate::abi::SamplerHeader`].
    fn field(self, offset: usize, ty: Ty) -> Expr<'b> {
        let builder = self.header.builder;
        builder.fields(self.header, builder.int(offset as u32), 1, ty)[0]
    }
}

/// A NaN becomes `low`.
fn clamp<'b>(value: Expr<'b>, low: impl crate::ir::Operand<'b>, high: impl crate::ir::Operand<'b>) -> Expr<'b> {
    value.float(Float::Max, low).float(Float::Min, high)
}

/// Whether the condition holds in any active lane. A branch on this is uniform.
fn any(condition: Expr<'_>) -> Expr<'_> {
    if condition.is_invariant() { condition } else { condition.apply(Op::Ballot).differs(0) }
}

/// One of two texels, of which only the chosen one is computed.
fn either<'b>(condition: Expr<'b>, first: impl FnOnce() -> Texel<'b>, second: impl FnOnce() -> Texel<'b>) -> Texel<'b> {
    let builder = condition.builder;
    let (results, ()) = builder.block(|done| {
        builder.branch(condition, || builder.exit(done, &first()));
        if builder.is_reachable() {
            builder.exit(done, &second());
        }
    });
    std::array::from_fn(|component| results[component])
}
