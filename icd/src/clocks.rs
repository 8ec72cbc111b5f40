//! Calibrated timestamps. The device's clock is `CLOCK_MONOTONIC`.

use crate::device::Device;
use crate::error::{Error, SUCCESS, Status};
use crate::ffi::{Array, Count, Out, OutArray};
use crate::physical_device::PhysicalDevice;
use ash::vk::{self, TimeDomainKHR as Domain};
use pumice_runtime::host;

pub fn get_time_domains(_: &PhysicalDevice, count: Out<u32>, out: OutArray<Domain>) -> vk::Result {
    let domains = [Domain::DEVICE, Domain::CLOCK_MONOTONIC, Domain::CLOCK_MONOTONIC_RAW];
    out.enumerate(count, &domains, |mut slot, &domain| *slot = domain)
}

pub fn get_calibrated_timestamps(
    _: &Device,
    count: Count,
    infos: Array<vk::CalibratedTimestampInfoKHR>,
    out: OutArray<u64>,
    mut deviation: Out<u64>,
) -> Status {
    let (before, raw, after) = (host::timestamp(), host::raw_timestamp(), host::timestamp());
    for (info, timestamp) in infos.of(count).each().zip(out.of(count)) {
        *timestamp = match info.time_domain {
            Domain::DEVICE | Domain::CLOCK_MONOTONIC => before,
            Domain::CLOCK_MONOTONIC_RAW => raw,
            other => return Err(Error::unsupported(format_args!("the time domain {other:?}"))),
        };
    }
    *deviation = after - before + 1;
    SUCCESS
}
