//! Enters the fragment shader. It and the interpolation follow the pointers from a batch's primitives to their records.

use super::Shading;
use crate::graphics::tile::interpolate;
use crate::simd::{dispatch, level};
use pumice_compiler::Shader;

impl<'a> Shading<'a, '_> {
    /// Shades the batch's first `count` quads, which are `padded` to whole subgroups and groups.
    #[inline(always)]
    pub(super) fn invoke(&mut self, shader: &'a Shader, count: usize, padded: usize) {
        let (plan, stage) = (self.plan, &shader.interface().fragment);
        if !stage.varyings.is_empty() {
            // SAFETY: the records outlive the wave, and the plan has made them as wide as the shader needs.
            dispatch!(level(), simd => unsafe { interpolate::run(simd, plan, &stage.varyings, self.batch, padded / 4) });
        }
        if stage.reads_quads {
            self.batch.describe_quads(plan, self.place.origin.map(|at| at as f32), padded);
        }
        let context = &mut self.context;
        (context.common.count, context.quads) = (count as u32, self.batch.quads.as_ptr());
        (context.inputs, context.outputs) = (&raw const self.batch.inputs, &raw mut self.batch.outputs);
        // SAFETY: the quads are padded, their primitives and records outlive the call, and the bindings are live.
        // The variant is forgotten when they change.
        unsafe { shader.run_again(context, self.scratch, &mut self.variant) };
    }
}
