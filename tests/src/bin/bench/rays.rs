//! The workloads that build acceleration structures and trace rays.

use crate::courtyard;
use crate::workload::{Agreement, Class, FRAME, Job, Needs, Program, Workload};
use pumice_tests::scene::Mesh;
use pumice_tests::still_life::StillLife;
use pumice_tests::*;

pub const TIMED_RAYS: usize = 1 << 20;
/// The rays that show, outside the timing, whether a build was right.
pub const PROBING_RAYS: usize = 1 << 16;
/// A ray that grazes an outline may hit in one implementation and pass in another.
const DISTANCES: Agreement = Agreement::Floats { tolerance: 1e-3, outliers: 1e-4 };

const fn workload(
    name: &'static str,
    agreement: Agreement,
    extension: Extension,
    prepare: fn(&Gpu) -> Job<'_>,
) -> Workload {
    Workload::new(Class::Rays, name, agreement, Program::Commands(Needs::Extension(extension), prepare))
}

pub static WORKLOADS: &[Workload] = &[
    workload("ray-queries", DISTANCES, Extension::RayQuery, queries),
    // One rounding can send a path another way.
    workload("ray-pipeline", Agreement::Pixels { tolerance: 2, outliers: 0.03 }, Extension::RayTracingPipeline, paths),
    workload("build-300k", DISTANCES, Extension::RayQuery, build::<1>),
    workload("build-3m", DISTANCES, Extension::RayQuery, build::<10>),
];

/// Finds the distance to the nearest hit of each ray.
fn nearest_hits<'g>(gpu: &'g Gpu, mesh: &Mesh, built: &Structure, count: usize) -> Job<'g> {
    let (rays, distances) = (gpu.buffer(&courtyard::rays(mesh, count)), gpu.zeroed::<f32>(count));
    let shader = Spirv::ray_queries(Stage::Compute, include_str!("shaders/nearest_hits.comp"));
    let bindings = [gpu.top_level(&[built.instance()]).binding(), rays.storage(), distances.storage()];
    let pipeline = gpu.compute(&shader).bind(bindings).build();
    Job {
        record: Box::new(move |commands| commands.bind(&pipeline).dispatch([count as u32 / 64, 1, 1])),
        result: Box::new(move || distances.read()),
    }
}

/// A million incoherent rays among 300,000 triangles.
fn queries(gpu: &Gpu) -> Job<'_> {
    let mesh = courtyard::mesh(1);
    nearest_hits(gpu, &mesh, &gpu.bottom_level(&[gpu.indexed_triangles(&mesh)]), TIMED_RAYS)
}

/// The demo's picture, with one path for each pixel.
fn paths(gpu: &Gpu) -> Job<'_> {
    let scene = StillLife::new(gpu, FRAME, 1);
    let pixels = scene.pixels;
    Job { record: Box::new(move |commands| scene.record(commands)), result: Box::new(move || pixels.read()) }
}

/// One bottom-level structure of `DETAIL` times 300,000 triangles, for fast tracing.
fn build<const DETAIL: u32>(gpu: &Gpu) -> Job<'_> {
    let (mesh, flags) = (courtyard::mesh(DETAIL), vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE);
    let structure = gpu.unbuilt_structure(&[gpu.indexed_triangles(&mesh)], flags);
    let built = structure.clone();
    let result = move || {
        let probe = nearest_hits(gpu, &mesh, &built, PROBING_RAYS);
        gpu.run(&probe.record);
        (probe.result)()
    };
    Job { record: Box::new(move |commands| commands.build(&structure)), result: Box::new(result) }
}
