//! Graphics pipelines and their libraries.
//!
//! Shaders are never linked and depend on no state, so a library is a pipeline with some parts missing, and linking
//! copies the parts together.

use super::parts::{self, FRAGMENT_OUTPUT, FRAGMENT_SHADER, PARTS, PRE_RASTERIZATION, Part, VERTEX_INPUT};
use super::shader::{Executable, StageSource};
use super::{Flags, Pipeline, PipelineKind, Plan, fixed};
use crate::device::Device;
use crate::error::{Error, Result};
use crate::ffi::{In, array, object, pointer};
use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Subsets};
use pumice_compiler::{Shader, Stage};
use pumice_runtime::graphics::state::{
    DrawState, FixedState, MeshShaders, PreRasterization, TessellationShaders, VertexShaders,
};
use std::sync::Arc;

/// What a draw makes its primitives of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DrawKind {
    Vertices,
    Meshes,
}

/// A shader for each stage that has one.
#[derive(Clone, Default)]
pub struct Shaders([Option<Arc<Shader>>; Stage::ALL.len()]);

impl Shaders {
    pub fn set(&mut self, stage: Stage, shader: Option<Arc<Shader>>) {
        self.0[stage as usize] = shader;
    }

    /// `None` if there is no vertex shader, or no mesh shader, whichever the kind needs.
    pub fn draw_state(&self, kind: DrawKind, fixed: &FixedState) -> Option<DrawState> {
        let get = |stage: Stage| self.0[stage as usize].clone();
        let tessellation = get(Stage::TessellationControl).zip(get(Stage::TessellationEvaluation));
        let pre_rasterization = match kind {
            DrawKind::Vertices => PreRasterization::Vertices(VertexShaders {
                vertex: get(Stage::Vertex)?,
                tessellation: tessellation.map(|(control, evaluation)| TessellationShaders { control, evaluation }),
                geometry: get(Stage::Geometry),
            }),
            DrawKind::Meshes => {
                PreRasterization::Meshes(MeshShaders { task: get(Stage::Task), mesh: get(Stage::Mesh)? })
            }
        };
        Some(DrawState { pre_rasterization, fragment_shader: get(Stage::Fragment), fixed: fixed.clone() })
    }
}

/// The state that a pipeline or library has, besides its shaders.
#[derive(Default)]
pub struct Library {
    subsets: Subsets,
    fixed: FixedState,
    dynamic: Vec<&'static Part>,
}

impl Library {
    fn link(&mut self, other: &Self) {
        for part in PARTS.iter().filter(|part| other.subsets.contains(part.subset)) {
            (part.copy)(&mut self.fixed, &other.fixed);
        }
        self.dynamic.extend(other.dynamic.iter().filter(|part| other.subsets.contains(part.subset)));
        self.subsets |= other.subsets;
    }

    fn never_rasterizes(&self) -> bool {
        let discard = Some(vk::DynamicState::RASTERIZER_DISCARD_ENABLE);
        self.fixed.rasterizer_discard && !self.dynamic.iter().any(|part| part.dynamic == discard)
    }
}

/// A pipeline that can draw.
pub struct GraphicsPipeline {
    state: Arc<DrawState>,
    dynamic: Vec<&'static Part>,
}

impl GraphicsPipeline {
    pub fn kind(&self) -> DrawKind {
        match self.state.pre_rasterization {
            PreRasterization::Vertices(_) => DrawKind::Vertices,
            PreRasterization::Meshes(_) => DrawKind::Meshes,
        }
    }

    pub fn has_dynamic_state(&self) -> bool {
        !self.dynamic.is_empty()
    }

    /// The state for draws, given what commands have set.
    pub fn draw_state(&self, set: &FixedState) -> Arc<DrawState> {
        let mut state = Arc::clone(&self.state);
        if self.has_dynamic_state() {
            let fixed = &mut Arc::make_mut(&mut state).fixed;
            self.dynamic.iter().for_each(|part| (part.copy)(fixed, set));
        }
        state
    }
}

pub(super) fn plan<'a>(
    device: &Device,
    info: In<'a, vk::GraphicsPipelineCreateInfo<'a>>,
    flags: Flags,
) -> Result<Plan<'a>> {
    let (mut linked, mut executables) = (Library::default(), Vec::new());
    for pipeline in info
        .extension::<vk::PipelineLibraryCreateInfoKHR>()
        .into_iter()
        .flat_map(|it| array!(it.p_libraries, library_count).objects())
    {
        let PipelineKind::Library(library) = &pipeline.kind else {
            return Err(Error::invalid("pLibraries has a pipeline that is not a library"));
        };
        linked.link(library);
        executables.extend(pipeline.executables.iter().cloned());
    }
    let is_library = flags.contains(Flags::LIBRARY);
    let subsets = match info.extension::<vk::GraphicsPipelineLibraryCreateInfoEXT>() {
        Some(own) => own.flags,
        None if is_library || !linked.subsets.is_empty() => Subsets::empty(),
        None => VERTEX_INPUT | PRE_RASTERIZATION | FRAGMENT_SHADER | FRAGMENT_OUTPUT,
    };

    let dynamic = if subsets.is_empty() { None } else { pointer!(info.p_dynamic_state) };
    let dynamic = dynamic.map_or(&[][..], |info| array!(info.p_dynamic_states, dynamic_state_count).as_slice());
    let parts = dynamic.iter().copied().map(parts::dynamic_part).collect::<Result<_>>()?;
    let mut own = Library { subsets, dynamic: parts, ..Library::default() };
    own.fixed.device_as_view = flags.contains(Flags::VIEW_INDEX_FROM_DEVICE_INDEX);
    own.fixed.fragment_device_as_view = own.fixed.device_as_view;
    // A mesh pipeline ignores the pointers of the vertex input state.
    let has_meshes = executables.iter().any(|it| it.stage == Stage::Mesh)
        || subsets.contains(PRE_RASTERIZATION)
            && array!(info.p_stages, stage_count).iter().any(|it| it.stage == vk::ShaderStageFlags::MESH_EXT);
    fixed::read_early(info, if has_meshes { subsets & !VERTEX_INPUT } else { subsets }, dynamic, &mut own.fixed)?;
    let rasterizes = !own.never_rasterizes() && !linked.never_rasterizes();
    if rasterizes {
        fixed::read_late(info, subsets, dynamic, &mut own.fixed)?;
    }
    linked.link(&own);
    device.draw_rules().apply(&mut linked.fixed);

    let mut stages = Vec::new();
    if subsets.intersects(PRE_RASTERIZATION | FRAGMENT_SHADER) {
        for (index, stage) in array!(info.p_stages, stage_count).each().enumerate() {
            let wanted = match stage.stage {
                vk::ShaderStageFlags::FRAGMENT => subsets.contains(FRAGMENT_SHADER) && rasterizes,
                _ => subsets.contains(PRE_RASTERIZATION),
            };
            if wanted {
                stages.push((
                    index,
                    StageSource::of_stage(device, stage, &object!(info.layout).layout, info.extension())?,
                ));
            }
        }
    }
    let finish = move |compiled: Vec<Executable>| {
        executables.extend(compiled);
        let kind = if is_library { PipelineKind::Library(Box::new(linked)) } else { complete(linked, &executables)? };
        Ok(Pipeline { kind, executables })
    };
    Ok(Plan { stages, finish: Box::new(finish) })
}

fn complete(Library { fixed, dynamic, .. }: Library, executables: &[Executable]) -> Result<PipelineKind> {
    let mut shaders = Shaders::default();
    executables.iter().for_each(|executable| shaders.set(executable.stage, Some(Arc::clone(&executable.shader))));
    let state = match [DrawKind::Vertices, DrawKind::Meshes].map(|kind| shaders.draw_state(kind, &fixed)) {
        [Some(state), None] | [None, Some(state)] => state,
        [None, None] => return Err(Error::invalid("a graphics pipeline has no vertex stage and no mesh stage")),
        [Some(_), Some(_)] => return Err(Error::invalid("a graphics pipeline has both a vertex and a mesh stage")),
    };
    Ok(PipelineKind::Graphics(Arc::new(GraphicsPipeline { state: Arc::new(state), dynamic })))
}
