//! Values with too many scalars to break up. They stay in memory, and loops copy them.
//!
//! A [`Val::Large`] points to memory that does not change while the value is needed: a constant table, read-only
//! memory, or a local of the value's own.

use super::pointer::{Place, Pointer, Slot};
use super::{Translator, Val};
use crate::error::{CompileError, Result, invalid};
use crate::ir::{self, Access, Bounds, Expr, Exprs, Region, Sharing, Ty};
use crate::limits;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;

/// A variable with more scalars is looked at to see whether it is a constant table. A pass finds the smaller ones.
pub const TABLE_SLOTS: u64 = 64;
/// One step of a copy moves at most this many scalars.
const COPIED_AT_ONCE: u64 = 16;

/// A constant in [`Region::Tables`], with one or two words for each scalar.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Table {
    first_word: u32,
    /// 0 for a null constant.
    words: u32,
    is_wide: bool,
}

impl Table {
    pub fn load<'b>(self, slot: Expr<'b>, ty: Ty) -> Expr<'b> {
        let (b, count) = (slot.builder, if ty.is_wide() { 2 } else { 1 });
        let word = slot << u32::from(self.is_wide);
        if self.words == 0 {
            return b.constant(ty, 0);
        }
        if let Some(word) = word.constant() {
            let word = |next| u64::from(b.table_word(self.first_word + word as u32 + next));
            return b.constant(ty, if ty.is_wide() { word(1) << 32 | word(0) } else { word(0) });
        }
        let load = ir::Op::Load(Access::words(count, Bounds::Checked, Sharing::ReadOnly), Ty::I32);
        let (base, size) = (b.region(Region::Tables) + 4 * self.first_word, 4 * u64::from(self.words));
        match b.emit(load, &[base, word * 4, b.constant(Ty::I64, size)])[..] {
            [low, high] => low.pack(high).bitcast(ty),
            ref words if ty == Ty::Bool => words[0].differs(0),
            ref words => words[0].bitcast(ty),
        }
    }
}

impl<'b> Translator<'b> {
    /// A pointer to the only copy of a constant, or of an undefined value.
    pub(super) fn table(&mut self, id: Id) -> Result<Pointer<'b>> {
        let pointee = self.type_of(id)?;
        let table = match self.tables.get(&id) {
            Some(&table) => table,
            None => self.add_table(id, pointee)?,
        };
        self.tables.insert(id, table);
        Ok(Pointer { pointee, place: Place::Table(table, Slot::first(self.b)) })
    }

    fn is_zeros(&self, id: Id) -> bool {
        self.module.definition(id).is_some_and(|inst| matches!(inst.op, Op::ConstantNull | Op::Undef))
    }

    fn add_table(&mut self, id: Id, ty: Id) -> Result<Table> {
        let layout = self.types.get(ty)?;
        let (is_wide, mut words) = (layout.align == 8, Vec::new());
        if !self.is_zeros(id) {
            self.table_bytes += layout.slots * if is_wide { 8 } else { 4 };
            if self.table_bytes > limits::TABLE_BYTES {
                let limit = limits::TABLE_BYTES;
                return Err(CompileError::TooLarge(format!("its constants take more than {limit} bytes")));
            }
            self.append_constant(id, is_wide, &mut words)?;
        }
        Ok(Table { first_word: self.b.add_table(&words), words: words.len() as u32, is_wide })
    }

    fn append_constant(&self, id: Id, is_wide: bool, words: &mut Vec<u32>) -> Result<()> {
        let (step, slots) = (1 + usize::from(is_wide), self.types.slots(self.type_of(id)?)?);
        if self.is_zeros(id) || slots == 0 {
            words.resize(words.len() + step * slots, 0);
        } else if let Some(Val::Data(_)) = self.values.get(&id) {
            let halves = |bits: u64| [bits as u32, (bits >> 32) as u32].into_iter().take(step);
            words.extend(self.constant_bits(id)?.into_iter().flat_map(halves));
        } else {
            let (inst, start) =
                (self.module.definition(id).ok_or_else(|| invalid!("{id} is not a constant"))?, words.len());
            inst.ids(0).try_for_each(|part| self.append_constant(part, is_wide, words))?;
            if inst.replicates() {
                let first = start..words.len();
                (1..self.types.part_count(Self::result_type(&inst))?)
                    .for_each(|_| words.extend_from_within(first.clone()));
            }
        }
        Ok(())
    }

    /// Evaluates an instruction that makes a large value or takes a part of one. Gives `None` for any other.
    pub(super) fn large(&mut self, inst: &Instruction<'b>) -> Result<Option<Val<'b>>> {
        let (id, ty) = (inst.result.unwrap_or(Id(0)), Self::result_type(inst));
        if inst.op == Op::CompositeExtract && self.types.is_large(self.type_of(inst.id(0))?) {
            return if self.early.contains(&id) { self.value(id).map(Some) } else { self.extract(inst) };
        }
        if !self.types.is_large(ty) {
            return Ok(None);
        }
        let pointer = match inst.op {
            Op::Undef => self.table(id)?,
            Op::Load => return self.load_large(id, inst),
            Op::CompositeConstruct => {
                let whole = self.local(id, ty)?;
                for (index, part) in (0..).zip(inst.ids(0)) {
                    self.part(whole, &[index]).and_then(|target| self.assign(&target, part))?;
                }
                whole
            }
            Op::CompositeConstructReplicateEXT => self.local(id, ty).and_then(|whole| self.fill(whole, inst.id(0)))?,
            Op::CompositeInsert => {
                let whole = self.changeable(inst.id(1), inst)?;
                self.part(whole, inst.rest(2)).and_then(|target| self.assign(&target, inst.id(0)))?;
                whole
            }
            Op::Select => {
                let (b, chosen, condition) = (self.b, self.local(id, ty)?, self.scalar(inst.id(0))?);
                let (_, outcome) = b.block(|done| {
                    let if_true = || self.assign(&chosen, inst.id(1)).map(|()| b.exit(done, &[]));
                    b.branch(condition, if_true).transpose()?;
                    self.assign(&chosen, inst.id(2))
                });
                outcome.map(|()| chosen)?
            }
            _ => return Ok(None),
        };
        Ok(Some(Val::Large(pointer)))
    }

    /// Stores the value `part` in every element or member.
    fn fill(&mut self, whole: Pointer<'b>, part: Id) -> Result<Pointer<'b>> {
        let (b, count) = (self.b, self.types.part_count(whole.pointee)?);
        let is_array = self.types.elements(whole.pointee)?.is_some();
        let mut store = |index| self.step_into(whole, index).and_then(|target| self.assign(&target, part));
        let mut outcome = Ok(());
        if is_array {
            b.count_up(b.int(0), count, 1, |index| outcome = store(index));
        } else {
            outcome = (0..count).try_for_each(|index| store(b.int(index)));
        }
        outcome.map(|()| whole)
    }

    fn load_large(&mut self, id: Id, inst: &Instruction<'b>) -> Result<Option<Val<'b>>> {
        let source = self.accessed(inst, inst.id(0))?;
        // The parts that are used are read now, while the source holds them.
        if let Some(extracts) = self.usage.only_extracts(self.module, id) {
            self.values.insert(id, Val::Large(source));
            for extract in extracts.into_iter().map(|index| self.module.instruction(index)) {
                let part = self.extract(&extract)?;
                self.values.extend(extract.result.zip(part));
                self.early.extend(extract.result);
            }
            return Ok(Some(Val::Large(source)));
        }
        Ok(match source.place {
            Place::Interface(_) | Place::Descriptor(..) => None,
            Place::Table(..) => Some(Val::Large(source)),
            Place::Memory(memory) if memory.sharing == Sharing::ReadOnly => Some(Val::Large(source)),
            _ if self.usage.is_stored_at_once(self.module, inst) => Some(Val::Large(source)),
            _ => Some(self.snapshot(id, source)?),
        })
    }

    /// What `source` holds now, as the value `id`.
    pub(super) fn snapshot(&mut self, id: Id, source: Pointer<'b>) -> Result<Val<'b>> {
        if !self.types.is_large(source.pointee) {
            return self.load(&source).map(Val::Data);
        }
        let own = self.local(id, source.pointee)?;
        self.copy(own, source).map(|()| Val::Large(own))
    }

    fn extract(&mut self, inst: &Instruction) -> Result<Option<Val<'b>>> {
        let Val::Large(whole) = self.value(inst.id(0))? else { return Ok(None) };
        let part = self.part(whole, inst.rest(1))?;
        Ok(Some(if self.types.is_large(part.pointee) { Val::Large(part) } else { Val::Data(self.load(&part)?) }))
    }

    /// A local with the value `id` that `user` may change. A chain of insertions shares one.
    fn changeable(&mut self, id: Id, user: &Instruction) -> Result<Pointer<'b>> {
        let is_built = |inst: Instruction| matches!(inst.op, Op::CompositeInsert | Op::CompositeConstruct);
        if self.usage.only_user(id) == Some(user.index)
            && self.module.definition(id).is_some_and(is_built)
            && let Val::Large(pointer) = self.value(id)?
        {
            return Ok(pointer);
        }
        let own = self.local(user.result.unwrap_or(id), self.type_of(id)?)?;
        self.assign(&own, id).map(|()| own)
    }

    /// Copies between places whose types have the same parts. Their layouts may differ.
    pub(super) fn copy(&mut self, target: Pointer<'b>, source: Pointer<'b>) -> Result<()> {
        let has_loops = |pointer: Pointer| !matches!(pointer.place, Place::Interface(_) | Place::Descriptor(..));
        if self.types.is_large(source.pointee) && has_loops(target) && has_loops(source) {
            return self.copy_in_parts(target, source);
        }
        let data: Exprs = self.load(&source)?;
        self.store(&target, &data)
    }

    fn copy_in_parts(&mut self, target: Pointer<'b>, source: Pointer<'b>) -> Result<()> {
        let (b, ty) = (self.b, source.pointee);
        if self.types.get(ty)?.slots <= COPIED_AT_ONCE || !self.types.is_aggregate(ty) {
            return self.copy(target, source);
        }
        self.spend(1)?;
        let Some((_, Some(length))) = self.types.elements(ty)? else {
            for index in 0..self.types.part_count(ty)? {
                let (target, source) = (self.part(target, &[index])?, self.part(source, &[index])?);
                self.copy_in_parts(target, source)?;
            }
            return Ok(());
        };
        let mut outcome = Ok(());
        b.count_up(b.int(0), length, 1, |index| {
            let ends = self.step_into(target, index).and_then(|target| Ok((target, self.step_into(source, index)?)));
            outcome = ends.and_then(|(target, source)| self.copy_in_parts(target, source));
        });
        outcome
    }
}
