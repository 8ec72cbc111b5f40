//! Cooperative matrices. Each lane holds some of a matrix's elements as ordinary scalars, so that all but loading, storing
//! and multiplying is the code for composites.

use super::Translator;
use super::instruction::Handled;
use super::integer::saturating_add;
use super::pointer::{Memory, Space};
use super::scalar::Scalar;
use crate::cooperative::MOST_ELEMENTS;
use crate::error::{Result, invalid};
use crate::ir::{self, Binary, Expr, Exprs, Permute, Sharing, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{CooperativeMatrixLayout, CooperativeMatrixOperands as Operands, Op};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

/// The sums that advance together. As eight AVX2 vectors they hide the latency of an FMA, and leave registers for factors.
const BLOCK_ELEMENTS: u32 = 64;

/// Which lane holds which element of a matrix, and in which of its slots.
///
/// Neighbouring lanes hold neighbouring rows. A column that is longer than the subgroup takes several slots. If it is
/// shorter, the subgroup falls into *runs* of its length, and each run holds an equal share of the columns.
#[derive(Clone, Copy)]
struct Distribution {
    rows: u32,
    columns: u32,
    lanes: u32,
}

impl Distribution {
    fn slots(self) -> u32 {
        self.rows * self.columns / self.lanes
    }

    fn run_length(self) -> u32 {
        self.lanes.min(self.rows)
    }

    fn runs(self) -> u32 {
        self.lanes / self.run_length()
    }

    fn slots_per_column(self) -> u32 {
        self.rows / self.run_length()
    }

    fn columns_per_run(self) -> u32 {
        self.columns / self.runs()
    }

    /// The row and column of an element.
    fn position<'b>(self, slot: Expr<'b>, lane: Expr<'b>) -> [Expr<'b>; 2] {
        let split = |index: Expr<'b>, by: u32| (index.binary(Binary::UDiv, by), index.binary(Binary::URem, by));
        let ((column, piece), (run, row)) = (split(slot, self.slots_per_column()), split(lane, self.run_length()));
        [row + piece * self.run_length(), run * self.columns_per_run() + column]
    }

    /// The slot and lane that hold an element.
    fn holder(self, row: u32, column: u32) -> [u32; 2] {
        let (length, share) = (self.run_length(), self.columns_per_run());
        [column % share * self.slots_per_column() + row / length, column / share * length + row % length]
    }
}

/// Where a matrix lies in memory.
#[derive(Clone, Copy)]
pub struct Placement<'b> {
    /// The first element.
    pub memory: Memory<'b>,
    /// The bytes from one row to the next if it is row-major, and otherwise from one column to the next.
    pub stride: Expr<'b>,
    pub component: Scalar,
    row_major: bool,
    distribution: Distribution,
    lane: Expr<'b>,
}

impl<'b> Placement<'b> {
    pub fn slots(self) -> u32 {
        self.distribution.slots()
    }

    /// The number of rows or columns that lie a stride apart, and the bytes of each.
    pub fn lines(self) -> (u32, u32) {
        let Distribution { rows, columns, .. } = self.distribution;
        let (lines, length) = if self.row_major { (rows, columns) } else { (columns, rows) };
        (lines, length * self.component.bytes())
    }

    /// The element that each lane holds in a slot.
    pub fn element(self, slot: Expr<'b>) -> Memory<'b> {
        let [row, column] = self.distribution.position(slot, self.lane);
        let (line, within) = if self.row_major { (row, column) } else { (column, row) };
        Memory { offset: self.memory.offset + within * self.component.bytes() + line * self.stride, ..self.memory }
    }

    /// Moves a matrix that overhangs a workgroup variable back inside, so that no element needs a range check.
    fn clamped(mut self) -> Self {
        let (Memory { offset, size, sharing, .. }, (lines, bytes)) = (self.memory, self.lines());
        if sharing == Sharing::Thread
            && let (Some(size), Some(stride)) = (size.constant(), self.stride.constant())
            && let Some(last) = size.checked_sub(u64::from(lines - 1) * stride + u64::from(bytes))
        {
            self.memory.offset = offset.umin(last as u32);
        }
        self
    }

    /// The accesses that move the matrix, each with the slots whose elements follow each other there.
    fn accesses(self) -> impl Iterator<Item = (Memory<'b>, Vec<(u32, Scalar)>, Vec<usize>)> {
        let (slots, component, on_host) =
            (self.slots(), self.component, Self { memory: self.memory.on_host(), ..self });
        let count = if self.row_major { self.distribution.slots_per_column() } else { slots };
        (0..count).map(move |first| {
            let slots: Vec<usize> = (first as usize..slots as usize).step_by(count as usize).collect();
            let layout = (0..slots.len() as u32).map(|index| (index * component.bytes(), component)).collect();
            (on_host.element(self.lane.like(first)), layout, slots)
        })
    }

    fn load(self) -> Exprs<'b> {
        let mut data: Exprs = smallvec![self.lane; self.slots() as usize];
        for (memory, layout, slots) in self.clamped().accesses() {
            slots.into_iter().zip(memory.load(&layout)).for_each(|(slot, value)| data[slot] = value);
        }
        data
    }

    fn store(self, data: &[Expr<'b>]) {
        for (memory, layout, slots) in self.accesses() {
            memory.store(&layout, &slots.into_iter().map(|slot| data[slot]).collect::<Exprs>());
        }
    }
}

/// A matrix of `F32`s.
struct Floats<'b> {
    distribution: Distribution,
    data: Exprs<'b>,
}

/// Adds `a` times `b` to `sums`, term by term in rising order, so that the subgroup size does not show in the result.
///
/// Each step multiplies a column of `a`, which lies across the lanes, by one element of `b`, which comes from memory.
fn multiply_add<'b>(a: &Floats<'b>, b: &Floats<'b>, sums: &mut Floats<'b>) {
    let (builder, result) = (a.data[0].builder, sums.distribution);
    for (row, &value) in (0..).zip(&b.data) {
        builder.emit(ir::Op::Stage(row), &[value]);
    }
    let column_of_a = |first_row, k| {
        let [slot, first] = a.distribution.holder(first_row, k);
        let repeat = Permute::Repeat { first: first as u8, length: result.run_length() as u8 };
        let value = a.data[slot as usize];
        if result.runs() > 1 { value.apply(ir::Op::Permute(repeat)) } else { value }
    };
    let element_of_b = |k, column| {
        let word = |run| {
            let [slot, lane] = b.distribution.holder(k, run * result.columns_per_run() + column);
            builder.int(slot * result.lanes + lane)
        };
        builder.op(ir::Op::Broadcast, &(0..result.runs()).map(word).collect::<Exprs>())
    };
    let block = BLOCK_ELEMENTS / result.lanes;
    for (first, sums) in (0..).step_by(block as usize).zip(sums.data.chunks_mut(block as usize)) {
        for k in 0..a.distribution.columns {
            let mut elements = FxHashMap::default();
            for (slot, sum) in (first..).zip(&mut *sums) {
                let (column, piece) = (slot / result.slots_per_column(), slot % result.slots_per_column());
                let element = *elements.entry(column).or_insert_with(|| element_of_b(k, column));
                *sum = column_of_a(piece * result.run_length(), k).fma(element, *sum);
            }
        }
    }
}

impl<'b> Translator<'b> {
    pub(super) fn cooperative(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        Ok(Some(match inst.op {
            Op::CooperativeMatrixLengthKHR => smallvec![self.b.int(self.types.slots(inst.id(0))? as u32)],
            Op::CooperativeMatrixLoadKHR => self.placement(inst)?.load(),
            Op::CooperativeMatrixStoreKHR => {
                let (placement, data) = (self.placement(inst)?, self.data(inst.id(1))?);
                if placement.memory.sharing == Sharing::ReadOnly {
                    return Err(invalid!("a cooperative matrix is stored to read-only memory"));
                }
                self.side_effect(placement.memory.sharing, &[], || (placement.store(&data), Exprs::new()).1)
            }
            Op::CooperativeMatrixMulAddKHR => self.matrix_product(inst)?,
            _ => return Ok(None),
        }))
    }

    fn distribution(&mut self, ty: Id) -> Result<Distribution> {
        let matrix = self.module.types().cooperative_matrix(ty);
        let matrix = matrix.ok_or_else(|| invalid!("the type {ty} is not a cooperative matrix"))?;
        let (rows, columns, lanes) = (self.constant(matrix.rows)?, self.constant(matrix.columns)?, self.lanes()?.size);
        if rows < 4
            || !(rows * columns).is_power_of_two()
            || !(lanes.into()..=MOST_ELEMENTS.into()).contains(&(rows * columns))
        {
            return Err(invalid!("there is no cooperative matrix of {rows}×{columns}"));
        }
        Ok(Distribution { rows: rows as u32, columns: columns as u32, lanes })
    }

    /// The operands of a load or a store, which are dynamically uniform.
    pub(super) fn placement(&mut self, inst: &Instruction) -> Result<Placement<'b>> {
        let (ty, layout_at) = match inst.result_type {
            Some(ty) => (ty, 1),
            None => (self.type_of(inst.id(1))?, 2),
        };
        let (pointer, uniform) = (self.pointer(inst.id(0))?, |value: Expr<'b>| value.apply(ir::Op::ReadFirst));
        let mut memory = pointer.memory()?;
        if let Space::Device(_) = memory.space {
            memory = Memory::at_device_address(memory.address());
        }
        [memory.base, memory.offset, memory.size] = [memory.base, memory.offset, memory.size].map(uniform);
        let unit = if self.module.is_untyped(inst.id(0)) { 1 } else { self.types.get(pointer.pointee)?.bytes as u32 };
        Ok(Placement {
            memory,
            stride: uniform(self.scalar(inst.id(layout_at + 1))?.low()) * unit,
            component: self.types.scalar(ty)?,
            row_major: self.constant(inst.id(layout_at))? == CooperativeMatrixLayout::RowMajorKHR as u64,
            distribution: self.distribution(ty)?,
            lane: self.lanes()?.lane,
        })
    }

    fn floats(&mut self, id: Id, signed: bool) -> Result<Floats<'b>> {
        let component = self.scalar_of(id)?;
        let float = |value: Expr<'b>| match value.ty() {
            Ty::F32 => value,
            _ if signed => component.sign_extend(value).to_float(),
            _ => value.to_float(),
        };
        let distribution = self.distribution(self.type_of(id)?)?;
        Ok(Floats { distribution, data: self.data(id)?.into_iter().map(float).collect() })
    }

    fn matrix_product(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let (operands, ty) = (Operands::from_bits_retain(inst.word(3)), Self::result_type(inst));
        let a = self.floats(inst.id(0), operands.contains(Operands::MATRIX_A_SIGNED_COMPONENTS_KHR))?;
        let b = self.floats(inst.id(1), operands.contains(Operands::MATRIX_B_SIGNED_COMPONENTS_KHR))?;
        let (result, accumulator) = (self.types.scalar(ty)?, self.data(inst.id(2))?);
        // Floats are the faster way to multiply bytes, and are exact: 32 products sum to less than 2²⁴.
        let is_float = result.ty().is_float();
        let start = |&value: &Expr<'b>| if is_float { value } else { self.b.float(Ty::F32, 0.0) };
        let mut sums = Floats { data: accumulator.iter().map(start).collect(), distribution: self.distribution(ty)? };
        multiply_add(&a, &b, &mut sums);
        let signed = operands.contains(Operands::MATRIX_RESULT_SIGNED_COMPONENTS_KHR);
        let saturates = operands.contains(Operands::SATURATING_ACCUMULATION_KHR);
        let finish = |(sum, addend): (Expr<'b>, Expr<'b>)| match (is_float, saturates) {
            (true, _) => result.normalize(sum),
            (false, true) => saturating_add(result, signed, sum.to_int(), addend),
            (false, false) => sum.to_int() + addend,
        };
        Ok(sums.data.into_iter().zip(accumulator).map(finish).collect())
    }
}
