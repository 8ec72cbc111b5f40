//! The driver's part in `PUMICE_CHECK` and `PUMICE_TIMEOUT`: what shaders are compiled with, and where findings go.

use crate::capabilities::features::Features;
use crate::capabilities::{mesh, properties};
use crate::debug::Messengers;
use crate::device::Device;
use crate::lock;
use crate::pipeline::cache::Key;
use ash::vk::{self, PipelineRobustnessBufferBehaviorEXT as Buffers, PipelineRobustnessImageBehaviorEXT as Images};
use pumice_compiler::check::{ImageFacts, Observer, Report};
use pumice_compiler::{Checks, Instruments, Shader, Stage, WRITTEN_NULL};
use pumice_runtime::described::Described;
use pumice_runtime::image::ImageView;
use pumice_runtime::rays::Reporter;
use pumice_runtime::sampling::Sampler;
use pumice_runtime::settings::settings;
use pumice_runtime::sync::Monitor;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::fs::OpenOptions;
use std::io::Write;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

/// What a stage is compiled with. `robustness` is the stage's own, or else its pipeline's.
pub fn instruments(features: &Features, robustness: Option<vk::PipelineRobustnessCreateInfoEXT>) -> Instruments {
    let checks = || {
        let (chosen, limits) = (robustness.unwrap_or_default(), properties::limits());
        let buffers = |behavior| match behavior {
            Buffers::DEVICE_DEFAULT => features.has("robustBufferAccess"),
            other => other != Buffers::DISABLED,
        };
        let [task_workgroups, mesh_workgroups] = mesh::grid_limits();
        Checks {
            robust_storage_buffers: buffers(chosen.storage_buffers),
            robust_uniform_buffers: buffers(chosen.uniform_buffers),
            robust_images: match chosen.images {
                Images::DEVICE_DEFAULT => features.has("robustImageAccess") || features.has("robustImageAccess2"),
                other => other != Images::DISABLED,
            },
            null_descriptors: features.has("nullDescriptor"),
            default_point_size: features.has("maintenance5"),
            interpolation_offsets: [limits.min_interpolation_offset, limits.max_interpolation_offset].map(f32::to_bits),
            task_workgroups,
            mesh_workgroups,
        }
    };
    let settings = settings();
    Instruments {
        checks: settings.check.then(checks),
        interruptible: settings.timeout.is_some(),
        shuffle: settings.shuffle,
    }
}

/// What marks a descriptor that is written as null.
pub fn written_null(device: &Device) -> u32 {
    if settings().check && device.features.has("nullDescriptor") { WRITTEN_NULL } else { 0 }
}

/// The findings that a device has reported: each one's module, id and instructions.
pub type Reported = Mutex<FxHashSet<(Key, &'static str, [usize; 2])>>;

/// Who a shader is.
pub struct Identity<'a> {
    pub stage: Stage,
    /// `None` for a shader binary.
    pub entry_point: Option<&'a str>,
    pub module_name: Option<&'a str>,
    pub module: Key,
}

/// Connects a shader to its device, if it is instrumented.
pub fn observe(device: &Device, shader: &Shader, Identity { stage, entry_point, module_name, module }: Identity) {
    shader.observe(|| {
        let entry_point = entry_point.map_or("binary".into(), |name| format!("\"{name}\""));
        let hash = || module[..4].iter().map(|byte| format!("{byte:02x}")).collect();
        let module_name = module_name.map_or_else(hash, |name| format!("\"{name}\""));
        Box::new(Watcher {
            name: format!("{stage:?} shader {entry_point} of module {module_name}"),
            owner: Mutex::default(),
            module,
            messengers: Arc::clone(&device.messengers),
            monitor: Arc::clone(&device.monitor),
            reported: Arc::clone(&device.reported),
        })
    });
}

fn publish(messengers: &Messengers, finding: &str) {
    // The log comes first, since a messenger may end the process.
    if let Some(path) = &settings().check_log {
        let log = OpenOptions::new().append(true).create(true).open(path);
        if let Err(error) = log.and_then(|mut log| log.write_all(format!("{finding}\n").as_bytes())) {
            messengers.warning(&format!("cannot write to {}: {error}", path.display()));
        }
    }
    let (level, kind) = (vk::DebugUtilsMessageSeverityFlagsEXT::ERROR, vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION);
    messengers.report(level, kind, finding);
}

/// Where the faults of commands go, as opposed to those of shaders. Under checking they are findings, once for each
/// subject. Otherwise the first of each kind is a warning.
#[derive(Clone)]
pub struct Findings {
    messengers: Arc<Messengers>,
    reported: Arc<Reported>,
}

impl Findings {
    pub fn new(device: &Device) -> Self {
        Self { messengers: Arc::clone(&device.messengers), reported: Arc::clone(&device.reported) }
    }

    pub fn about(&self, subject: String) -> Reporter {
        let Self { messengers, reported } = self.clone();
        let key = if settings().check { blake3::hash(subject.as_bytes()).into() } else { Key::default() };
        Arc::new(move |id, message| {
            if !lock(&reported).insert((key, id, [0; 2])) {
                return;
            }
            let text = format!("{id}: {message}\n  in: {subject}");
            if settings().check { publish(&messengers, &text) } else { messengers.warning(&text) }
        })
    }
}

struct Watcher {
    name: String,
    /// Pipelines that share the shader through a cache or a library leave the last of their names.
    owner: Mutex<Option<String>>,
    module: Key,
    messengers: Arc<Messengers>,
    monitor: Arc<Monitor>,
    reported: Arc<Reported>,
}

impl Observer for Watcher {
    fn name(&self) -> String {
        lock(&self.owner).as_ref().map_or_else(|| self.name.clone(), |owner| format!("{} in \"{owner}\"", self.name))
    }

    fn set_owner(&self, name: Option<&str>) {
        *lock(&self.owner) = name.map(Into::into);
    }

    fn report(&self, Report { id, words, text }: &Report) {
        if !lock(&self.reported).insert((self.module, id, *words)) {
            return;
        }
        publish(&self.messengers, text);
    }

    fn is_stopped(&self) -> bool {
        self.monitor.is_lost()
    }

    fn buffer_around(&self, bytes: Range<u64>) -> Option<Range<u64>> {
        // Buffers may overlap, so the nearest start is not always the one.
        let buffers = lock(&ADDRESSABLE);
        let mut earlier = buffers.range(..=(bytes.start, u64::MAX)).rev();
        earlier.find(|&(_, &end)| bytes.end <= end).map(|(&(start, _), &end)| start..end)
    }

    unsafe fn image(&self, view: u64, sampler: u64, level: u32) -> ImageFacts {
        // SAFETY: a descriptor's handles are these addresses, and the caller vouches that they are live.
        let (view, sampler) = unsafe { (Described::<Arc<ImageView>>::at(view), Described::<Sampler>::at(sampler)) };
        let view = view.expect("a shader has reached a descriptor whose view was destroyed");
        let levels = view.sampled().levels();
        let conversions = [view.ycbcr().map(|planes| planes.conversion), sampler.and_then(|it| it.conversion)];
        ImageFacts {
            levels: levels.len() as u32,
            extent: levels.get(level as usize).map_or([0; 3], |level| [level.width, level.height, level.slices]),
            samples: view.samples,
            view_converts: conversions[0].is_some(),
            sampler_converts: conversions[1].is_some(),
            conversions_agree: conversions[0] == conversions[1],
        }
    }
}

/// The end of each live buffer that has a device address, by its start and a serial number.
static ADDRESSABLE: Mutex<BTreeMap<(u64, u64), u64>> = Mutex::new(BTreeMap::new());

/// Makes a buffer's addresses valid until this is dropped, or the buffer's memory is freed.
pub struct Addressable((u64, u64));

impl Addressable {
    pub fn new(address: u64, size: u64) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let key = (address, SERIAL.fetch_add(1, Ordering::Relaxed));
        lock(&ADDRESSABLE).insert(key, address + size);
        Self(key)
    }

    pub fn forget_within(address: u64, size: u64) {
        lock(&ADDRESSABLE).extract_if((address, 0)..(address + size, 0), |_, _| true).for_each(drop);
    }
}

impl Drop for Addressable {
    fn drop(&mut self) {
        lock(&ADDRESSABLE).remove(&self.0);
    }
}
