//! Calls: inlined, or else made to a *routine*, which is one copy of a function for all its callers.
//!
//! Arguments and results pass through locals. A pointer has no value that could, so a small variable is copied in and
//! out, and for any other target the function gets a routine of its own.

use super::call_plan::CallPlan;
use super::large::Table;
use super::layout::LARGE_SLOTS;
use super::pointer::{Place, Pointer, Slot};
use super::{Translator, Val};
use crate::Stage;
use crate::abi::Context;
use crate::error::Result;
use crate::ir::{self, Local, LocalId, Routine, Stmt, Ty};
use crate::spirv::{Holds, Id, Instruction};
use rspirv::spirv::StorageClass;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::offset_of;

/// How a routine gets one of its parameters.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Passing {
    Value,
    /// A pointer to a copy, which the caller takes back.
    Copied,
    Global(Id),
    Local(LocalId, u32),
    Table(Table, u32),
}

#[derive(Clone)]
struct Signature<'b> {
    routine: Routine,
    function: Id,
    /// Each with the local that carries it, if one does.
    parameters: Vec<(Id, Passing, Option<Pointer<'b>>)>,
    result: Pointer<'b>,
}

#[derive(Default)]
pub struct Routines<'b> {
    plan: CallPlan,
    known: FxHashMap<(Id, Vec<Passing>), Signature<'b>>,
    /// Those that are called and have no code yet.
    pending: Vec<Signature<'b>>,
    /// The global variables that parameters point to at present.
    globals: FxHashMap<Id, Id>,
    /// The locals that carry arguments and results.
    carriers: FxHashSet<LocalId>,
    /// Set where a routine has ended its invocation, so that the callers end too.
    pub terminated: Option<LocalId>,
}

impl Routines<'_> {
    pub fn new(plan: CallPlan) -> Self {
        Self { plan, ..Self::default() }
    }
}

impl<'b> Translator<'b> {
    pub(super) fn function_call(&mut self, id: Id, inst: &Instruction<'b>) -> Result<Val<'b>> {
        let function = inst.id(0);
        if self.routines.plan.contains_key(&function)
            && let Some(passing) = self.passing(inst)?
        {
            let signature = self.signature(function, passing)?;
            return self.call_routine(&signature, inst).and_then(|()| self.snapshot(id, signature.result));
        }
        for (parameter, argument) in self.module.parameters(function).zip(inst.ids(1)) {
            let value = self.value(argument)?;
            self.bind(parameter, value, self.global_behind(argument));
        }
        self.inline(function).and_then(|result| self.snapshot(id, result))
    }

    fn bind(&mut self, parameter: Id, value: Val<'b>, global: Option<Id>) {
        self.values.insert(parameter, value);
        match global {
            Some(global) => self.routines.globals.insert(parameter, global),
            None => self.routines.globals.remove(&parameter),
        };
    }

    fn global_behind(&self, id: Id) -> Option<Id> {
        let is_global = |inst: Instruction| inst.is_variable() && inst.word(0) != StorageClass::Function as u32;
        self.module.definition(id).is_some_and(is_global).then_some(id).or(self.routines.globals.get(&id).copied())
    }

    /// `None` if an argument can only be inlined.
    fn passing(&mut self, call: &Instruction) -> Result<Option<Vec<Passing>>> {
        let arguments = call.ids(1).map(|id| Ok((id, self.value(id)?))).collect::<Result<Vec<_>>>()?;
        let local_of = |value: &Val| match value {
            Val::Pointer(Pointer { place: Place::Local(local, _), .. }) => Some(*local),
            _ => None,
        };
        let can_copy = |ty| {
            self.types.get(ty).is_ok_and(|layout| layout.slots <= LARGE_SLOTS)
                && !self.module.types().holds(ty).any(Holds::RAY_QUERY)
        };
        let passing = |(id, value): &(Id, Val<'b>)| {
            let Val::Pointer(Pointer { pointee, place }) = *value else { return Some(Passing::Value) };
            let class = self.types.pointer(self.type_of(*id).ok()?).ok()?.0;
            let is_alone = || arguments.iter().filter(|(_, other)| local_of(other) == local_of(value)).count() == 1;
            let fixed = |slot: Slot| Some(slot.plus(0).constant()? as u32);
            match place {
                _ if let Some(global) = self.global_behind(*id) => Some(Passing::Global(global)),
                Place::Local(..) if class == StorageClass::Function && can_copy(pointee) && is_alone() => {
                    Some(Passing::Copied)
                }
                Place::Local(local, slot) => Some(Passing::Local(local, fixed(slot)?)),
                Place::Table(table, slot) => Some(Passing::Table(table, fixed(slot)?)),
                Place::Memory(memory) if memory.matrix.is_none() => Some(Passing::Value),
                Place::Memory(_) | Place::Interface(_) | Place::Descriptor(..) => None,
            }
        };
        Ok(arguments.iter().map(passing).collect())
    }

    fn carrier(&mut self, ty: Id) -> Result<Pointer<'b>> {
        let local = self.add_local(ty)?;
        self.routines.carriers.insert(local);
        Ok(Pointer { pointee: ty, place: Place::Local(local, Slot::first(self.b)) })
    }

    fn signature(&mut self, function: Id, passing: Vec<Passing>) -> Result<Signature<'b>> {
        let key = (function, passing);
        if let Some(signature) = self.routines.known.get(&key) {
            return Ok(signature.clone());
        }
        let mut parameters = Vec::new();
        for (parameter, &passing) in self.module.parameters(function).zip(&key.1) {
            let ty = self.type_of(parameter)?;
            let carrier = match passing {
                Passing::Value => Some(self.carrier(ty)?),
                Passing::Copied => Some(self.carrier(self.types.pointer(ty)?.1)?),
                Passing::Global(_) | Passing::Local(..) | Passing::Table(..) => None,
            };
            parameters.push((parameter, passing, carrier));
        }
        let (routine, result) = (Routine(self.routines.known.len() as u32), self.carrier(self.type_of(function)?)?);
        let signature = Signature { routine, function, parameters, result };
        self.routines.pending.push(signature.clone());
        self.routines.known.insert(key, signature.clone());
        Ok(signature)
    }

    fn call_routine(&mut self, signature: &Signature<'b>, call: &Instruction) -> Result<()> {
        let (b, mut copies) = (self.b, Vec::new());
        for (&(_, passing, carrier), argument) in signature.parameters.iter().zip(call.ids(1)) {
            match carrier {
                Some(carrier) if passing == Passing::Copied => copies.push((carrier, self.pointer(argument)?)),
                Some(carrier) => self.assign(&carrier, argument)?,
                None => {}
            }
        }
        copies.iter().try_for_each(|&(carrier, variable)| self.copy(carrier, variable))?;
        b.emit(ir::Op::Call(signature.routine), &[]);
        if matches!(self.request.stage, Stage::Fragment | Stage::Task | Stage::Intersection | Stage::AnyHit) {
            let flag = *self.routines.terminated.get_or_insert_with(|| b.add_local(Local { slots: 1, wide: false }));
            b.exit_if(b.op(ir::Op::LoadLocal(flag, Ty::Bool), &[b.int(0)]), self.end, &[]);
        }
        copies.iter().try_for_each(|&(carrier, variable)| self.copy(variable, carrier))
    }

    /// Translates each routine that has been called, and puts them all in front of the shader, callees first.
    pub(super) fn finish_routines(&mut self) -> Result<()> {
        let b = self.b;
        if self.routines.pending.is_empty() {
            return Ok(());
        }
        let (mut routines, mut outer) = (Vec::new(), FxHashSet::default());
        while let Some(signature) = self.routines.pending.pop() {
            self.locals.of_functions.clear();
            let (body, outcome) = b.detached(|| self.routine(&signature));
            outcome?;
            let own: FxHashSet<LocalId> = self.locals.of_functions.values().copied().collect();
            ir::walk_insts(&body, &mut |inst| {
                if let ir::Op::LoadLocal(local, _) | ir::Op::StoreLocal(local) = inst.op {
                    outer.extend((!own.contains(&local)).then_some(local));
                }
            });
            routines.push((self.routines.plan[&signature.function], body));
        }
        routines.sort_by_key(|&(place, _)| place);
        outer.extend(self.routines.terminated);
        let mut variables = Vec::from_iter(outer.difference(&self.routines.carriers).copied());
        variables.sort_unstable_by_key(|local| local.0);
        // As promoted locals do, these start as zeros.
        let (clearing, ()) = b.detached(|| variables.iter().for_each(|&local| b.fill_local(local, 0)));
        variables.iter().chain(&self.routines.carriers).for_each(|&local| b.pin(local));
        b.preface(routines.into_iter().flat_map(|(_, body)| body).chain(clearing).collect::<Vec<Stmt>>());
        Ok(())
    }

    /// The form that [`ir::Op::Enter`] describes.
    fn routine(&mut self, signature: &Signature<'b>) -> Result<()> {
        // A shader does not run with a count of 0, but no pass knows that.
        let (b, never) = (self.b, self.b.context_word(offset_of!(Context, count)).equals(0));
        let (_, outcome) = b.block(|skipped| {
            b.exit_if(!never, skipped, &[]);
            b.emit(ir::Op::Enter(signature.routine), &[]);
            let (_, outcome) = b.block(|end| {
                // This keeps the return even if the function has none.
                b.exit_if(never, end, &[]);
                self.end = end;
                self.poll();
                self.receive(signature)?;
                self.inline(signature.function).and_then(|result| self.copy(signature.result, result))
            });
            b.emit(ir::Op::Return(signature.routine), &[]);
            outcome
        });
        outcome
    }

    fn receive(&mut self, signature: &Signature<'b>) -> Result<()> {
        for &(parameter, passing, carrier) in &signature.parameters {
            let pointee = self.types.pointer(self.type_of(parameter)?).map_or(Id(0), |(_, pointee)| pointee);
            let at = |fixed| Slot { fixed, ..Slot::first(self.b) };
            let value = match (passing, carrier) {
                (Passing::Global(global), _) => self.value(global)?,
                (Passing::Local(local, slot), _) => {
                    Val::Pointer(Pointer { pointee, place: Place::Local(local, at(slot)) })
                }
                (Passing::Table(table, slot), _) => {
                    Val::Pointer(Pointer { pointee, place: Place::Table(table, at(slot)) })
                }
                (Passing::Copied, Some(carrier)) => Val::Pointer(carrier),
                (_, Some(carrier)) if self.types.is_large(carrier.pointee) => Val::Large(carrier),
                (_, carrier) => Val::Data(self.load(&carrier.expect("a value has a carrier"))?),
            };
            let global = if let Passing::Global(global) = passing { Some(global) } else { None };
            self.bind(parameter, value, global);
            self.restart_trail(parameter, global)?;
        }
        Ok(())
    }
}
