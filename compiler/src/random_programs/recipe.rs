//! The random choices that make a program.
//!
//! No choice refers to another by name, and an index is taken modulo what there is to choose from. A recipe therefore
//! stays valid whatever shrinking removes from it.

use super::memory::Memory;
use super::tree::Half;
use crate::ir::{Atomic, Bounds, Permute, Ty};

#[derive(Clone, Debug)]
pub struct Recipe {
    /// `None` leaves the width to the tier. The program then has no races and no subgroup operations.
    pub lanes: Option<u32>,
    /// The workgroup's size, which is cut down to what the buffers have room for.
    pub size: [u32; 2],
    pub workgroups: u32,
    /// The seed of the buffers' contents.
    pub data: u64,
    pub fusion: bool,
    /// Whether the lanes of a subgroup may touch the same memory. They do so in lock-step, the lowest lane first.
    pub races: bool,
    /// Whether barriers may stand in divergent control flow. No data then passes between subgroups.
    pub stray_barriers: bool,
    pub body: Vec<Statement>,
}

/// An expression of whichever type its user needs.
#[derive(Clone, Debug)]
pub enum Value {
    /// A value that an earlier statement made, counted from the latest.
    Recent(usize),
    /// One of the operands in memory for each invocation, starting at this one.
    Varying(u32),
    Uniform {
        index: u32,
        per_workgroup: bool,
    },
    Constant(u64),
    Linear {
        stride: u64,
        start: u64,
    },
    /// One of the invocation's ids.
    Id(usize),
    /// One of the operations that give the type.
    Apply(usize, Box<[Value; 3]>),
}

#[derive(Clone, Debug)]
pub enum Statement {
    /// One of all the operations.
    Compute(usize, [Value; 3]),
    MultiplyAdd {
        wide: bool,
        subtract: bool,
        product_first: bool,
        operands: [Value; 3],
    },
    Half(Half, Value),
    /// This many values that are all live at once.
    Crowd {
        ty: Ty,
        count: u32,
        uniform: bool,
    },
    /// With `float`, words are floats and 16-bit units are halves.
    Load {
        place: Place,
        float: bool,
    },
    Store {
        place: Place,
        float: bool,
        values: [Value; 4],
    },
    Atomic {
        op: Atomic,
        wide: bool,
        place: Place,
        value: Value,
        used: bool,
    },
    /// Declares a local array, of as many slots as it has values.
    Array(Ty, Vec<Value>),
    /// Stores to a slot of an array, and loads from another.
    Element {
        array: usize,
        slots: [Value; 2],
        value: Value,
    },
    Subgroup(Across, Ty, Value),
    /// Passes values between invocations through workgroup memory, where control flow allows that.
    Barrier {
        unit: u8,
        count: u8,
        value: Value,
        source: Value,
        wraps: bool,
    },
    /// Leaves an enclosing construct, counted from the innermost. A loop counts twice: to continue, and to break.
    Leave {
        condition: Value,
        depth: usize,
    },
    If {
        condition: Value,
        results: Vec<Ty>,
        arms: [Vec<Statement>; 2],
    },
    Block {
        results: Vec<Ty>,
        body: Vec<Statement>,
    },
    Loop {
        trips: Trips,
        carried: Vec<(Ty, Value)>,
        body: Vec<Statement>,
    },
}

#[derive(Clone, Debug)]
pub enum Trips {
    Constant(u32),
    /// A number that the compiler cannot see. No lane leaves early, so barriers inside can pass data.
    Together(u32),
    /// The low bits of a value.
    Computed(Value),
}

#[derive(Clone, Debug)]
pub enum Across {
    Ballot,
    ReadFirst,
    /// A shuffle from the first active lane, which needs no filler.
    Broadcast,
    Shuffle {
        lane: Value,
        filler: u64,
    },
    /// Each step after the first reads what inactive lanes have computed.
    Permute {
        steps: Vec<Permute>,
        filler: u64,
    },
}

/// The form and the addresses of a memory access.
#[derive(Clone, Debug)]
pub struct Place {
    pub memory: Memory,
    pub unit: u8,
    pub count: u8,
    pub bounds: Bounds,
    pub pattern: Pattern,
    /// Units that are added to each offset. Only a checked access takes them as negative.
    pub start: i32,
    /// How much of what a checked access reaches is out of range: this many eighths, and this many bytes more.
    pub missing: (u32, u32),
    /// Whether the start and the size are known only at run time.
    pub hidden: bool,
    /// Makes the base and the size differ between lanes.
    pub spread: Option<Value>,
    /// Whether a load must see what other threads write meanwhile.
    pub coherent: bool,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Consecutive,
    Uniform,
    /// This many units from lane to lane.
    Strided(i32),
    ConsecutiveAtRunTime,
    UniformAtRunTime,
    /// This many low bits of a value count the units. With few, lanes collide.
    Scattered(Value, u32),
    /// A whole value, if the access is checked.
    Anywhere(Value),
}
