//! What a workload is, and how two drivers' results are compared.

use pumice_tests::ash::prelude::VkResult;
use pumice_tests::{Commands, Extension, Gpu, vk};

pub const FRAME: [u32; 2] = [1280, 720];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Compute,
    Graphics,
    Rays,
}

/// Whether a workload had a say in the driver's design.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Tuned,
    /// Written after tuning, to show whether the gains are general.
    HeldOut,
}

/// Whether the device has `robustBufferAccess` on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Plain,
    Robust,
}

/// The one optional feature that a workload turns on.
#[derive(Clone, Copy)]
pub enum Needs {
    Nothing,
    HalfStorage,
    DeviceAddresses,
    BlockCompression,
    Extension(Extension),
}

impl Needs {
    pub fn device(self, access: Access) -> VkResult<Gpu> {
        let mut halves = vk::PhysicalDevice16BitStorageFeatures::default().storage_buffer16_bit_access(true);
        let mut addresses = vk::PhysicalDeviceBufferDeviceAddressFeatures::default().buffer_device_address(true);
        let core = vk::PhysicalDeviceFeatures::default().robust_buffer_access(access == Access::Robust);
        let builder = Gpu::builder().api_version(vk::API_VERSION_1_1).only_features(core);
        match self {
            Self::Nothing => builder,
            Self::HalfStorage => builder.features(&mut halves),
            Self::DeviceAddresses => builder.api_version(vk::API_VERSION_1_2).features(&mut addresses),
            Self::BlockCompression => builder.only_features(core.texture_compression_bc(true)),
            Self::Extension(extension) => builder.api_version(vk::API_VERSION_1_2).with(extension),
        }
        .try_build()
    }
}

pub struct Workload {
    pub name: &'static str,
    pub class: Class,
    pub origin: Origin,
    pub agreement: Agreement,
    pub program: Program,
    pub uses_zink: bool,
}

impl Workload {
    pub const fn new(class: Class, name: &'static str, agreement: Agreement, program: Program) -> Self {
        Self { name, class, origin: Origin::Tuned, agreement, program, uses_zink: false }
    }

    pub const fn through_zink(self) -> Self {
        Self { uses_zink: true, ..self }
    }

    pub const fn held_out(self) -> Self {
        Self { origin: Origin::HeldOut, ..self }
    }

    pub const fn needing(self, needs: Needs) -> Self {
        let Program::Commands(_, prepare) = self.program else { panic!("a client makes its own device") };
        Self { program: Program::Commands(needs, prepare), ..self }
    }
}

#[derive(Clone, Copy)]
pub enum Program {
    /// One command buffer, on a device that the benchmark makes.
    Commands(Needs, fn(&Gpu) -> Job<'_>),
    /// A client that makes its own devices.
    Client(fn(Access) -> Box<dyn Frames>),
}

/// A workload with its resources and pipelines in place. Running it again gives the same result.
pub struct Job<'g> {
    pub record: Box<dyn Fn(&Commands<'_>) + 'g>,
    pub result: Box<dyn Fn() -> Vec<u32> + 'g>,
}

/// The same for a client.
pub trait Frames {
    /// Returns once the work is complete.
    fn run(&mut self);
    fn result(&mut self) -> Vec<u32>;
}

/// How close two results must be. `outliers` is the fraction of elements that may be further apart.
#[derive(Clone, Copy)]
pub enum Agreement {
    Exact,
    /// The tolerance is absolute up to 1, and relative beyond.
    Floats {
        tolerance: f32,
        outliers: f64,
    },
    /// The tolerance is in steps of an 8-bit channel.
    Pixels {
        tolerance: u8,
        outliers: f64,
    },
}

impl Agreement {
    pub fn check(self, a: &[u32], b: &[u32]) -> Result<(), String> {
        if a.len() != b.len() {
            return Err(format!("{} elements against {}", a.len(), b.len()));
        }
        if a.iter().all(|word| Some(word) == a.first()) {
            return Err("the result is blank".to_owned());
        }
        let allowed = match self {
            Self::Exact => 0.0,
            Self::Floats { outliers, .. } | Self::Pixels { outliers, .. } => outliers,
        };
        let differing = a.iter().zip(b).filter(|&(&a, &b)| !self.close(a, b)).count();
        if differing as f64 > allowed * a.len() as f64 {
            return Err(format!("{differing} of {} elements differ", a.len()));
        }
        Ok(())
    }

    fn close(self, a: u32, b: u32) -> bool {
        match self {
            Self::Exact => a == b,
            Self::Floats { tolerance, .. } => {
                let (a, b) = (f32::from_bits(a), f32::from_bits(b));
                (a - b).abs() <= tolerance * a.abs().min(b.abs()).max(1.0)
            }
            Self::Pixels { tolerance, .. } => {
                a.to_le_bytes().into_iter().zip(b.to_le_bytes()).all(|(a, b)| a.abs_diff(b) <= tolerance)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Agreement;

    #[test]
    fn differences_beyond_the_tolerance_are_reported() {
        let pixels = Agreement::Pixels { tolerance: 2, outliers: 0.0 };
        assert!(pixels.check(&[0x0100, 9], &[0x0300, 7]).is_ok());
        assert!(pixels.check(&[0x0100, 9], &[0x0400, 9]).is_err());
        let floats = Agreement::Floats { tolerance: 0.01, outliers: 0.0 };
        assert!(floats.check(&[0, 1000f32.to_bits()], &[0, 1005f32.to_bits()]).is_ok());
        assert!(floats.check(&[0, f32::NAN.to_bits()], &[0, 0]).is_err());
    }

    #[test]
    fn blank_results_never_agree() {
        assert!(Agreement::Exact.check(&[0; 4], &[0; 4]).is_err());
    }
}
