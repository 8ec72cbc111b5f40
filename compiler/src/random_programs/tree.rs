//! A program as plain data. Its control flow means what that of [`crate::ir`] means.

use super::memory::Memory;
use crate::ir::{Local, Op, Ty};

pub struct Tree {
    pub lanes: Option<u32>,
    pub workgroup_size: [u32; 3],
    pub workgroups: u32,
    pub variables: usize,
    pub labels: usize,
    pub locals: Vec<Local>,
    pub body: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Constant(Ty, u64),
    Variable(Ty, usize),
}

impl Term {
    pub fn ty(self) -> Ty {
        let (Self::Constant(ty, _) | Self::Variable(ty, _)) = self;
        ty
    }

    /// The number of a result or a parameter.
    pub fn index(self) -> usize {
        let Self::Variable(_, index) = self else { panic!("{self:?} is not a variable") };
        index
    }
}

/// The conversions of 16-bit floats in [`crate::front::scalar`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    Decode,
    Encode,
    Round,
}

pub enum Step {
    Op { op: Op, args: Vec<Term>, results: Vec<Term> },
    Base { memory: Memory, result: Term },
    Half { how: Half, arg: Term, result: Term },
    Block { label: usize, results: Vec<Term>, body: Vec<Step> },
    If { condition: Term, body: Vec<Step> },
    Loop { params: Vec<Term>, init: Vec<Term>, body: Vec<Step>, next: Vec<Term> },
    Exit { label: usize, args: Vec<Term> },
}
