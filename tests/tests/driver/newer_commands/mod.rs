//! Extensions whose commands and structures are newer than ash. The structures are laid out here as `vk.xml` has them.

mod addresses;
mod indirect_copies;
mod maintenance;

use pumice_tests::*;
use std::ffi::CStr;

/// The bytes of a structure, or of an array of them, with each member at its natural alignment.
#[derive(Clone, Default)]
struct Raw(Vec<u32>);

impl Raw {
    fn tagged(tag: u32) -> Self {
        Self::default().then(tag)
    }

    /// Starts the next element of an array.
    fn then(self, tag: u32) -> Self {
        self.longs([tag.into(), 0])
    }

    fn words<const N: usize>(mut self, words: [u32; N]) -> Self {
        self.0.extend(words);
        self
    }

    fn longs<const N: usize>(mut self, longs: [u64; N]) -> Self {
        self.0.resize(self.0.len().next_multiple_of(2), 0);
        self.0.extend(longs.into_iter().flat_map(|long| [long as u32, (long >> 32) as u32]));
        self
    }

    /// An aligned copy that lasts as long as the process.
    fn pointer(self) -> u64 {
        let longs = self.longs([]).0.chunks(2).map(|pair| u64::from(pair[0]) | u64::from(pair[1]) << 32).collect();
        Vec::leak(longs).as_ptr().expose_provenance() as u64
    }
}

/// Records a command whose parameters are all integers, handles or pointers.
macro_rules! call {
    ($gpu:expr, $commands:expr, $name:literal $(, $argument:expr)*) => {{
        // SAFETY: the arguments have the types and obey the rules of the command with this name.
        unsafe {
            let function = $gpu.instance.get_device_proc_addr($gpu.device.handle(), $name.as_ptr()).unwrap();
            let function = std::mem::transmute::<
                unsafe extern "system" fn(),
                unsafe extern "system" fn(vk::CommandBuffer $(, $crate::newer_commands::inferred!($argument))*),
            >(function);
            function($commands.handle $(, $argument)*);
        }
    }};
}

macro_rules! inferred(($argument:expr) => { _ });

use {call, inferred};

/// A feature structure of up to two members, all of which are on.
#[repr(C)]
struct Features(u32, *mut std::ffi::c_void, [vk::Bool32; 2]);

// SAFETY: it starts with the usual header.
unsafe impl vk::ExtendsDeviceCreateInfo for Features {}

fn build(builder: GpuBuilder, extension: &'static CStr, features_tag: u32) -> Gpu {
    let features = Box::leak(Box::new(Features(features_tag, std::ptr::null_mut(), [vk::TRUE; 2])));
    builder.extension(extension).features(features).build()
}

const WHITE: &str = "layout(location = 0) out vec4 colour; void main() { colour = vec4(1); }";

/// Which pixels of a target's one row have been drawn.
fn drawn(target: &Target) -> String {
    target.read::<[u8; 4]>().iter().map(|pixel| if pixel[0] == 0 { '.' } else { '#' }).collect()
}
