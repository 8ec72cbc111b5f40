//! Fences and semaphores that are shared by file descriptor. The file holds their counters, and each user maps it.

use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{In, Out, object};
use crate::physical_device::PhysicalDevice;
use crate::resource::memory::anonymous_file;
use ash::vk::{self, ExternalFenceHandleTypeFlags as FenceType, ExternalSemaphoreHandleTypeFlags as SemaphoreType};
use pumice_runtime::sync::{Semaphore, Signal};
use std::fs::File;
use std::os::fd::{BorrowedFd, FromRawFd, IntoRawFd};

/// A signal that can be exported.
pub fn exportable(device: &Device, value: u64) -> Result<Signal> {
    let signal = device.monitor.shared_signal(anonymous_file(c"pumice-signal", Signal::FILE_BYTES)?)?;
    device.monitor.signal(&signal, value);
    Ok(signal)
}

fn export(signal: &Signal, mut out: Out<i32>) -> Status {
    let file = signal.file().ok_or_else(|| Error::invalid("the fence or semaphore was not created for export"))?;
    *out = file.try_clone().map_err(|error| Error::new(vk::Result::ERROR_TOO_MANY_OBJECTS, error))?.into_raw_fd();
    SUCCESS
}

/// Takes the descriptor over only if it succeeds.
fn import(device: &Device, is_opaque: bool, descriptor: i32) -> Result<Signal> {
    let message = "the file descriptor is not that of one of Pumice's fences or semaphores";
    let invalid = || Error::new(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE, message);
    if !is_opaque || descriptor < 0 {
        return Err(invalid());
    }
    // SAFETY: the application's descriptor is open during the command.
    let file = File::from(unsafe { BorrowedFd::borrow_raw(descriptor) }.try_clone_to_owned().map_err(|_| invalid())?);
    file.metadata().ok().filter(|metadata| metadata.len() == Signal::FILE_BYTES).ok_or_else(invalid)?;
    let signal = device.monitor.shared_signal(file).map_err(|_| invalid())?;
    // SAFETY: a successful import transfers the descriptor.
    drop(unsafe { File::from_raw_fd(descriptor) });
    Ok(signal)
}

pub fn get_fence_fd(_: &Device, info: In<vk::FenceGetFdInfoKHR>, out: Out<i32>) -> Status {
    export(&object!(info.fence).0.current(), out)
}

pub fn get_semaphore_fd(_: &Device, info: In<vk::SemaphoreGetFdInfoKHR>, out: Out<i32>) -> Status {
    export(&object!(info.semaphore).0.current().signal, out)
}

pub fn import_fence_fd(device: &Device, info: In<vk::ImportFenceFdInfoKHR>) -> Status {
    let signal = import(device, info.handle_type == FenceType::OPAQUE_FD, info.fd)?;
    object!(info.fence).0.replace(signal, info.flags.contains(vk::FenceImportFlags::TEMPORARY));
    SUCCESS
}

pub fn import_semaphore_fd(device: &Device, info: In<vk::ImportSemaphoreFdInfoKHR>) -> Status {
    let (payload, signal) =
        (&object!(info.semaphore).0, import(device, info.handle_type == SemaphoreType::OPAQUE_FD, info.fd)?);
    let semaphore = Semaphore::new(signal, payload.current().kind());
    payload.replace(semaphore, info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY));
    SUCCESS
}

pub fn get_fence_properties(
    _: &PhysicalDevice,
    info: In<vk::PhysicalDeviceExternalFenceInfo>,
    mut out: Out<vk::ExternalFenceProperties>,
) {
    use vk::ExternalFenceFeatureFlags as Feature;
    *out = vk::ExternalFenceProperties { p_next: out.p_next, ..Default::default() };
    if info.handle_type == FenceType::OPAQUE_FD {
        (out.compatible_handle_types, out.export_from_imported_handle_types) = (info.handle_type, info.handle_type);
        out.external_fence_features = Feature::EXPORTABLE | Feature::IMPORTABLE;
    }
}

pub fn get_semaphore_properties(
    _: &PhysicalDevice,
    info: In<vk::PhysicalDeviceExternalSemaphoreInfo>,
    mut out: Out<vk::ExternalSemaphoreProperties>,
) {
    use vk::ExternalSemaphoreFeatureFlags as Feature;
    *out = vk::ExternalSemaphoreProperties { p_next: out.p_next, ..Default::default() };
    if info.handle_type == SemaphoreType::OPAQUE_FD {
        (out.compatible_handle_types, out.export_from_imported_handle_types) = (info.handle_type, info.handle_type);
        out.external_semaphore_features = Feature::EXPORTABLE | Feature::IMPORTABLE;
    }
}
