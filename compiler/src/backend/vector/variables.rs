//! Variables of Cranelift's builder.
//!
//! The builder keeps a table of all blocks for each variable, so memory grows linearly only if variables are used again.

use super::{Varying, VectorBuilder};
use crate::ir::Ty;
use cranelift_codegen::ir::Type;
use cranelift_frontend::Variable;
use smallvec::SmallVec;

#[derive(Clone)]
pub struct VaryingVariable {
    ty: Ty,
    parts: SmallVec<[Variable; 4]>,
}

impl VaryingVariable {
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.parts.iter().copied()
    }
}

impl VectorBuilder<'_> {
    /// It may hold an earlier user's value, so it must be set before any way to its uses.
    pub fn take_variable(&mut self, ty: Type) -> Variable {
        self.spare_variables.get_mut(&ty).and_then(Vec::pop).unwrap_or_else(|| self.f.declare_var(ty))
    }

    pub fn release_variable(&mut self, variable: Variable, ty: Type) {
        self.spare_variables.entry(ty).or_default().push(variable);
    }

    pub fn take_varying(&mut self, ty: Ty) -> VaryingVariable {
        VaryingVariable { ty, parts: self.register_types(ty).into_iter().map(|ty| self.take_variable(ty)).collect() }
    }

    pub fn release_varying(&mut self, variable: &VaryingVariable) {
        variable.variables().for_each(|part| self.release_variable(part, self.part_type(variable.ty)));
    }

    pub fn get(&mut self, variable: &VaryingVariable) -> Varying {
        self.build(variable.ty, |this, part| this.f.use_var(variable.parts[part]))
    }

    pub fn set(&mut self, variable: &VaryingVariable, value: &Varying) {
        variable.variables().zip(&value.parts).for_each(|(variable, &part)| self.f.def_var(variable, part));
    }
}
