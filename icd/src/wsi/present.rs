//! `vkQueuePresentKHR`.

use crate::error::{Error, Status, check_host_memory};
use crate::ffi::{In, array, field};
use crate::queue::{Queue, queue_wait_idle};
use ash::vk;
use pumice_runtime::queue::Submission;
use std::sync::Arc;

pub fn queue_present(queue: &Queue, info: In<vk::PresentInfoKHR>) -> Status {
    // If there is no thread, the images must stay the application's.
    queue.start()?;
    check_host_memory()?;
    let swapchains = array!(info.p_swapchains, swapchain_count).objects();
    let indices = array!(info.p_image_indices, swapchain_count).as_slice();
    let mut presentations = Vec::new();
    let queued: Vec<_> = (swapchains.clone().zip(indices))
        .map(|(swapchain, &index)| swapchain.present(index).map(|presentation| presentations.push(presentation)))
        .collect();
    let synchronous = presentations.iter().any(|presentation| presentation.synchronous);

    // The semaphores are waited for even if no frame can be shown.
    let waits = array!(info.p_wait_semaphores, wait_semaphore_count).objects().map(|it| it.wait(0)).collect();
    let messengers = Arc::clone(&queue.messengers);
    let task = move || presentations.into_iter().for_each(|it| it.show(|message| messengers.warning(message)));
    let submission = Submission { waits, task: Some(Box::new(task)), ..Submission::default() };
    _ = queue.submit(std::iter::once(Ok(submission)), None)?;
    // Once a frame has been copied, nothing of the application's is in use any more.
    let fences = info.extension::<vk::SwapchainPresentFenceInfoEXT>();
    for fence in fences.iter().flat_map(|it| array!(it.p_fences, swapchain_count).each().filter_map(In::optional)) {
        _ = queue.submit(std::iter::empty(), Some(fence))?;
    }
    if synchronous {
        _ = queue_wait_idle(queue)?;
    }

    // A window of another size still gets the frame. It is the next acquisition that finds the swapchain out of date.
    let (mut overall, mut errors) = (vk::Result::SUCCESS, Vec::new());
    for (position, (swapchain, queued)) in swapchains.zip(queued).enumerate() {
        let code = match queued.and_then(|()| swapchain.fits()) {
            Ok(true) => vk::Result::SUCCESS,
            Ok(false) => {
                overall = vk::Result::SUBOPTIMAL_KHR;
                overall
            }
            Err(error) => errors.push_mut(error).code,
        };
        field!(info.p_results).write_element(field!(info.swapchain_count), position, code);
    }
    Error::join(errors).map_or(Ok(overall), Err)
}
