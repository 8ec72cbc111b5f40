//! The intermediate representation: scalar SSA values in a tree of structured statements.
//!
//! A [`Function`] describes one invocation. Whether a value becomes a scalar or some vectors is decided later, by
//! [`crate::passes::uniformity`]. Integers narrower than 32 bits are zero-extended `I32`s, and 16-bit floats are
//! rounded `F32`s, so the back end knows five types.
//!
//! Control flow has one way to merge. An [`Stmt::Exit`] leaves an enclosing [`Stmt::Block`] and gives its results. The
//! body of a block or of an [`Stmt::If`] never falls off its end, so `if c { a } else { b }` is
//! `block { if c { a; exit } b; exit }`, and `break`, `continue` and `return` are exits too. Lanes reconverge at the end
//! of a block and nowhere else. A value is visible only in the rest of the body that defines it; what leaves a loop
//! therefore passes through an exit, which is where a uniform value may become varying.

mod builder;
mod context;
mod control;
mod expr;
mod fold;
mod op;
mod print;
mod simplify;
mod verify;

pub use builder::{Builder, Exprs};
pub use expr::{Expr, Operand};
pub use fold::evaluate;
pub use op::*;
#[cfg(test)]
pub use verify::accepts;
pub use verify::verify;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// An SSA value: a constant, a result or a loop parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Value(pub u32);

/// Names a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Label(pub u32);

/// Names a per-invocation variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LocalId(pub u32);

/// Names a function that is called, and not inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Routine(pub u32);

/// Names an entry of [`Function::image_bindings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BindingId(pub u32);

macro_rules! indices {
    ($($name:ident),*) => {$(
        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
indices!(Value, Label, LocalId, BindingId);

pub type Values = SmallVec<[Value; 4]>;

/// Stores [`Values`]. smallvec's own feature for that would make Cranelift's build wait for serde's.
mod as_list {
    use super::{Deserialize, Serialize, Values};

    pub fn serialize<S: serde::Serializer>(values: &Values, serializer: S) -> Result<S::Ok, S::Error> {
        values[..].serialize(serializer)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Values, D::Error> {
        Vec::deserialize(deserializer).map(Values::from_vec)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ty {
    Bool,
    I32,
    I64,
    F32,
    F64,
}

impl Ty {
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub fn is_wide(self) -> bool {
        matches!(self, Self::I64 | Self::F64)
    }

    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::I32 | Self::F32 => 32,
            Self::I64 | Self::F64 => 64,
        }
    }

    /// The constant with every bit set.
    pub fn ones(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    /// The integer type of the same width.
    pub fn integer(self) -> Self {
        if self.is_wide() { Self::I64 } else { Self::I32 }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ValueInfo {
    pub ty: Ty,
    /// A constant's bits. Constants have no defining statement and are visible everywhere.
    pub constant: Option<u64>,
    /// Whether the value is the same throughout one call of the compiled shader.
    pub invariant: bool,
    /// An upper bound on its bits as an unsigned number, which holds in inactive lanes too.
    pub bound: u64,
}

/// A per-invocation array of scalars.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Local {
    pub slots: u32,
    /// Whether slots have 64 bits rather than 32.
    pub wide: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Inst {
    pub op: Op,
    #[serde(with = "as_list")]
    pub args: Values,
    #[serde(with = "as_list")]
    pub results: Values,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Stmt {
    Inst(Inst),
    Block {
        label: Label,
        #[serde(with = "as_list")]
        results: Values,
        body: Vec<Stmt>,
    },
    If {
        condition: Value,
        body: Vec<Stmt>,
    },
    /// Repeats until an exit leaves it. `params` start as `init`, and become `next` at the end of the body.
    Loop {
        #[serde(with = "as_list")]
        params: Values,
        #[serde(with = "as_list")]
        init: Values,
        body: Vec<Stmt>,
        #[serde(with = "as_list")]
        next: Values,
    },
    Exit {
        label: Label,
        #[serde(with = "as_list")]
        args: Values,
    },
}

impl Stmt {
    /// The statements directly inside this one.
    pub fn body(&self) -> &[Stmt] {
        match self {
            Self::Block { body, .. } | Self::If { body, .. } | Self::Loop { body, .. } => body,
            Self::Inst(_) | Self::Exit { .. } => &[],
        }
    }

    pub fn body_mut(&mut self) -> Option<&mut Vec<Stmt>> {
        match self {
            Self::Block { body, .. } | Self::If { body, .. } | Self::Loop { body, .. } => Some(body),
            Self::Inst(_) | Self::Exit { .. } => None,
        }
    }

    /// The values read on arriving at the statement. A loop's `next` is read at the end of its body.
    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Inst(Inst { args, .. }) | Self::Exit { args, .. } | Self::Loop { init: args, .. } => args,
            Self::If { condition, .. } => std::slice::from_ref(condition),
            Self::Block { .. } => &[],
        }
    }

    /// Its operands, and a loop's `next`.
    pub fn reads(&self) -> impl Iterator<Item = Value> {
        let next = if let Self::Loop { next, .. } = self { &next[..] } else { &[] };
        self.operands().iter().chain(next).copied()
    }

    pub fn operands_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Inst(Inst { args, .. }) | Self::Exit { args, .. } | Self::Loop { init: args, .. } => args,
            Self::If { condition, .. } => std::slice::from_mut(condition),
            Self::Block { .. } => &mut [],
        }
    }

    /// The values that are visible after the statement.
    pub fn results(&self) -> &[Value] {
        match self {
            Self::Inst(Inst { results, .. }) | Self::Block { results, .. } => results,
            _ => &[],
        }
    }
}

/// Calls `visit` on each statement in `body`, outer ones first.
pub fn walk<'a>(body: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in body {
        visit(stmt);
        walk(stmt.body(), visit);
    }
}

/// Calls `visit` on each instruction in `body`.
pub fn walk_insts<'a>(body: &'a [Stmt], visit: &mut impl FnMut(&'a Inst)) {
    walk(body, &mut |stmt| {
        if let Stmt::Inst(inst) = stmt {
            visit(inst);
        }
    });
}

/// Whether any instruction in `body` satisfies `test`.
pub fn contains(body: &[Stmt], test: &impl Fn(&Op) -> bool) -> bool {
    body.iter().any(|stmt| match stmt {
        Stmt::Inst(inst) => test(&inst.op),
        _ => contains(stmt.body(), test),
    })
}

/// Where a descriptor keeps the address of a view or a sampler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DescriptorWord {
    pub set: u8,
    /// In bytes, within the set and within the descriptor.
    pub descriptor: u32,
    pub field: u8,
}

/// The descriptors that an image instruction always uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImageBinding {
    pub view: DescriptorWord,
    pub sampler: Option<DescriptorWord>,
}

/// A whole shader, with its routines.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    pub values: Vec<ValueInfo>,
    pub locals: Vec<Local>,
    /// The locals that stay in memory, as routines share them.
    pub pinned: Vec<LocalId>,
    pub label_count: u32,
    /// The contents of [`Region::Tables`].
    pub tables: Vec<u32>,
    pub image_bindings: Vec<ImageBinding>,
    /// Invariant instructions, run once per call of the compiled shader.
    pub prologue: Vec<Stmt>,
    /// Run once per subgroup.
    pub body: Vec<Stmt>,
}

impl Function {
    pub fn ty(&self, value: Value) -> Ty {
        self.values[value.index()].ty
    }

    pub fn constant(&self, value: Value) -> Option<u64> {
        self.values[value.index()].constant
    }

    pub fn add_value(&mut self, ty: Ty, constant: Option<u64>) -> Value {
        self.values.push(ValueInfo {
            ty,
            constant,
            invariant: constant.is_some(),
            bound: constant.unwrap_or(ty.ones()),
        });
        Value(self.values.len() as u32 - 1)
    }

    pub fn add_local(&mut self, local: Local) -> LocalId {
        self.locals.push(local);
        LocalId(self.locals.len() as u32 - 1)
    }
}
