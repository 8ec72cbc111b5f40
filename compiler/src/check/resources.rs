//! Holds an access to the buffer or image that is really there, and caches what was valid.

use super::ImageFacts;
use super::session::{Hook, Lane};
use super::site::{AccessKind, ImageOperation, ImageUsage};
use super::state::Cache;

impl Hook<'_> {
    pub(super) fn address(&mut self, lane: Lane, cache: usize, bytes: u32, access: AccessKind) {
        let address = lane.wide(0);
        let [first, count] = self.caches[cache].keys;
        let mut valid = address.wrapping_sub(first) < count;
        if !valid
            && let Some(end) = address.checked_add(bytes.into())
            && let Some(buffer) = self.session.observer.buffer_around(address..end)
        {
            self.caches[cache].keys = [buffer.start, buffer.end - buffer.start - u64::from(bytes) + 1];
            valid = true;
        }
        if !valid {
            self.report(lane, "VUID-RuntimeSpirv-PhysicalStorageBuffer64-11819", None, || {
                format!("{access} of {bytes} bytes at {address:#x} lies in no live buffer that has a device address")
            });
        }
    }

    pub(super) fn image(&mut self, lane: Lane, cache: usize, usage: ImageUsage) {
        let (keys, level) = ([lane.wide(0), lane.wide(2)], lane.word(7));
        // An unwritten descriptor has a finding of its own, and every access to a null one is defined.
        if keys[0] == 0 {
            self.caches[cache] = Cache { keys, limits: [u32::MAX; 4] };
            return;
        }
        // SAFETY: the shader has read both from descriptors, which whoever runs it keeps alive.
        let facts = unsafe { self.session.observer.image(keys[0], keys[1], level) };
        let ([width, height, slices], samples) = (facts.extent, facts.samples);
        if level == 0 {
            self.caches[cache] = Cache { keys, limits: [width, height, slices, samples] };
        }
        if let Some((id, message)) = mismatch(usage, &facts) {
            return self.report(lane, id, None, || message.into());
        }
        let (Some(access), [x, y, slice, sample]) = (usage.bounded, [4, 5, 6, 8].map(|word| lane.word(word))) else {
            return;
        };
        if x >= width || y >= height || slice >= slices || sample >= samples {
            self.report(lane, "CHECK-image-range", None, || {
                let [x, y, slice, level, sample] = [x, y, slice, level, sample].map(|number| number as i32);
                match facts.levels {
                    levels if level as u32 >= levels => format!("{access} uses level {level} of a view with {levels}"),
                    _ if sample as u32 >= samples => format!("{access} uses sample {sample} of an image with {samples}"),
                    _ => format!(
                        "{access} at ({x}, {y}, {slice}) lies outside the {width}×{height}×{slices} texels of level {level}"
                    ),
                }
            });
        }
    }
}

/// The first rule that the bound view and sampler break.
fn mismatch(usage: ImageUsage, facts: &ImageFacts) -> Option<(&'static str, &'static str)> {
    let has_sampler = matches!(usage.operation, ImageOperation::Sample | ImageOperation::OtherWithSampler);
    let converts = facts.view_converts || facts.sampler_converts;
    let rules = [
        (
            !usage.multisampled && facts.samples > 1,
            "VUID-RuntimeSpirv-samples-08725",
            "the image is multisampled, and the shader's image type is not",
        ),
        (
            usage.multisampled && facts.samples == 1,
            "VUID-RuntimeSpirv-samples-08726",
            "the shader's image type is multisampled, and the image is not",
        ),
        (
            facts.sampler_converts && usage.separate[1],
            "VUID-RuntimeSpirv-OpTypeSampler-12203",
            "a sampler with a Y′CbCr conversion is declared apart from its image",
        ),
        (
            facts.view_converts && usage.separate[0],
            "VUID-RuntimeSpirv-OpTypeImage-12204",
            "a view with a Y′CbCr conversion is declared apart from its sampler",
        ),
        (
            converts && usage.indexed,
            "VUID-RuntimeSpirv-None-12205",
            "a descriptor with a Y′CbCr conversion is chosen by an index that is not a constant",
        ),
        (
            converts && usage.operation == ImageOperation::OtherWithSampler,
            "VUID-RuntimeSpirv-OpTypeSampledImage-12206",
            "a sampler with a Y′CbCr conversion can only sample",
        ),
        (
            converts && usage.operation == ImageOperation::OtherWithoutSampler,
            "VUID-RuntimeSpirv-OpTypeImage-12207",
            "without its sampler, a view with a Y′CbCr conversion can only be asked for its levels and size",
        ),
        (
            has_sampler && !facts.conversions_agree,
            "VUID-RuntimeSpirv-OpTypeSampledImage-12208",
            "the view and the sampler have different Y′CbCr conversions",
        ),
        (
            converts && usage.has_offset,
            "VUID-RuntimeSpirv-ConstOffset-10718",
            "a sampler with a Y′CbCr conversion takes no offset",
        ),
    ];
    rules.into_iter().find_map(|(broken, id, message)| broken.then_some((id, message)))
}
