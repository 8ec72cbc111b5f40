//! Copies the outputs to the runtime's structures when the shader ends.

use super::records;
use super::slots::{Capture, IoSlot, Source};
use crate::abi::primitive::MAX_STREAMS;
use crate::abi::{FragmentContext, FragmentOutputs, MAX_COLOR_ATTACHMENTS, Row, vertex};
use crate::error::{CompileError, Result, invalid};
use crate::front::Translator;
use crate::front::scalar::Scalar;
use crate::ir::{Expr, Exprs, Op, System, Ty};
use crate::{FeedbackBuffer, Stage};
use rspirv::spirv::{BuiltIn, ExecutionMode};
use smallvec::smallvec;
use std::collections::BTreeMap;
use std::mem::offset_of;

impl<'b> Translator<'b> {
    pub(in crate::front) fn write_outputs(&mut self) -> Result<()> {
        match self.request.stage {
            Stage::Vertex | Stage::TessellationEvaluation => {
                self.write_record(self.b.system(System::Invocation), &self.output_values(false), &[])?;
            }
            Stage::Task | Stage::Mesh => return Ok(()),
            Stage::Geometry => self.finish_emitting(),
            Stage::Fragment => return self.write_fragment(&self.output_values(false)),
            Stage::TessellationControl | Stage::Compute => return Ok(()),
            crate::ray_stage!() => return Ok(()),
        }
        let outputs =
            self.io.outputs.iter().flat_map(|output| output.slots.iter().copied().zip(output.written.iter().copied()));
        for (slot, is_written) in outputs.collect::<Vec<_>>() {
            if is_written {
                self.note_output(slot)?;
            }
            self.note_capture(slot, is_written)?;
        }
        Ok(())
    }

    /// What the outputs hold now: all of them, or those that something has written so far.
    pub(super) fn output_values(&self, all: bool) -> Vec<(IoSlot, Expr<'b>)> {
        let mut values = Vec::new();
        for output in &self.io.outputs {
            let load = |(index, slot): (u32, IoSlot)| {
                (slot, self.b.op(Op::LoadLocal(output.local, slot.scalar.ty()), &[self.b.int(index)]))
            };
            values.extend(output.slots(all).map(load));
        }
        values
    }

    /// Writes the record with this index, in groups of four words.
    pub(super) fn write_record(
        &mut self,
        index: Expr<'b>,
        outputs: &[(IoSlot, Expr<'b>)],
        extra: &[(i32, Expr<'b>)],
    ) -> Result<()> {
        let b = self.b;
        let mut words = extra.to_vec();
        for &(slot, value) in outputs {
            words.extend((records::word_of(slot)?..).zip(to_words(slot.scalar, value)));
        }
        let zeros = [b.float(Ty::F32, 0.0); 4];
        let mut groups = BTreeMap::from([(vertex::POSITION, zeros)]);
        for (word, value) in words {
            self.interface.output_record = self.interface.output_record.with(word);
            groups.entry(word & !3).or_insert(zeros)[word as usize & 3] = value;
            // The runtime reads every distance below the highest that is written.
            for first in
                [vertex::CLIP_DISTANCE, vertex::CULL_DISTANCE].into_iter().filter(|&first| first + 4 == word & !3)
            {
                self.interface.output_record = self.interface.output_record.with(first);
                groups.entry(first).or_insert(zeros);
            }
        }
        let (records, record) = self.output_record(index);
        groups.iter().for_each(|(word, values)| b.set_fields(records, record, 4 * word, values));
        Ok(())
    }

    /// Tells the runtime about an output that is written.
    pub(super) fn note_output(&mut self, slot: IoSlot) -> Result<()> {
        let (outputs, word) = (&mut self.interface.outputs, records::word_of(slot)?);
        // A geometry shader may write an output and never emit it.
        self.interface.output_record =
            self.interface.output_record.with(word).with(word + i32::from(slot.scalar.ty().is_wide()));
        match slot.source {
            Source::BuiltIn(BuiltIn::PointSize, _) => outputs.point_size = true,
            Source::BuiltIn(BuiltIn::Layer, _) => outputs.layer = true,
            Source::BuiltIn(BuiltIn::ViewportIndex, _) => outputs.viewport_index = true,
            Source::BuiltIn(BuiltIn::PrimitiveId, _) => outputs.primitive_id = true,
            Source::BuiltIn(BuiltIn::ClipDistance, index) => {
                outputs.clip_distances = outputs.clip_distances.max(index + 1)
            }
            Source::BuiltIn(BuiltIn::CullDistance, index) => {
                outputs.cull_distances = outputs.cull_distances.max(index + 1)
            }
            _ => {}
        }
        Ok(())
    }

    /// An output that is never written still takes its room in a transform feedback buffer.
    fn note_capture(&mut self, slot: IoSlot, is_written: bool) -> Result<()> {
        let (Some(Capture { stream, buffer, stride, offset }), Some(_)) =
            (slot.capture, self.execution_mode(ExecutionMode::Xfb))
        else {
            return Ok(());
        };
        let place =
            self.interface.feedback.buffers.get_mut(buffer as usize).filter(|_| (stream as usize) < MAX_STREAMS);
        let place =
            place.ok_or_else(|| invalid!("there is no transform feedback buffer {buffer} or no stream {stream}"))?;
        let buffer = place.get_or_insert_with(|| FeedbackBuffer { stream, ..FeedbackBuffer::default() });
        buffer.stride = buffer.stride.max(stride);
        if is_written {
            let words = (records::word_of(slot)?..).take(slot.scalar.bytes().div_ceil(4) as usize);
            buffer.words.extend(words.zip([offset, offset.wrapping_add(4)]));
        }
        Ok(())
    }

    fn write_fragment(&mut self, written: &[(IoSlot, Expr<'b>)]) -> Result<()> {
        let (b, demoted) = (self.b, self.is_demoted());
        let outputs = b.context_pointer(offset_of!(FragmentContext, outputs));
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
                    write(offset_of!(FragmentOutputs, stencil_reference), value.bits().low());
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
                    write(row, to_words(slot.scalar, value)[0]);
                }
            }
        }
        if stage.sample_mask {
            write(offset_of!(FragmentOutputs, sample_mask), demoted.select(b.int(0), sample_mask));
        }
        Ok(())
    }
}

/// The one or two words that hold a scalar between stages.
pub fn to_words(scalar: Scalar, value: Expr<'_>) -> Exprs<'_> {
    match scalar {
        Scalar::Bool => smallvec![value.to_word()],
        _ if value.ty().is_wide() => smallvec![value.bits().low(), value.bits().high()],
        Scalar::Int { signed: true, .. } => smallvec![scalar.sign_extend(value)],
        _ => smallvec![value],
    }
}
