//! The argument of a compiled shader: a header that all stages share, and then the stage's own fields.

use super::host::{self, HostFunction};
use super::mesh::MeshContext;
use super::{
    ADDRESS_TABLE, AddressSlot, Bindings, BoundSets, FragmentInputs, FragmentOutputs, ImageFunction, MAX_SAMPLES,
    PushConstants, Quad, RayFunction, primitive, vertex,
};
use std::mem::offset_of;
use std::ptr;

/// Where compiled code finds the pointer to a fragment shader's quads, in bytes from the start of its context.
pub const QUADS_AT: usize = offset_of!(FragmentContext, quads);
/// Where it finds the [`RecordOutput`], in any stage that has one.
pub const OUTPUT_AT: usize = offset_of!(VertexContext, output);
const _: () = assert!(OUTPUT_AT == offset_of!(PrimitiveContext, output));

/// The start of every stage's context.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Context {
    pub sets: *const BoundSets,
    pub push_constants: *const PushConstants,
    pub addresses: *const AddressSlot,
    pub image_function: ImageFunction,
    /// A shader that [uses rays](crate::Interface::uses_rays) needs it.
    pub ray_function: Option<RayFunction>,
    /// An instrumented shader's own memory, which starts with a [`super::HookTable`]. [`crate::Shader::run`] sets it.
    pub hooks: *mut u8,
    /// How much to run: workgroups along x, quads, or invocations. A control shader runs one patch whatever this is.
    pub count: u32,
    pub view_index: u32,
    pub host_function: HostFunction,
}

impl Context {
    /// A context with no work in it.
    #[inline]
    pub fn new(Bindings { sets, push_constants }: Bindings, image_function: ImageFunction) -> Self {
        let (addresses, hooks) = (ADDRESS_TABLE.as_ptr(), ptr::null_mut());
        Self {
            sets,
            push_constants,
            addresses,
            image_function,
            ray_function: None,
            hooks,
            count: 0,
            view_index: 0,
            host_function: host::serve,
        }
    }
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct ComputeContext {
    pub common: Context,
    /// The first workgroup's id, with the dispatch's base added.
    pub workgroup: [u32; 3],
    pub workgroup_count: [u32; 3],
}

/// Where a stage before rasterisation writes its vertices.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct RecordOutput {
    /// Word 0 of the first vertex record. Records are written for whole subgroups.
    pub first: *mut u32,
    /// Bytes from one record to the next.
    pub stride: u32,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct VertexContext {
    pub common: Context,
    pub output: RecordOutput,
    /// Padded to a whole subgroup by repeating the last vertex.
    pub inputs: *const vertex::Inputs,
    pub base_vertex: u32,
    pub base_instance: u32,
    pub draw_index: u32,
}

/// For the tessellation and geometry stages, which read the records of the stage before.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct PrimitiveContext {
    pub common: Context,
    pub output: RecordOutput,
    /// Padded to a whole subgroup by repeating the last invocation.
    pub inputs: *mut primitive::Inputs,
    pub input_records: *const u32,
    /// Null for a geometry shader.
    pub patch: *mut primitive::Patch,
    /// `PatchVertices`, or the vertices of a geometry shader's primitive.
    pub input_vertices: u32,
    /// The vertices of a control shader's output patch.
    pub output_vertices: u32,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct FragmentContext {
    pub common: Context,
    /// Padded to a whole subgroup with quads that cover nothing. Only filled in for a shader that says it reads them.
    pub quads: *const Quad,
    pub inputs: *const FragmentInputs,
    pub outputs: *mut FragmentOutputs,
    pub sample_count: u32,
    pub sample_positions: [[f32; 2]; MAX_SAMPLES],
}

/// For the stages of a ray-tracing pipeline.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct RayContext {
    pub common: Context,
    pub launch_size: [u32; 3],
    /// The `LaunchIdKHR` of each invocation, for reports. Null for a shader that has none to make.
    pub launches: *const [u32; 3],
    /// What the ray unit knows of the batch.
    pub batch: *mut (),
}

/// The context of whichever stage.
#[derive(Clone, Copy)]
pub enum AnyContext<'a> {
    /// The header alone, for code that reads no field of a stage.
    Common(&'a Context),
    Compute(&'a ComputeContext),
    Vertex(&'a VertexContext),
    Primitive(&'a PrimitiveContext),
    Mesh(&'a MeshContext),
    Fragment(&'a FragmentContext),
    Ray(&'a RayContext),
}

/// A context that a shader can be run with.
pub trait StageContext: Clone {
    /// The header, which lies at offset 0.
    fn common_mut(&mut self) -> &mut Context;

    fn as_any(&self) -> AnyContext<'_>;
}

impl StageContext for Context {
    fn common_mut(&mut self) -> &mut Context {
        self
    }

    fn as_any(&self) -> AnyContext<'_> {
        AnyContext::Common(self)
    }
}

macro_rules! stage_contexts {
    ($($variant:ident($context:ident)),*) => {$(
        const _: () = assert!(offset_of!($context, common) == 0);

        impl StageContext for $context {
            fn common_mut(&mut self) -> &mut Context {
                &mut self.common
            }

            fn as_any(&self) -> AnyContext<'_> {
                AnyContext::$variant(self)
            }
        }
    )*};
}

stage_contexts!(Compute(ComputeContext), Vertex(VertexContext), Primitive(PrimitiveContext), Fragment(FragmentContext));
stage_contexts!(Mesh(MeshContext), Ray(RayContext));
