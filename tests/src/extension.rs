//! The extensions for mesh shaders and rays: how a device enables them, and their commands.

use crate::Gpu;
use ash::{ext, khr, vk};
use std::cell::OnceCell;
use std::ffi::CStr;

/// An extension that [`crate::GpuBuilder::with`] enables, with its main features and all that it depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    /// With task shaders.
    MeshShader,
    RayQuery,
    RayTracingPipeline,
    /// Host commands, indirect builds and replayed handles, which lavapipe lacks.
    OptionalRayFeatures,
}

impl Extension {
    pub(crate) fn names(self) -> Vec<&'static CStr> {
        let with_structures = |name| vec![name, khr::acceleration_structure::NAME, khr::deferred_host_operations::NAME];
        match self {
            Self::MeshShader => vec![ext::mesh_shader::NAME],
            Self::RayQuery => with_structures(khr::ray_query::NAME),
            Self::RayTracingPipeline => with_structures(khr::ray_tracing_pipeline::NAME),
            Self::OptionalRayFeatures => Vec::new(),
        }
    }
}

/// The feature structures of some extensions. `has_addresses` tells whether another structure enables device addresses.
pub(crate) fn features(extensions: &[Extension], has_addresses: bool) -> Vec<Box<dyn vk::ExtendsDeviceCreateInfo>> {
    let mut chain: Vec<Box<dyn vk::ExtendsDeviceCreateInfo>> = Vec::new();
    let optional = extensions.contains(&Extension::OptionalRayFeatures);
    for extension in extensions {
        chain.push(match extension {
            Extension::MeshShader => {
                Box::new(vk::PhysicalDeviceMeshShaderFeaturesEXT::default().mesh_shader(true).task_shader(true))
            }
            Extension::RayQuery => Box::new(vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true)),
            Extension::RayTracingPipeline => Box::new(
                vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default()
                    .ray_tracing_pipeline(true)
                    .ray_tracing_pipeline_trace_rays_indirect(true)
                    .ray_tracing_pipeline_shader_group_handle_capture_replay(optional)
                    .ray_traversal_primitive_culling(true),
            ),
            Extension::OptionalRayFeatures => continue,
        });
    }
    if extensions.iter().any(|&extension| extension != Extension::MeshShader) {
        let structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default().acceleration_structure(true);
        chain.push(Box::new(
            structures.acceleration_structure_host_commands(optional).acceleration_structure_indirect_build(optional),
        ));
        if !has_addresses {
            chain.push(Box::new(vk::PhysicalDeviceBufferDeviceAddressFeatures::default().buffer_device_address(true)));
        }
    }
    chain
}

/// Each table is loaded at its first use, so that creating a device does not pay for it.
#[derive(Default)]
pub(crate) struct Tables {
    meshes: OnceCell<ext::mesh_shader::Device>,
    structures: OnceCell<khr::acceleration_structure::Device>,
    rays: OnceCell<khr::ray_tracing_pipeline::Device>,
}

impl Gpu {
    /// As [`Gpu::new`], with these extensions.
    #[track_caller]
    pub fn with(extensions: &[Extension]) -> Self {
        extensions.iter().fold(Self::builder(), |builder, &extension| builder.with(extension)).build()
    }

    pub fn mesh_commands(&self) -> &ext::mesh_shader::Device {
        self.tables.meshes.get_or_init(|| ext::mesh_shader::Device::new(&self.instance, &self.device))
    }

    pub fn structure_commands(&self) -> &khr::acceleration_structure::Device {
        self.tables.structures.get_or_init(|| khr::acceleration_structure::Device::new(&self.instance, &self.device))
    }

    pub fn ray_commands(&self) -> &khr::ray_tracing_pipeline::Device {
        self.tables.rays.get_or_init(|| khr::ray_tracing_pipeline::Device::new(&self.instance, &self.device))
    }
}
