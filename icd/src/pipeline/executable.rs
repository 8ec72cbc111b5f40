//! `VK_KHR_pipeline_executable_properties`: each stage is one executable.

use super::shader::{Executable, flag_of};
use crate::capabilities::c_array;
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{In, Out, OutArray, object};
use ash::vk;

fn executable<'a>(info: In<'a, vk::PipelineExecutableInfoKHR>) -> Result<&'a Executable> {
    let found = object!(info.pipeline).executables.get(info.executable_index as usize);
    found.ok_or_else(|| Error::invalid("the pipeline has no such executable"))
}

pub fn get_pipeline_executable_properties(
    _: &Device,
    info: In<vk::PipelineInfoKHR>,
    count: Out<u32>,
    out: OutArray<vk::PipelineExecutablePropertiesKHR>,
) -> vk::Result {
    out.enumerate(count, &object!(info.pipeline).executables, |mut slot, Executable { stage, shader, .. }| {
        slot.stages = flag_of(*stage);
        slot.name = c_array(format!("{stage:?}").as_bytes());
        slot.description =
            c_array(format!("The {stage:?} shader as {} machine code", std::env::consts::ARCH).as_bytes());
        slot.subgroup_size = shader.interface().lanes;
    })
}

pub fn get_pipeline_executable_statistics(
    _: &Device,
    info: In<vk::PipelineExecutableInfoKHR>,
    count: Out<u32>,
    out: OutArray<vk::PipelineExecutableStatisticKHR>,
) -> Status {
    let figures = executable(info)?.shader.statistics();
    let statistics = [
        ("Lanes", "Invocations that run together", figures.lanes.into()),
        ("Code size", "Bytes of machine code", figures.code_bytes as u64),
        ("Compile time", "Microseconds that compiling took", figures.compile_time.as_micros() as u64),
        ("Scattered accesses", "Loads, stores and atomics that may go lane by lane", figures.scattered_accesses.into()),
        ("Scratch size", "Bytes of workgroup memory, private arrays and saved values", figures.scratch_bytes as u64),
    ];
    Ok(out.enumerate(count, &statistics, |mut slot, &(name, description, value)| {
        (slot.name, slot.description) = (c_array(name.as_bytes()), c_array(description.as_bytes()));
        slot.format = vk::PipelineExecutableStatisticFormatKHR::UINT64;
        slot.value = vk::PipelineExecutableStatisticValueKHR { u64: value };
    }))
}

pub fn get_pipeline_executable_internal_representations(
    _: &Device,
    info: In<vk::PipelineExecutableInfoKHR>,
    count: Out<u32>,
    out: OutArray<vk::PipelineExecutableInternalRepresentationKHR>,
) -> Status {
    let listings = executable(info)?.listings.as_ref().map_or(Vec::new(), |listings| {
        vec![
            ("Pumice IR", "The scalar IR, after optimisation", &listings.ir),
            ("Cranelift IR", "The shader spread over its lanes", &listings.clif),
            ("Assembly", "The machine code", &listings.asm),
        ]
    });
    let mut cut_short = false;
    let result = out.enumerate(count, &listings, |mut slot, &(name, description, text)| {
        (slot.name, slot.description, slot.is_text) =
            (c_array(name.as_bytes()), c_array(description.as_bytes()), vk::TRUE);
        if slot.p_data.is_null() {
            slot.data_size = text.len() + 1;
            return;
        }
        cut_short |= slot.data_size <= text.len();
        slot.data_size = slot.data_size.min(text.len() + 1);
        // SAFETY: the application has given at least `data_size` bytes.
        let data = unsafe { std::slice::from_raw_parts_mut(slot.p_data.cast::<u8>(), slot.data_size) };
        if let Some((terminator, start)) = data.split_last_mut() {
            start.copy_from_slice(&text.as_bytes()[..start.len()]);
            *terminator = 0;
        }
    });
    Ok(if cut_short { vk::Result::INCOMPLETE } else { result })
}
