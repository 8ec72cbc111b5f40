//! The device that `validate` and `compile` judge a module for.

use crate::environment::Failure;
use crate::flags::check_environment;
use pumice_compiler::validate::Device;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct DeviceOptions {
    /// Narrows the device to a Vulkan profile: a JSON file, followed by #NAME if it has several [PUMICE_PROFILE]
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
}

impl DeviceOptions {
    /// The driver's own description of the device, with every feature that it offers enabled.
    pub fn describe(&self) -> Result<Device, Failure> {
        let device = check_environment().and_then(|()| vulkan_pumice::offline::device(self.profile.as_deref()));
        device.map_err(|message| Failure(2, message))
    }
}
