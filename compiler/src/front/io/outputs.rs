//! Copies the outputs to the runtime's structures when the shader ends.

use super::slots::{IoSlot, Source};
use crate::Stage;
use crate::abi::{Context, FragmentOutputs, MAX_COLOR_ATTACHMENTS, MAX_DISTANCES, Row, vertex};
use crate::error::{CompileError, Result, invalid};
use crate::front::Translator;
use crate::front::scalar::Scalar;
use crate::ir::{Expr, Op, System, Ty};
use rspirv::spirv::BuiltIn;
use std::collections::BTreeMap;
use std::mem::offset_of;

impl<'b> Translator<'b> {
    pub(in crate::front) fn write_outputs(&mut self) -> Result<()> {
        let mut written = Vec::new();
        for output in &self.io.outputs {
            for (index, &slot) in output.slots.iter().enumerate().filter(|&(index, _)| output.written[index]) {
                let load = Op::LoadLocal(output.local, slot.scalar.ty());
                written.push((slot, self.b.op(load, &[self.b.int(index as u32)])));
            }
        }
        match self.request.stage {
            Stage::Vertex => self.write_record(&written),
            Stage::Fragment => self.write_fragment(&written),
            Stage::Compute => Ok(()),
        }
    }

    fn write_record(&mut self, written: &[(IoSlot, Expr<'b>)]) -> Result<()> {
        let b = self.b;
        let zeros = [b.float(Ty::F32, 0.0); 4];
        let mut groups = BTreeMap::from([(vertex::POSITION, zeros)]);
        for &(slot, value) in written {
            let first = self.record_word(slot.source)?;
            let words = match value.ty() {
                Ty::I64 | Ty::F64 => vec![value.bits().low(), value.bits().high()],
                _ => vec![to_word(slot.scalar, value)],
            };
            for (word, value) in (first..).zip(words) {
                self.interface.record = self.interface.record.with(word);
                groups.entry(word & !3).or_insert(zeros)[word as usize & 3] = value;
            }
        }
        // The runtime reads every distance below the highest that is written.
        let stage = &self.interface.vertex;
        for (first, count) in
            [(vertex::CLIP_DISTANCE, stage.clip_distances), (vertex::CULL_DISTANCE, stage.cull_distances)]
        {
            if count > 0 {
                self.interface.record = self.interface.record.with(first);
                groups.entry(first).or_insert(zeros);
            }
        }
        let records = b.context_pointer(offset_of!(Context, records));
        let record = b.system(System::Invocation) * b.context_word(offset_of!(Context, record_stride));
        groups.iter().for_each(|(word, values)| b.set_fields(records, record, 4 * word, values));
        Ok(())
    }

    fn record_word(&mut self, source: Source) -> Result<i32> {
        let stage = &mut self.interface.vertex;
        let flag = |flag: &mut bool, word| (*flag = true, word).1;
        let distance =
            |count: &mut u32, first: i32, index: u32| (*count = (*count).max(index + 1), first + index as i32).1;
        Ok(match source {
            Source::Word(word) => vertex::location(0) + word as i32,
            Source::BuiltIn(BuiltIn::Position, index @ ..4) => vertex::POSITION + index as i32,
            Source::BuiltIn(BuiltIn::PointSize, 0) => flag(&mut stage.point_size, vertex::POINT_SIZE),
            Source::BuiltIn(BuiltIn::Layer, 0) => flag(&mut stage.layer, vertex::LAYER),
            Source::BuiltIn(BuiltIn::ViewportIndex, 0) => flag(&mut stage.viewport_index, vertex::VIEWPORT_INDEX),
            Source::BuiltIn(BuiltIn::ClipDistance, index) if (index as usize) < MAX_DISTANCES => {
                distance(&mut stage.clip_distances, vertex::CLIP_DISTANCE, index)
            }
            Source::BuiltIn(BuiltIn::CullDistance, index) if (index as usize) < MAX_DISTANCES => {
                distance(&mut stage.cull_distances, vertex::CULL_DISTANCE, index)
            }
            Source::BuiltIn(built_in, index) => {
                return Err(CompileError::Unsupported(format!("element {index} of {built_in:?} as a vertex output")));
            }
        })
    }

    fn write_fragment(&mut self, written: &[(IoSlot, Expr<'b>)]) -> Result<()> {
        let (b, demoted) = (self.b, self.is_demoted());
        let outputs = b.context_pointer(offset_of!(Context, fragment_outputs));
        let write = |row: usize, value| b.set_fields(outputs, b.system(System::Invocation) * 4, row as i32, &[value]);
        let stage = &mut self.interface.fragment;
        let mut sample_mask = b.int(u32::MAX);
        for &(slot, value) in written {
            match slot.source {
                Source::BuiltIn(BuiltIn::FragDepth, 0) => {
                    stage.depth = true;
                    write(offset_of!(FragmentOutputs, depth), value);
                }
                Source::BuiltIn(BuiltIn::FragStencilRefEXT, 0) => {
                    stage.stencil_reference = true;
                    write(offset_of!(FragmentOutputs, stencil_reference), value);
                }
                Source::BuiltIn(BuiltIn::SampleMask, 0) => (stage.sample_mask, sample_mask) = (true, value),
                // There are at most eight samples.
                Source::BuiltIn(BuiltIn::SampleMask, _) => {}
                Source::BuiltIn(built_in, _) => {
                    return Err(CompileError::Unsupported(format!("{built_in:?} as a fragment output")));
                }
                Source::Word(word) => {
                    let (location, component) = (word as usize / 4, word as usize % 4);
                    if location >= if slot.second_source { 1 } else { MAX_COLOR_ATTACHMENTS } || value.ty().is_wide() {
                        return Err(invalid!("no attachment can take the fragment output at location {location}"));
                    }
                    let entry = if slot.second_source { MAX_COLOR_ATTACHMENTS } else { location };
                    stage.colors[entry] |= 1 << component;
                    let row = offset_of!(FragmentOutputs, colors) + (4 * entry + component) * size_of::<Row>();
                    write(row, to_word(slot.scalar, value));
                }
            }
        }
        if stage.sample_mask {
            write(offset_of!(FragmentOutputs, sample_mask), demoted.select(b.int(0), sample_mask));
        }
        Ok(())
    }
}

fn to_word(scalar: Scalar, value: Expr<'_>) -> Expr<'_> {
    match scalar {
        Scalar::Bool => value.to_word(),
        Scalar::Int { signed: true, .. } => scalar.sign_extend(value),
        _ => value,
    }
}
