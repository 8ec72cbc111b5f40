//! Reads of the structures that the runtime passes in.

use super::{Access, Bounds, Builder, Expr, Exprs, Op, Region, Sharing, System, Ty};

impl Builder {
    pub fn system(&self, system: System) -> Expr<'_> {
        self.op(Op::System(system), &[])
    }

    pub fn region(&self, region: Region) -> Expr<'_> {
        self.op(Op::Region(region), &[])
    }

    /// Reads words of a structure that does not change and is certainly there.
    pub fn fields<'b>(&'b self, base: Expr<'b>, offset: Expr<'b>, count: usize, ty: Ty) -> Exprs<'b> {
        let access = Access::words(count, Bounds::Proven, Sharing::ReadOnly);
        self.emit(Op::Load(access, ty), &[base, offset, self.constant(Ty::I64, 0)])
    }

    /// Writes words of an output structure.
    pub fn set_fields<'b>(&'b self, base: Expr<'b>, offset: Expr<'b>, displacement: i32, values: &[Expr<'b>]) {
        let access = Access { displacement, ..Access::words(values.len(), Bounds::Proven, Sharing::Thread) };
        self.emit(Op::Store(access), &[&[base, offset, self.constant(Ty::I64, 0)], values].concat());
    }

    pub fn word_at<'b>(&'b self, base: Expr<'b>, offset: usize) -> Expr<'b> {
        self.fields(base, self.int(offset as u32), 1, Ty::I32)[0]
    }

    pub fn pointer_at<'b>(&'b self, base: Expr<'b>, offset: usize) -> Expr<'b> {
        let words = self.fields(base, self.int(offset as u32), 2, Ty::I32);
        words[0].pack(words[1])
    }

    pub fn context_word(&self, offset: usize) -> Expr<'_> {
        self.word_at(self.region(Region::Context), offset)
    }

    pub fn context_pointer(&self, offset: usize) -> Expr<'_> {
        self.pointer_at(self.region(Region::Context), offset)
    }
}
