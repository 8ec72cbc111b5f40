//! Loads and stores.

use super::Translator;
use super::instruction::Handled;
use super::pointer::{Memory, Place, Pointer};
use super::scalar::Scalar;
use crate::error::{Result, invalid};
use crate::ir::{self, Access, Binary, Bounds, Expr, Exprs, Sharing, Ty};
use crate::spirv::{Instruction, Module};
use rspirv::spirv::{Decoration, MemoryAccess, Op, StorageClass};
use smallvec::{SmallVec, smallvec};

/// At most four bytes of a scalar.
#[derive(Clone, Copy)]
struct Piece {
    offset: u32,
    unit: u8,
    ty: Ty,
}

fn pieces(layout: &[(u32, Scalar)]) -> SmallVec<[Piece; 4]> {
    let of_scalar = |&(offset, scalar): &(u32, Scalar)| {
        let ty = if scalar == (Scalar::Float { bits: 32 }) { Ty::F32 } else { Ty::I32 };
        let piece = move |word| Piece { offset: offset.wrapping_add(4 * word), unit: scalar.bytes().min(4) as u8, ty };
        (0..scalar.bytes().div_ceil(4)).map(piece)
    };
    layout.iter().flat_map(of_scalar).collect()
}

/// Groups up to four adjacent pieces of one kind into each access.
fn runs(pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    let adjacent =
        |a: &Piece, b: &Piece| (a.offset.wrapping_add(a.unit.into()), a.unit, a.ty) == (b.offset, b.unit, b.ty);
    pieces.chunk_by(adjacent).flat_map(|run| run.chunks(4))
}

/// How many of a run's pieces share a word, if it is narrow and whole words. It is then moved as those words.
fn per_word(run: &[Piece]) -> Option<usize> {
    Some(4 / usize::from(run[0].unit)).filter(|&pieces| pieces > 1 && run.len().is_multiple_of(pieces))
}

impl<'b> Memory<'b> {
    pub fn access(self, unit: u8, count: usize) -> Access {
        Access { unit, ..Access::words(count, Bounds::Checked, self.sharing) }
    }

    fn locate(self, run: &[Piece]) -> (Access, Exprs<'b>) {
        let access = per_word(run).map_or(self.access(run[0].unit, run.len()), |n| self.access(4, run.len() / n));
        (access, smallvec![self.base, self.offset + run[0].offset, self.size])
    }

    pub fn load(self, layout: &[(u32, Scalar)]) -> Exprs<'b> {
        self.reach(|memory| memory.load_from_host(layout))
    }

    pub fn store(self, layout: &[(u32, Scalar)], data: &[Expr<'b>]) {
        self.reach(|memory| (memory.store_to_host(layout, data), Exprs::new()).1);
    }

    fn load_from_host(self, layout: &[(u32, Scalar)]) -> Exprs<'b> {
        let load = |run: &[Piece]| {
            let (access, address) = self.locate(run);
            let (loaded, bits) =
                (self.base.builder.emit(ir::Op::Load(access, run[0].ty), &address), 8 * u32::from(run[0].unit));
            let Some(n) = per_word(run) else { return loaded };
            (0..run.len()).map(|at| (loaded[at / n] >> ((at % n) as u32 * bits)) & ((1 << bits) - 1)).collect()
        };
        let pieces = pieces(layout);
        let mut words = runs(&pieces).flat_map(load);
        let scalar = |&(_, scalar): &(u32, Scalar)| {
            let first = words.next()?;
            Some(scalar.decode(if scalar.bits() == 64 { first.pack(words.next()?) } else { first }))
        };
        layout.iter().filter_map(scalar).collect()
    }

    fn store_to_host(self, layout: &[(u32, Scalar)], data: &[Expr<'b>]) {
        let words = |(&(_, scalar), &value): (&(u32, Scalar), &Expr<'b>)| -> Exprs<'b> {
            match scalar {
                Scalar::Float { bits: 32 } => smallvec![value],
                _ if scalar.bits() == 64 => smallvec![value.bits().low(), value.bits().high()],
                _ => smallvec![scalar.encode(value)],
            }
        };
        let mut words = layout.iter().zip(data).flat_map(words);
        for run in runs(&pieces(layout)) {
            let (access, mut operands) = self.locate(run);
            let (values, bits): (Exprs, _) = (words.by_ref().take(run.len()).collect(), 8 * u32::from(run[0].unit));
            let join = |pieces: &[Expr<'b>]| pieces.iter().copied().rev().reduce(|high, low| high << bits | low);
            operands.extend(values.chunks(per_word(run).unwrap_or(1)).filter_map(join));
            self.base.builder.emit(ir::Op::Store(access), &operands);
        }
    }
}

impl<'b> Translator<'b> {
    pub(super) fn memory(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        Ok(Some(match inst.op {
            Op::Load => self.accessed(inst, inst.id(0)).and_then(|pointer| self.load(&pointer))?,
            Op::Store => {
                let pointer = self.accessed(inst, inst.id(0))?;
                self.assign(&pointer, inst.id(1)).map(|()| Exprs::new())?
            }
            Op::CopyMemory => {
                let (target, source) = (self.accessed(inst, inst.id(0))?, self.accessed(inst, inst.id(1))?);
                self.copy(target, source).map(|()| Exprs::new())?
            }
            Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => smallvec![self.compare_pointers(inst)?],
            _ if let Some((block, member)) = inst.measured_array() => {
                let length = self.accessed(inst, block).and_then(|block| self.array_length(block, member))?;
                smallvec![length.resize(self.types.scalar(Self::result_type(inst))?.ty())]
            }
            _ => return Ok(None),
        }))
    }

    fn compare_pointers(&mut self, inst: &Instruction) -> Result<Expr<'b>> {
        let first = self.pointer(inst.id(0))?;
        let (a, b) = (first.memory()?.address(), self.pointer(inst.id(1))?.memory()?.address());
        let result = self.types.scalar(Self::result_type(inst))?;
        Ok(match inst.op {
            Op::PtrEqual => a.equals(b),
            Op::PtrNotEqual => a.differs(b),
            _ => {
                let in_bytes = self.module.is_untyped(inst.id(0));
                let stride = if in_bytes { 1 } else { self.pointer_stride(inst.id(0), first.pointee)? };
                result.normalize((a - b).binary(Binary::SDiv, stride).resize(result.ty()))
            }
        })
    }

    pub(super) fn load(&mut self, &Pointer { pointee, place }: &Pointer<'b>) -> Result<Exprs<'b>> {
        Ok(match place {
            Place::Local(local, slot) => {
                let load =
                    |(at, scalar): (usize, &Scalar)| self.b.op(ir::Op::LoadLocal(local, scalar.ty()), &[slot.plus(at)]);
                self.types.leaves(pointee)?.iter().enumerate().map(load).collect()
            }
            Place::Table(table, slot) => {
                let load = |(at, scalar): (usize, &Scalar)| table.load(slot.plus(at), scalar.ty());
                self.types.leaves(pointee)?.iter().enumerate().map(load).collect()
            }
            Place::Interface(place) => self.read_interface(place, pointee, None)?,
            Place::Descriptor(binding, index) => self.load_handles(binding, index, pointee)?,
            Place::Memory(memory) => memory.load(&self.types.layout(pointee, memory.matrix)?),
        })
    }

    pub(super) fn store(&mut self, &Pointer { pointee, place }: &Pointer<'b>, data: &[Expr<'b>]) -> Result<()> {
        if data.len() != self.types.slots(pointee)? {
            return Err(invalid!("a value with {} scalars is stored as type {pointee}", data.len()));
        }
        self.spend(data.len() / 2)?;
        match place {
            Place::Local(local, slot) => {
                self.io.note_write(local, slot, data.len());
                data.iter().enumerate().for_each(|(at, &value)| self.b.store_local(local, slot.plus(at), value));
            }
            Place::Interface(place) => self.write_interface(place, pointee, data)?,
            Place::Memory(memory) if memory.sharing != Sharing::ReadOnly => {
                let layout = self.types.layout(pointee, memory.matrix)?;
                self.side_effect(memory.sharing, &[], || (memory.store(&layout, data), Exprs::new()).1);
            }
            _ => return Err(invalid!("a value of type {pointee} is stored to read-only memory")),
        }
        Ok(())
    }

    /// Builds a write. Helper invocations skip it, and get `otherwise`.
    pub(super) fn side_effect(
        &mut self,
        sharing: Sharing,
        otherwise: &[Expr<'b>],
        build: impl FnOnce() -> Exprs<'b>,
    ) -> Exprs<'b> {
        self.interface.side_effects |= sharing.is_between_threads();
        if self.request.stage == crate::Stage::Fragment {
            self.b.guarded(!self.is_helper(), otherwise, build)
        } else {
            build()
        }
    }
}

/// Whether any load of a buffer is coherent or volatile.
pub(super) fn may_poll(module: &Module) -> bool {
    let is_shared = |pointer| {
        let pointer = module.type_of(pointer).and_then(|ty| module.types().pointer(ty));
        matches!(pointer, Some((StorageClass::Workgroup, _)))
    };
    let is_polling = |inst: Instruction| {
        let operands = match inst.op {
            Op::Load if !is_shared(inst.id(0)) => inst.word(1),
            Op::CopyMemory => return inst.word(2) != 0,
            Op::CopyMemorySized => return inst.word(3) != 0,
            _ => 0,
        };
        MemoryAccess::from_bits_retain(operands).intersects(MemoryAccess::VOLATILE | MemoryAccess::MAKE_POINTER_VISIBLE)
    };
    module.all_decorations().iter().any(|it| matches!(it.decoration, Decoration::Coherent | Decoration::Volatile))
        || module.instructions().any(is_polling)
}
