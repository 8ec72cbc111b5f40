//! Appends instructions to a function, folding, simplifying and sharing them on the way.
//!
//! Every pass that rewrites a function does so by building a new one, so each gets these for free.

use super::control::Scope;
use super::{
    Binary, Effect, Expr, Function, Fusion, Inst, Local, LocalId, Narrow, Op, Stmt, System, Ty, Value, ValueInfo,
    Values,
};
use super::{fold, simplify, verify};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};

pub type Exprs<'b> = SmallVec<[Expr<'b>; 4]>;

/// Builds one [`Function`]. Methods take `&self` so that expressions can nest.
#[derive(Default)]
pub struct Builder {
    pub(super) state: RefCell<State>,
    fusion: Cell<Fusion>,
}

#[derive(Default)]
pub(super) struct State {
    pub function: Function,
    /// For each value, the arithmetic that defines it, with its first two operands.
    definitions: Vec<Option<(Op, [Value; 2])>>,
    constants: FxHashMap<(Ty, u64), Value>,
    /// The pure instructions that are visible here.
    pub available: FxHashMap<(Op, Values), Values>,
    /// The keys of `available` in order of insertion.
    pub history: Vec<(Op, Values)>,
    pub body: Vec<Stmt>,
    pub outer: Vec<Scope>,
    /// For each label, the operands of each exit to it so far.
    pub exits: Vec<Vec<Values>>,
    pub unreachable: bool,
}

impl State {
    pub fn new_value(&mut self, ty: Ty, constant: Option<u64>) -> Value {
        self.definitions.push(None);
        self.function.add_value(ty, constant)
    }

    fn bound_of(&self, op: Op, ty: Ty, args: &[Value]) -> Option<u64> {
        let bound = |index: usize| self.function.values[args[index].index()].bound;
        let count = || self.function.constant(args[1]).map(|count| count as u32 % ty.bits());
        let all_bits = |bound: u64| u64::MAX.checked_shr(bound.leading_zeros()).unwrap_or(0);
        let result = match op {
            Op::System(System::Lane(count) | System::Subgroup(count)) => u64::from(count - 1),
            Op::Load(access, Ty::I32) => (1 << (8 * access.unit)) - 1,
            Op::Narrow(Narrow::FloatToHalf) => 0xffff,
            Op::Select => bound(1).max(bound(2)),
            Op::Binary(Binary::Add) => bound(0).checked_add(bound(1))?,
            Op::Binary(Binary::Mul) => bound(0).checked_mul(bound(1))?,
            Op::Binary(Binary::UMulHigh) if ty == Ty::I32 => (bound(0) * bound(1)) >> 32,
            Op::Binary(Binary::Shl) => bound(0).checked_mul(1 << count()?)?,
            Op::Binary(Binary::UShr) => bound(0) >> count().unwrap_or(0),
            Op::Binary(Binary::And | Binary::UMin) => bound(0).min(bound(1)),
            Op::Binary(Binary::Or | Binary::Xor) => all_bits(bound(0) | bound(1)),
            _ => return None,
        };
        (result <= ty.ones()).then_some(result)
    }

    fn append(&mut self, op: Op, args: Values) -> Values {
        let pure = op.effect() == Effect::Pure;
        let key = (op, args);
        if pure && let Some(results) = self.available.get(&key) {
            return results.clone();
        }
        let args = &key.1;
        let (ty, count) = op.results(|index| self.function.ty(args[index]));
        // Otherwise LLVM compares the count together with the padding beside it, which Memcheck reports to applications.
        let count = std::hint::black_box(count);
        let results: Values = (0..count).map(|_| self.new_value(ty, None)).collect();
        let invariant = op.keeps_invariance() && args.iter().all(|arg| self.function.values[arg.index()].invariant);
        let definition = op.is_arithmetic().then(|| (op, [args[0], args[1.min(args.len() - 1)]]));
        let bound = self.bound_of(op, ty, args).unwrap_or(ty.ones());
        for result in &results {
            self.function.values[result.index()] = ValueInfo { ty, constant: None, invariant, bound };
            self.definitions[result.index()] = definition;
        }
        if self.unreachable {
            return results;
        }
        self.body.push(Stmt::Inst(Inst { op, args: args.clone(), results: results.clone() }));
        if pure {
            self.history.push(key.clone());
            self.available.insert(key, results.clone());
        }
        results
    }
}

impl Builder {
    /// A builder for a function with the same locals, tables and bindings as `function`.
    pub fn succeeding(Function { locals, pinned, tables, image_bindings, .. }: &Function) -> Self {
        let (locals, pinned, tables) = (locals.clone(), pinned.clone(), tables.clone());
        let function =
            Function { locals, pinned, tables, image_bindings: image_bindings.clone(), ..Function::default() };
        Self { state: RefCell::new(State { function, ..State::default() }), fusion: Cell::default() }
    }

    pub fn finish(self) -> Function {
        let State { function, body, .. } = self.state.into_inner();
        Function { body, ..function }
    }

    /// The number of values so far.
    pub fn size(&self) -> usize {
        let state = self.state.borrow();
        state.function.values.len() + state.body.len()
    }

    pub fn expr(&self, value: Value) -> Expr<'_> {
        Expr { builder: self, value }
    }

    pub fn constant(&self, ty: Ty, bits: u64) -> Expr<'_> {
        let state = &mut *self.state.borrow_mut();
        let key = (ty, bits & ty.ones());
        let value = state.constants.get(&key).copied().unwrap_or_else(|| {
            let value = state.new_value(ty, Some(key.1));
            state.constants.insert(key, value);
            value
        });
        self.expr(value)
    }

    pub fn int(&self, value: u32) -> Expr<'_> {
        self.constant(Ty::I32, value.into())
    }

    pub fn bool(&self, value: bool) -> Expr<'_> {
        self.constant(Ty::Bool, value.into())
    }

    pub fn float(&self, ty: Ty, value: f64) -> Expr<'_> {
        self.constant(ty, fold::from_f64(ty, value))
    }

    pub fn add_local(&self, local: Local) -> LocalId {
        self.state.borrow_mut().function.add_local(local)
    }

    pub fn pin(&self, local: LocalId) {
        self.state.borrow_mut().function.pinned.push(local);
    }

    pub fn local(&self, id: LocalId) -> Local {
        self.state.borrow().function.locals[id.index()]
    }

    /// Appends to the function's tables, and gives the index of the first word.
    pub fn add_table(&self, words: &[u32]) -> u32 {
        let tables = &mut self.state.borrow_mut().function.tables;
        tables.extend(words);
        (tables.len() - words.len()) as u32
    }

    pub fn table_word(&self, index: u32) -> u32 {
        self.state.borrow().function.tables[index as usize]
    }

    pub fn add_image_binding(&self, binding: super::ImageBinding) -> super::BindingId {
        let known = &mut self.state.borrow_mut().function.image_bindings;
        let index = known.iter().position(|&other| other == binding).unwrap_or_else(|| {
            known.push(binding);
            known.len() - 1
        });
        super::BindingId(index as u32)
    }

    /// Whether the operators of [`Expr`] may be fused at present.
    pub fn fusion(&self) -> Fusion {
        self.fusion.get()
    }

    /// Runs `build` with fusing forbidden.
    pub fn exactly<T>(&self, build: impl FnOnce() -> T) -> T {
        let before = self.fusion.replace(Fusion::Forbidden);
        let result = build();
        self.fusion.set(before);
        result
    }

    /// Appends an instruction, or finds something simpler with the same results.
    pub fn emit<'b>(&'b self, op: Op, args: &[Expr<'b>]) -> Exprs<'b> {
        let types: SmallVec<[Ty; 8]> = args.iter().map(|arg| arg.ty()).collect();
        assert!(verify::accepts(op, &types), "{op:?} cannot take {types:?}");
        if op.is_arithmetic()
            && let Some(bits) = args.iter().map(|arg| arg.constant()).collect::<Option<SmallVec<[u64; 3]>>>()
            && let Some(result) = fold::evaluate(op, types[0], &bits)
        {
            return smallvec::smallvec![self.constant(op.results(|index| types[index]).0, result)];
        }
        if matches!(op, Op::Hook(_)) && args[0].constant() == Some(0) {
            return Exprs::new();
        }
        if let Some(simpler) = simplify::value(op, args) {
            return smallvec::smallvec![simpler];
        }
        let mut values: Values = args.iter().map(|arg| arg.value).collect();
        let op = simplify::access(op, args, &mut values);
        let results = self.state.borrow_mut().append(op, values);
        results.into_iter().map(|value| self.expr(value)).collect()
    }

    /// Appends an instruction that has one result.
    pub fn op<'b>(&'b self, op: Op, args: &[Expr<'b>]) -> Expr<'b> {
        self.emit(op, args)[0]
    }
}

impl<'b> Expr<'b> {
    pub fn ty(self) -> Ty {
        self.builder.state.borrow().function.ty(self.value)
    }

    pub fn constant(self) -> Option<u64> {
        self.builder.state.borrow().function.constant(self.value)
    }

    pub fn is_invariant(self) -> bool {
        self.builder.state.borrow().function.values[self.value.index()].invariant
    }

    /// An upper bound on the value as an unsigned number.
    pub fn bound(self) -> u64 {
        self.builder.state.borrow().function.values[self.value.index()].bound
    }

    /// The arithmetic that defines the value, with its first two operands.
    pub fn definition(self) -> Option<(Op, [Expr<'b>; 2])> {
        let (op, args) = self.builder.state.borrow().definitions[self.value.index()]?;
        Some((op, args.map(|value| self.builder.expr(value))))
    }
}
