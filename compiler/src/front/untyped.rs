//! Untyped pointers, which take their type from each instruction that uses them.

use super::Translator;
use super::pointer::{Memory, Place, Pointer};
use super::scalar::Scalar;
use crate::error::{CompileError, Result, invalid};
use crate::ir::{Expr, Exprs, Sharing};
use crate::spirv::{Id, Instruction, Kind};
use smallvec::smallvec;

const BYTE: Scalar = Scalar::Int { bits: 8, signed: false };

impl<'b> Translator<'b> {
    /// A pointer among an instruction's operands, with the type that the instruction finds there.
    pub(super) fn accessed(&mut self, inst: &Instruction, id: Id) -> Result<Pointer<'b>> {
        let (pointer, pointee) = (self.pointer(id)?, self.module.accessed_type(inst, id));
        let is_retyped = self.module.is_untyped(id) || self.types.pointer(self.type_of(id)?)?.1 != pointee;
        if !is_retyped || pointer.pointee == pointee {
            return Ok(pointer);
        }
        let types = self.module.types();
        let has_blocks = |ty| types.element(ty).is_some_and(|element| types.kind(element) == Kind::Struct);
        let place = match pointer.place {
            Place::Memory(memory) => Place::Memory(Memory { matrix: None, ..memory }),
            Place::Descriptor(..) if has_blocks(pointer.pointee) && has_blocks(pointee) => pointer.place,
            // An array of descriptors starts with its first.
            Place::Descriptor(..) if has_blocks(pointer.pointee) => self.part(pointer, &[0])?.place,
            Place::Descriptor(..) if types.element(pointer.pointee) == Some(pointee) => self.part(pointer, &[0])?.place,
            _ => return Err(CompileError::Unsupported("taking an image or a sampler for another type".into())),
        };
        Ok(Pointer { pointee, place })
    }

    /// `OpCopyMemorySized`.
    pub(super) fn copy_bytes(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        if self.pointer(inst.id(0))?.memory()?.sharing == Sharing::ReadOnly {
            return Err(invalid!("bytes are copied to read-only memory"));
        }
        self.each_copied_piece(inst, |this, [target, source], layout| {
            let data = source.load(layout);
            this.side_effect(target.sharing, &[], || (target.store(layout, &data), Exprs::new()).1);
            Ok(())
        })?;
        Ok(Exprs::new())
    }

    /// Builds loops over the words of a sized copy and over the bytes after them, with the target and the source of each.
    pub(super) fn each_copied_piece(
        &mut self,
        inst: &Instruction,
        mut build: impl FnMut(&mut Self, [Memory<'b>; 2], &[(u32, Scalar)]) -> Result<()>,
    ) -> Result<()> {
        let (b, size) = (self.b, self.scalar(inst.id(2))?);
        let size = if size.ty().is_wide() { size.high().equals(0).select(size.low(), u32::MAX) } else { size };
        let ends = [self.pointer(inst.id(0))?.memory()?, self.pointer(inst.id(1))?.memory()?];
        let mut outcome = Ok(());
        for (scalar, first, end) in [(Scalar::WORD, b.int(0), size >> 2), (BYTE, size & !3, size)] {
            if first == end {
                continue;
            }
            let mut step = |done, index: Expr<'b>| {
                b.exit_if(!index.ult(end), done, &[]);
                self.poll();
                let mut ends = ends;
                ends.iter_mut().for_each(|memory| memory.advance(index, scalar.bytes()));
                outcome = build(self, ends, &[(0, scalar)]);
                smallvec![index + 1]
            };
            b.block(|done| b.repeat(&[first], |index| step(done, index[0])));
            std::mem::replace(&mut outcome, Ok(()))?;
        }
        Ok(())
    }
}
