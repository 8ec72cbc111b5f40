//! The syntax of the random programs. Every value is a `uint`, and no program has a race or an undefined result.

pub const INPUT_WORDS: u32 = 512;
/// Variables `v0..v8` of each function. The last [`LOOP_DEPTH`] count the loops, one for each level of nesting.
pub const VARIABLES: usize = 9;
pub const LOOP_DEPTH: usize = 3;
pub const LOCAL_LENGTH: u32 = 6;
pub const GLOBAL_LENGTH: u32 = 4;
/// The words that each invocation owns in each half of the output buffer.
pub const SLOTS: u32 = 4;
/// Coprime to every invocation count, so that multiplying by it permutes the invocations.
pub const SCATTER: u32 = 101;

#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// The divisor has its lowest bit set.
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    /// Shifts use the low five bits of the count.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Min,
    MaxSigned,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtLeastSigned,
}

/// Something that an invocation may write. Every index is taken modulo the length.
pub enum Place {
    Variable(usize),
    /// An array of the function.
    Local(Box<Expression>),
    /// An array in the `Private` storage class.
    Global(Box<Expression>),
    /// A slot of the invocation, next to its neighbour's.
    Linear(Box<Expression>),
    /// A slot of the invocation, far from its neighbour's.
    Scattered(Box<Expression>),
}

pub enum Expression {
    Constant(u32),
    Parameter(usize),
    WorkgroupId,
    LocalId,
    GlobalId,
    Read(Place),
    Input(Box<Expression>),
    /// The input at the global ID plus a constant.
    LinearInput(u32),
    Shared(Box<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    Select(Box<Condition>, Box<[Expression; 2]>),
}

pub enum Condition {
    Compare(Comparison, Expression, Expression),
    Not(Box<Condition>),
    Both(Box<[Condition; 2]>),
    Either(Box<[Condition; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoopForm {
    For,
    DoWhile,
}

pub struct Case {
    /// `None` is the default.
    pub label: Option<u32>,
    pub body: Vec<Statement>,
}

pub enum Statement {
    Assign(Place, Expression),
    If(Condition, Vec<Statement>, Vec<Statement>),
    Loop {
        form: LoopForm,
        counter: usize,
        bound: Expression,
        body: Vec<Statement>,
    },
    Switch(Expression, Vec<Case>),
    Break,
    Continue,
    /// Returns the value, or in `main` stores it.
    Return(Expression),
    /// `result = function(argument, inout)`, where the callee's parameters are its `v0` and `v1`.
    Call {
        function: usize,
        argument: Expression,
        inout: usize,
        result: usize,
    },
    /// Between two barriers, each invocation writes a value to the shared word at its local ID plus `rotation`.
    Publish {
        value: Expression,
        rotation: u32,
    },
    /// Between two barriers, each invocation atomically adds a value to a shared word.
    Accumulate {
        value: Expression,
        index: Expression,
    },
}

pub struct Program {
    pub workgroup_size: u32,
    pub workgroups: u32,
    /// Each may call those before it.
    pub functions: Vec<Vec<Statement>>,
    pub main: Vec<Statement>,
}

impl Program {
    pub fn invocations(&self) -> u32 {
        self.workgroup_size * self.workgroups
    }
}

impl Statement {
    pub fn has_barrier(&self) -> bool {
        let any = |block: &[Statement]| block.iter().any(Self::has_barrier);
        match self {
            Self::Publish { .. } | Self::Accumulate { .. } => true,
            Self::If(_, then, otherwise) => any(then) || any(otherwise),
            Self::Loop { body, .. } => any(body),
            Self::Switch(_, cases) => cases.iter().any(|case| any(&case.body)),
            _ => false,
        }
    }
}
