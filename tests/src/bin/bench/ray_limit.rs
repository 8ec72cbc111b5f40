//! Pumice's share of what Embree gets out of this machine, on the same triangles and rays.

use crate::courtyard::{self, Ray};
use crate::embree::{PACKET, Scene};
use crate::{Options, drivers, measure, rays, scaling};
use std::path::PathBuf;
use std::sync::Mutex;
use std::{env, thread};

/// How many rays a thread takes at a time.
const BATCH: usize = 1024;

#[derive(Clone, Copy)]
enum Timed {
    Tracing,
    Building,
}

/// Embree's two ways to take rays. The faster one counts.
#[derive(Clone, Copy)]
enum Call {
    Single,
    Packet,
}

/// Each workload, and the detail of its mesh.
const WORKLOADS: [(&str, u32, Timed); 3] =
    [("ray-queries", 1, Timed::Tracing), ("build-300k", 1, Timed::Building), ("build-3m", 10, Timed::Building)];

fn trace(scene: &Scene, call: Call, rays: &[Ray], distances: &mut [f32], threads: usize) {
    let batches = Mutex::new(rays.chunks(BATCH).zip(distances.chunks_mut(BATCH)));
    let next = || batches.lock().expect("a tracing thread panicked").next();
    let work = || {
        for (rays, distances) in std::iter::from_fn(next) {
            match call {
                Call::Single => rays.iter().zip(distances).for_each(|(ray, distance)| *distance = scene.distance(ray)),
                Call::Packet => {
                    let packets = rays.as_chunks::<PACKET>().0.iter().zip(distances.as_chunks_mut().0);
                    packets.for_each(|(rays, distances)| *distances = scene.distances(rays));
                }
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            scope.spawn(work);
        }
        work();
    });
}

pub fn run(options: &Options) -> Result<(), String> {
    let library = env::var_os("PUMICE_EMBREE")
        .map_or_else(|| drivers::installed().join("embree/lib/libembree4.so.4"), PathBuf::from);
    let chosen = env::var("PUMICE_THREADS").ok().and_then(|threads| threads.parse().ok());
    let threads = chosen.or(thread::available_parallelism().ok()).map_or(1, usize::from);
    println!("{:<26}{:>10}{:>10}{:>9}", format!("time on {threads} threads, ms"), "Pumice", "Embree", "share");
    for (name, detail, timed) in WORKLOADS {
        let Some(workload) = options.workloads.iter().find(|workload| workload.name == name) else { continue };
        let mesh = courtyard::mesh(detail);
        let mut scene = Scene::new(&library, &mesh, threads).map_err(|error| format!("Embree: {error}"))?;
        let rays = courtyard::rays(
            &mesh,
            match timed {
                Timed::Tracing => rays::TIMED_RAYS,
                Timed::Building => rays::PROBING_RAYS,
            },
        );
        let (mut ours, mut limit) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..options.rounds.get() {
            let measured = scaling::measure(workload, options.duration, &[("PUMICE_THREADS", &threads.to_string())])?;
            ours = ours.min(measured.figures.time_ms);
            if let Timed::Building = timed {
                limit = limit.min(measure::repeat(options.duration, || scene.build()).time_ms);
            }
            for call in [Call::Single, Call::Packet] {
                let mut distances = vec![0.0; rays.len()];
                let mut run = || trace(&scene, call, &rays, &mut distances, threads);
                match timed {
                    Timed::Tracing => limit = limit.min(measure::repeat(options.duration, run).time_ms),
                    Timed::Building => run(),
                }
                let agreement = workload.agreement.check(&measured.result, bytemuck::cast_slice(&distances));
                agreement.map_err(|difference| format!("{name}: Pumice against Embree: {difference}"))?;
            }
        }
        println!("  {name:<24}{ours:>10.1}{limit:>10.1}{:>8.0}%", 100.0 * limit / ours);
    }
    Ok(())
}
