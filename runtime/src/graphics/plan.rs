//! What a draw's state comes to in one render pass, worked out once for all the draws that share it.

use super::rect::Rect;
use super::state::{
    AttachmentSlot, DepthBias, DrawState, FixedState, LineMode, Multisample, PreRasterization, SAMPLE_LOCATION_BITS,
};
use super::tile::{ColorWrite, DepthStencil, DiscardTest, Targets};
use ash::vk;
use pumice_compiler::abi::MAX_SAMPLES;
use pumice_compiler::abi::vertex::RecordSpan;
use pumice_compiler::{Interface, Interpolation, Shader};
use smallvec::SmallVec;

/// Sub-pixel steps in a pixel.
pub const SUBPIXELS: i32 = 256;
/// Triangles are clipped only beyond this many pixels from the viewport's centre, which keeps edge functions in range.
const GUARD_BAND: f32 = 16_000.0;

/// The standard sample locations, in sixteenths of a pixel.
fn sample_locations(samples: u32) -> &'static [[u8; 2]] {
    match samples {
        2 => &[[12, 12], [4, 4]],
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
        _ => &[[8, 8]],
    }
}

#[derive(Clone, Copy)]
pub struct Samples {
    pub count: usize,
    /// The samples that the pipeline's mask lets through.
    pub enabled: u32,
    pub subpixels: [[i32; 2]; MAX_SAMPLES],
    pub positions: [[f32; 2]; MAX_SAMPLES],
    /// No sample is nearer than this many sub-pixel steps to its pixel's border.
    pub margin: i32,
}

impl Samples {
    fn new(count: u32, mask: u32, state: &Multisample) -> Self {
        let standard = sample_locations(count);
        let custom = state.locations.as_ref().filter(|_| state.locations_enable && standard.len() > 1);
        let locations = custom.map_or(standard, |custom| &custom[..standard.len()]);
        let subpixels: [[i32; 2]; MAX_SAMPLES] = std::array::from_fn(|sample| {
            locations[sample % locations.len()].map(|at| (i32::from(at) * SUBPIXELS) >> SAMPLE_LOCATION_BITS)
        });
        Self {
            count: locations.len(),
            enabled: mask & ((1 << locations.len()) - 1),
            subpixels,
            positions: subpixels.map(|point| point.map(|at| at as f32 / SUBPIXELS as f32)),
            margin: subpixels.as_flattened().iter().map(|&at| at.min(SUBPIXELS - at)).min().unwrap_or(0),
        }
    }

    /// The count, in code that was made for `SAMPLES` samples. That for the most serves any number.
    #[inline(always)]
    pub fn known<const SAMPLES: usize>(&self) -> usize {
        if SAMPLES < MAX_SAMPLES { SAMPLES } else { self.count.min(SAMPLES) }
    }
}

#[derive(Clone, Copy)]
pub struct Viewport {
    /// From normalised device coordinates to sub-pixel steps and depth.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// The guard band in normalised device coordinates.
    pub guard: [f32; 2],
    /// The scissor and the render area within the viewport, which stands in for clipping against its sides.
    pub visible: Rect,
    pub depth_range: [f32; 2],
}

impl Viewport {
    fn new(viewport: &vk::Viewport, scissor: Rect, fixed: &FixedState, unrestricted: bool) -> Self {
        let &vk::Viewport { x, y, width, height, min_depth, max_depth } = viewport;
        let (half, steps) = ([width / 2.0, height / 2.0], SUBPIXELS as f32);
        let pixel = |edge: f32| (edge - 0.5).ceil() as i64;
        let inside = Rect::clamped([x, y.min(y + height)].map(pixel), [x + width, y.max(y + height)].map(pixel));
        let depth = (max_depth - min_depth) * if fixed.depth_negative_one_to_one { 0.5 } else { 1.0 };
        let limits = if unrestricted { [f32::NEG_INFINITY, f32::INFINITY] } else { [0.0, 1.0] };
        let range = if fixed.depth_clamp { [min_depth.min(max_depth), min_depth.max(max_depth)] } else { limits };
        Self {
            scale: [half[0] * steps, half[1] * steps, depth],
            offset: [
                (x + half[0]) * steps,
                (y + half[1]) * steps,
                if fixed.depth_negative_one_to_one { min_depth + depth } else { min_depth },
            ],
            guard: half.map(|half| GUARD_BAND / half.abs().max(1.0)),
            visible: scissor.intersect(inside),
            depth_range: range.map(|depth| depth.clamp(limits[0], limits[1])),
        }
    }
}

/// When a fragment meets the depth and stencil tests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TestOrder {
    Early,
    /// After shading, though a fragment that is bound to fail need not be shaded.
    LateWithCulling,
    Late,
}

/// Which fragments one call of the shader may take together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ShadingOrder {
    Any,
    /// No two of one pixel.
    ByPixel,
    /// No two of one pixel, and the attachments are in memory before each call, where input attachments are read.
    ThroughMemory,
}

pub struct Plan<'a> {
    pub state: &'a DrawState,
    /// The last stage before rasterisation.
    pub last_stage: &'a Interface,
    /// The records that each stage writes, with room for what the next one reads. `record` is the last stage's.
    pub vertex_record: RecordSpan,
    pub control_record: RecordSpan,
    pub evaluation_record: RecordSpan,
    pub record: RecordSpan,
    pub viewports: SmallVec<[Viewport; 1]>,
    /// With one layer, Vulkan leaves any other `Layer` undefined. OpenGL ignores it, and Zink relies on that.
    pub is_layered: bool,
    pub samples: Samples,
    /// Whether back faces, then front faces, are culled.
    pub culls: [bool; 2],
    pub depth_stencil: DepthStencil,
    pub order: TestOrder,
    pub discard_test: Option<DiscardTest>,
    /// The pipeline's sample mask, if it must follow the depth test. `samples` then has every sample enabled.
    pub mask_after_tests: Option<u32>,
    /// Whether the shader sees the samples that failed the early tests as covered. Its order is then not `Any`.
    pub shows_untested_coverage: bool,
    pub shading_order: ShadingOrder,
    /// Whether the blocks that a large shape covers can go on without their coverage.
    pub takes_whole_blocks: bool,
    /// Whether a line's coverage scales the alpha at location 0.
    pub fades_lines: bool,
    /// `None` if running it could change nothing.
    pub fragment_shader: Option<&'a Shader>,
    pub per_sample: bool,
    /// Whether the fragment shader may interpolate without perspective.
    pub needs_w: bool,
    pub colors: SmallVec<[ColorWrite; 1]>,
}

impl<'a> Plan<'a> {
    pub fn new(state: &'a DrawState, targets: &Targets) -> Self {
        let (fixed, shader) = (&state.fixed, state.fragment_shader.as_deref());
        let unshaded = Interface::default();
        let interface = shader.map_or(&unshaded, Shader::interface);
        let (fragment, multisample) = (&interface.fragment, &fixed.multisample);
        let mask_after_tests =
            Some(multisample.sample_mask).filter(|&mask| fragment.post_depth_coverage && mask != u32::MAX);
        let first_mask = if mask_after_tests.is_some() { u32::MAX } else { multisample.sample_mask };
        let samples = Samples::new(targets.samples().unwrap_or(multisample.samples), first_mask, multisample);
        let depth_stencil = DepthStencil::new(fixed, targets);
        let colors: SmallVec<_> = (0..fixed.blend.len())
            .filter_map(|index| ColorWrite::new(index, targets.format(AttachmentSlot::Color(index))?, fixed, fragment))
            .collect();

        let discards = fragment.sample_mask || multisample.alpha_to_coverage && shader.is_some();
        // Such a shader must read the depth and stencil from before its own fragment's tests.
        let reads_tested = fragment.reads_attachments && fixed.reads_depth_stencil_in_order;
        let order = match fragment.depth || fragment.stencil_reference || interface.side_effects {
            _ if fragment.early_tests => TestOrder::Early,
            false if !discards && !reads_tested => TestOrder::Early,
            false if depth_stencil.fails_for_good() => TestOrder::LateWithCulling,
            _ => TestOrder::Late,
        };
        let matters = !colors.is_empty() || interface.side_effects || order != TestOrder::Early;
        let per_sample = samples.count > 1
            && (fragment.per_sample
                || multisample.sample_shading.is_some_and(|rate| rate * samples.count as f32 > 1.0));
        let shows_untested_coverage = fixed.post_depth_coverage_is_explicit
            && (fragment.early_tests && !fragment.post_depth_coverage && fragment.reads_quads)
            && (samples.count > 1 && !per_sample && depth_stencil.is_enabled());
        let shading_order = if reads_tested || fragment.reads_attachments && fixed.reads_colors_in_order {
            ShadingOrder::ThroughMemory
        } else if fragment.interlock || shows_untested_coverage {
            ShadingOrder::ByPixel
        } else {
            ShadingOrder::Any
        };
        let discard_test = DiscardTest::new(&fixed.discard_rectangles);
        let unrestricted = fixed.depth_range_unrestricted && depth_stencil.holds_floats();
        let viewport = |(viewport, &scissor)| {
            Viewport::new(viewport, Rect::from(scissor).intersect(targets.area), fixed, unrestricted)
        };
        let (first, tessellation, geometry) = match &state.pre_rasterization {
            PreRasterization::Vertices(it) => (&it.vertex, it.tessellation.as_ref(), it.geometry.as_deref()),
            PreRasterization::Meshes(it) => (&it.mesh, None, None),
        };
        let (first, geometry) = (first.interface(), geometry.map(Shader::interface));
        let control = tessellation.map(|shaders| shaders.control.interface());
        let evaluation = tessellation.map(|shaders| shaders.evaluation.interface());
        let last_stage = geometry.or(evaluation).unwrap_or(first);
        let between = |from: Option<&Interface>, to: Option<&Interface>| {
            from.unwrap_or(first).output_record.union(to.unwrap_or(interface).input_record)
        };
        Self {
            state,
            last_stage,
            vertex_record: between(None, control.or(geometry)),
            control_record: between(control, evaluation),
            evaluation_record: between(evaluation, geometry),
            record: between(Some(last_stage), None),
            viewports: fixed
                .viewports
                .iter()
                .zip(&fixed.scissors)
                .take(fixed.viewport_count.max(1) as usize)
                .map(viewport)
                .collect(),
            is_layered: targets.layers().nth(1).is_some(),
            samples,
            culls: [vk::CullModeFlags::BACK, vk::CullModeFlags::FRONT].map(|face| fixed.cull_mode.contains(face)),
            depth_stencil,
            order,
            takes_whole_blocks: (samples.count, samples.enabled) == (1, 1)
                && shading_order == ShadingOrder::Any
                && discard_test.is_none()
                && mask_after_tests.is_none(),
            discard_test,
            mask_after_tests,
            shows_untested_coverage,
            shading_order,
            fades_lines: fixed.line_mode == LineMode::Smooth && colors.iter().any(ColorWrite::takes_line_coverage),
            fragment_shader: shader.filter(|_| matters),
            per_sample,
            needs_w: fragment.reads_quads
                || fragment.varyings.iter().any(|varying| varying.interpolation == Interpolation::Linear),
            colors,
        }
    }

    /// Whether a polygon faces the front, given twice its signed area in framebuffer coordinates.
    #[inline(always)]
    pub fn faces_front(&self, area: i64) -> bool {
        (area < 0) == (self.state.fixed.front_face == vk::FrontFace::COUNTER_CLOCKWISE)
    }

    /// The depth bias of a polygon with these slopes per pixel and this greatest depth.
    pub fn depth_bias(&self, slopes: [f32; 2], deepest: f32) -> f32 {
        let state @ DepthBias { constant, clamp, slope, .. } = self.state.fixed.depth_bias;
        let bias =
            slope * slopes[0].abs().max(slopes[1].abs()) + constant * self.depth_stencil.bias_unit(state, deepest);
        match clamp {
            _ if !self.state.fixed.depth_bias_enable => 0.0,
            0.0 => bias,
            0.0.. => bias.min(clamp),
            _ => bias.max(clamp),
        }
    }
}
