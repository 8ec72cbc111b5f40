//! Linear algebra. A matrix is its columns, one after another.

use super::Translator;
use super::instruction::Handled;
use crate::error::Result;
use crate::ir::{Expr, Exprs};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;

impl<'b> Translator<'b> {
    pub(super) fn matrix(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        // Each of these is a product of matrices, where the left one has `inner` columns.
        let inner = match inst.op {
            Op::Transpose => return Ok(Some(transpose(&self.data(inst.id(0))?, self.length(inst.id(0))?))),
            Op::OuterProduct => 1,
            Op::Dot | Op::VectorTimesMatrix | Op::MatrixTimesVector | Op::MatrixTimesMatrix => {
                self.length(inst.id(0))?
            }
            _ => return Ok(None),
        };
        let scalar = self.scalar_of(inst.id(0))?;
        let (rows, right) = (transpose(&self.data(inst.id(0))?, inner), self.data(inst.id(1))?);
        let products = right.chunks(inner).flat_map(|column| rows.chunks(inner).map(|row| dot(row, column)));
        Ok(Some(products.map(|sum| scalar.normalize(sum)).collect()))
    }

    /// A vector's components or a matrix's columns.
    fn length(&self, id: Id) -> Result<usize> {
        Ok(self.types.elements(self.type_of(id)?)?.and_then(|(_, length)| length).unwrap_or(1) as usize)
    }
}

pub fn dot<'b>(a: &[Expr<'b>], b: &[Expr<'b>]) -> Expr<'b> {
    a.iter().zip(b).skip(1).fold(a[0] * b[0], |sum, (&a, &b)| sum + a * b)
}

fn transpose<'b>(matrix: &[Expr<'b>], columns: usize) -> Exprs<'b> {
    let rows = matrix.len() / columns;
    (0..matrix.len()).map(|index| matrix[index % columns * rows + index / columns]).collect()
}

/// The builder shares the minors that the recursion meets twice.
pub fn determinant<'b>(matrix: &[Expr<'b>]) -> Expr<'b> {
    let size = matrix.len().isqrt();
    if size == 1 {
        return matrix[0];
    }
    let term = |row| matrix[row] * minor(matrix, 0, row);
    (1..size).fold(term(0), |sum, row| if row % 2 == 0 { sum + term(row) } else { sum - term(row) })
}

fn minor<'b>(matrix: &[Expr<'b>], column: usize, row: usize) -> Expr<'b> {
    let size = matrix.len().isqrt();
    let kept = (0..matrix.len()).filter(|index| index / size != column && index % size != row);
    determinant(&kept.map(|index| matrix[index]).collect::<Vec<_>>())
}

pub fn inverse<'b>(matrix: &[Expr<'b>]) -> Exprs<'b> {
    let (size, scale) = (matrix.len().isqrt(), determinant(matrix).recip());
    let entry = |index: usize| {
        let (column, row) = (index / size, index % size);
        minor(matrix, row, column) * if (row + column) % 2 == 0 { scale } else { -scale }
    };
    (0..matrix.len()).map(entry).collect()
}
