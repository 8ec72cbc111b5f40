//! `VkCommandPool`, `VkCommandBuffer`, and the commands that are recorded into one.

pub mod absent_state;
pub mod addressed;
pub mod barrier;
pub mod bind;
pub mod descriptors;
pub mod dynamic_state;
pub mod feedback;
pub mod indirect_copies;
mod recorder;
pub mod rendering;
pub mod subpass;
pub mod trace;
pub mod transfer;
pub mod work;

pub use recorder::Recorder;

use crate::debug::Messengers;
use crate::device::{Device, DrawRules};
use crate::error::{Error, Result, SUCCESS, Status, check_host_memory};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, Owned, field, object, optional, pointer};
use crate::lock;
use crate::pipeline::fixed::color_locations;
use ash::vk;
use pumice_runtime::command::{Command, CommandList};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, MutexGuard};

/// A command buffer as the first argument of a command that is recorded.
pub type Recording<'a> = MutexGuard<'a, Recorder>;

#[derive(Default)]
pub struct CommandPool {
    buffers: Mutex<FxHashMap<vk::CommandBuffer, Owned<CommandBuffer>>>,
    /// The empty list of the buffer that was freed last, whose memory the next one takes over.
    spare: Mutex<CommandList>,
}

pub struct CommandBuffer {
    pub messengers: Arc<Messengers>,
    secondary: bool,
    draw_rules: DrawRules,
    recorder: Mutex<Recorder>,
}

impl CommandBuffer {
    #[inline]
    pub fn recorder(&self) -> Recording<'_> {
        lock(&self.recorder)
    }

    /// The commands, if recording has ended without an error.
    pub fn executable(&self) -> Result<Arc<CommandList>> {
        self.recorder().executable()
    }
}

pub fn create_command_pool(
    _: &Device,
    _: In<vk::CommandPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::CommandPool>,
) -> Status {
    out.create(CommandPool::default())
}

pub fn reset_command_pool(device: &Device, pool: &CommandPool, flags: vk::CommandPoolResetFlags) -> Status {
    let release = flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES);
    lock(&pool.buffers).values().for_each(|buffer| buffer.recorder().reset(release));
    if release {
        trim_command_pool(device, pool, Default::default());
    }
    SUCCESS
}

pub fn trim_command_pool(_: &Device, pool: &CommandPool, _: vk::CommandPoolTrimFlags) {
    *lock(&pool.spare) = CommandList::default();
}

pub fn allocate_command_buffers(
    device: &Device,
    info: In<vk::CommandBufferAllocateInfo>,
    out: OutArray<vk::CommandBuffer>,
) -> Status {
    let pool: &CommandPool = object!(info.command_pool);
    let mut owned = lock(&pool.buffers);
    let handles = out.sized_by(field!(info.command_buffer_count));
    for index in 0..handles.len() {
        let room = owned.try_reserve(1).map_err(|_| Error::out_of_host_memory());
        if let Err(error) = room.and_then(|()| check_host_memory()) {
            handles[..index].iter().for_each(|handle| _ = owned.remove(handle));
            handles.fill(vk::CommandBuffer::null());
            return Err(error);
        }
        let buffer = Owned::new(CommandBuffer {
            messengers: Arc::clone(&device.messengers),
            secondary: info.level == vk::CommandBufferLevel::SECONDARY,
            draw_rules: device.draw_rules(),
            recorder: Mutex::new(Recorder::new(std::mem::take(&mut lock(&pool.spare)))),
        });
        handles[index] = buffer.handle();
        owned.insert(handles[index], buffer);
    }
    SUCCESS
}

pub fn free_command_buffers(_: &Device, pool: &CommandPool, count: Count, buffers: Array<vk::CommandBuffer>) {
    let mut owned = lock(&pool.buffers);
    for buffer in buffers.of(count).iter().filter_map(|buffer| owned.remove(buffer)) {
        *lock(&pool.spare) = buffer.recorder().take_emptied();
    }
}

pub fn begin_command_buffer(buffer: &CommandBuffer, info: In<vk::CommandBufferBeginInfo>) -> Status {
    let mut recorder = buffer.recorder();
    recorder.reset(false);
    buffer.draw_rules.apply(recorder.dynamic_state_mut());
    if buffer.secondary
        && info.flags.contains(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE)
        && let Some(inherited) = pointer!(info.p_inheritance_info)
    {
        recorder.view_mask = match optional!(inherited.render_pass) {
            Some(pass) => pass.0.subpass(inherited.subpass)?.view_mask,
            None => inherited.extension::<vk::CommandBufferInheritanceRenderingInfo>().map_or(0, |it| it.view_mask),
        };
        recorder.set_color_locations(inherited.extension().map(color_locations).unwrap_or_default());
    }
    SUCCESS
}

pub fn end_command_buffer(mut recorder: Recording) -> Status {
    recorder.end()
}

pub fn reset_command_buffer(mut recorder: Recording, flags: vk::CommandBufferResetFlags) -> Status {
    recorder.reset(flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES));
    SUCCESS
}

pub fn cmd_execute_commands(buffer: &CommandBuffer, count: Count, secondaries: Array<vk::CommandBuffer>) -> Result {
    for secondary in secondaries.of(count).objects() {
        let commands = secondary.executable()?;
        buffer.recorder().push(Command::Execute(commands));
    }
    Ok(())
}

/// A device group has one device, and the mask cannot be 0.
pub fn cmd_set_device_mask(_: Recording, _: u32) {}
