//! What each format can be used for.

use super::profile;
use super::properties::{MAX_IMAGE_LAYERS, MAX_IMAGE_SIZE, MAX_VOLUME_SIZE, SAMPLE_COUNTS};
use crate::error::{Error, Result};
use ash::vk::{self, FormatFeatureFlags2 as Feature, ImageCreateFlags as Create, ImageUsageFlags as Usage};
use pumice_runtime::format::{Aspect, Encoding, Format, Numeric};
use pumice_runtime::rays::structure;

const ATTACHMENT: Feature =
    Feature::from_raw(Feature::COLOR_ATTACHMENT.as_raw() | Feature::DEPTH_STENCIL_ATTACHMENT.as_raw());
const WITHOUT_FORMAT: Feature =
    Feature::from_raw(Feature::STORAGE_READ_WITHOUT_FORMAT.as_raw() | Feature::STORAGE_WRITE_WITHOUT_FORMAT.as_raw());

/// Of `VK_KHR_copy_memory_indirect`, which is newer than ash.
const COPY_IMAGE_INDIRECT_DST: Feature = Feature::from_raw(1 << 59);
/// Of `VK_KHR_maintenance11`. Any view of one layer can be read as an array or not.
const ALIAS_SINGLE_LAYER_DESCRIPTOR: Create = Create::from_raw(1 << 22);

pub fn lookup(format: vk::Format) -> Result<&'static Format> {
    Format::get(format).ok_or_else(|| unsupported(format_args!("the format {format:?}")))
}

/// The format, if buffers can use it in this way.
pub fn for_buffer(format: vk::Format, feature: Feature) -> Result<&'static Format> {
    let found = Some(lookup(format)?).filter(|format| buffer_features(format).contains(feature));
    found.ok_or_else(|| unsupported(format_args!("{format:?} as a {feature:?}")))
}

fn unsupported(what: std::fmt::Arguments) -> Error {
    Error { code: vk::Result::ERROR_FORMAT_NOT_SUPPORTED, ..Error::unsupported(what) }
}

fn when(condition: bool, features: Feature) -> Feature {
    if condition { features } else { Feature::empty() }
}

fn is_scaled(format: &Format) -> bool {
    matches!(format.numeric, Numeric::Uscaled | Numeric::Sscaled)
}

fn is_renderable(format: &Format) -> bool {
    format.encoding == Encoding::Color && format.bytes.is_power_of_two() && !is_scaled(format) && !format.is_64_bit()
}

fn is_storable(format: &Format) -> bool {
    let wide_enough = format.channels.iter().any(|channel| channel.bits >= 8);
    format.is_64_bit() || is_renderable(format) && format.numeric != Numeric::Srgb && wide_enough
}

/// Two bits of signed alpha hold only -1, 0 and 1, which makes a filtered value too coarse to be checked or of use.
fn is_blit_destination(format: &Format) -> bool {
    let coarse = format.numeric == Numeric::Snorm && format.channels[3].bits == 2;
    !format.is_compressed() && !coarse
}

fn has_atomics(format: &Format) -> bool {
    format.is_64_bit() || matches!(format.vk, vk::Format::R32_UINT | vk::Format::R32_SINT | vk::Format::R32_SFLOAT)
}

fn image_features(format: &Format, tiling: vk::ImageTiling) -> Feature {
    profile::format_features(format, Some(tiling), own_image_features(format, tiling))
}

fn own_image_features(format: &Format, tiling: vk::ImageTiling) -> Feature {
    let depth_or_stencil = format.has_depth_or_stencil();
    let tiled = match tiling {
        vk::ImageTiling::OPTIMAL => true,
        vk::ImageTiling::LINEAR => !depth_or_stencil,
        _ => false,
    };
    let copied = Feature::SAMPLED_IMAGE
        | Feature::TRANSFER_SRC
        | Feature::TRANSFER_DST
        | Feature::HOST_IMAGE_TRANSFER_EXT
        | COPY_IMAGE_INDIRECT_DST;
    if format.is_ycbcr() {
        let features = (copied | Feature::MIDPOINT_CHROMA_SAMPLES | Feature::COSITED_CHROMA_SAMPLES)
            | (Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER)
            | when(matches!(format.encoding, Encoding::Planar(_)), Feature::DISJOINT);
        return when(tiled, features);
    }
    let filterable = !format.numeric.is_integer();
    let features = copied
        | when(!format.is_64_bit(), Feature::BLIT_SRC | when(is_blit_destination(format), Feature::BLIT_DST))
        | when(filterable, Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::SAMPLED_IMAGE_FILTER_MINMAX)
        | when(is_renderable(format), Feature::COLOR_ATTACHMENT | when(filterable, Feature::COLOR_ATTACHMENT_BLEND))
        | when(
            depth_or_stencil,
            Feature::DEPTH_STENCIL_ATTACHMENT | when(filterable, Feature::SAMPLED_IMAGE_DEPTH_COMPARISON),
        )
        | when(is_storable(format), Feature::STORAGE_IMAGE | WITHOUT_FORMAT)
        | when(has_atomics(format), Feature::STORAGE_IMAGE_ATOMIC);
    when(tiled && !is_scaled(format), features)
}

fn buffer_features(format: &Format) -> Feature {
    let features = when(!format.is_64_bit(), Feature::VERTEX_BUFFER)
        | when(!is_scaled(format), Feature::UNIFORM_TEXEL_BUFFER)
        | when(is_storable(format), Feature::STORAGE_TEXEL_BUFFER | WITHOUT_FORMAT)
        | when(has_atomics(format), Feature::STORAGE_TEXEL_BUFFER_ATOMIC)
        | when(structure::is_vertex_format(format.vk), Feature::ACCELERATION_STRUCTURE_VERTEX_BUFFER_KHR);
    let features = when(format.encoding == Encoding::Color && format.numeric != Numeric::Srgb, features);
    profile::format_features(format, None, features)
}

pub fn properties(format: vk::Format) -> vk::FormatProperties3<'static> {
    let Some(format) = Format::get(format) else { return vk::FormatProperties3::default() };
    vk::FormatProperties3::default()
        .linear_tiling_features(image_features(format, vk::ImageTiling::LINEAR))
        .optimal_tiling_features(image_features(format, vk::ImageTiling::OPTIMAL))
        .buffer_features(buffer_features(format))
}

/// The features that fit in the 31 bits of the first version's flags.
pub fn legacy_properties(format: vk::Format) -> vk::FormatProperties {
    let narrow = |features: Feature| vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & i32::MAX as u32);
    let all = properties(format);
    vk::FormatProperties {
        linear_tiling_features: narrow(all.linear_tiling_features),
        optimal_tiling_features: narrow(all.optimal_tiling_features),
        buffer_features: narrow(all.buffer_features),
    }
}

/// A kind of image.
#[derive(Clone, Copy, Debug)]
pub struct ImageRequest {
    pub format: vk::Format,
    pub kind: vk::ImageType,
    pub tiling: vk::ImageTiling,
    pub usage: Usage,
    pub flags: Create,
}

impl ImageRequest {
    /// The features that the usage may rest on: with extended usage, those of any format that a view may have.
    fn view_features(&self, format: &'static Format) -> Feature {
        let block_views = self.flags.contains(Create::BLOCK_TEXEL_VIEW_COMPATIBLE);
        let compatible = |view: &Format| match (format.is_compressed(), view.is_compressed()) {
            _ if format.is_ycbcr() => false,
            _ if format.has_depth_or_stencil() || view.has_depth_or_stencil() || view.bytes != format.bytes => false,
            (true, false) => block_views,
            (compressed, view_compressed) => compressed == view_compressed,
        };
        let views = Format::all().filter(|view| self.flags.contains(Create::EXTENDED_USAGE) && compatible(view));
        let planes = (0..3).filter_map(|index| format.plane(Aspect::Plane(index)));
        let views = views.chain(planes.filter(|_| self.flags.contains(Create::EXTENDED_USAGE)));
        views.fold(image_features(format, self.tiling), |all, view| all | image_features(view, self.tiling))
    }

    /// The limits of such images, if there can be any.
    pub fn properties(&self) -> Option<vk::ImageFormatProperties> {
        let format = Format::get(self.format)?;
        let (features, view_features) = (image_features(format, self.tiling), self.view_features(format));
        let known_flags = (Create::MUTABLE_FORMAT | Create::CUBE_COMPATIBLE | Create::ALIAS | Create::EXTENDED_USAGE)
            | (Create::TYPE_2D_ARRAY_COMPATIBLE
                | Create::TYPE_2D_VIEW_COMPATIBLE_EXT
                | Create::BLOCK_TEXEL_VIEW_COMPATIBLE
                | Create::DISJOINT
                | ALIAS_SINGLE_LAYER_DESCRIPTOR)
            | (Create::SAMPLE_LOCATIONS_COMPATIBLE_DEPTH_EXT | Create::MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT);
        let can_be_sparse = self.tiling == vk::ImageTiling::OPTIMAL && !self.flags.contains(Create::DISJOINT);
        let known_flags = if can_be_sparse { known_flags | Create::SPARSE_BINDING } else { known_flags };
        let needs = [
            (Usage::TRANSFER_SRC, Feature::TRANSFER_SRC),
            (Usage::TRANSFER_DST, Feature::TRANSFER_DST),
            (Usage::SAMPLED, Feature::SAMPLED_IMAGE),
            (Usage::STORAGE, Feature::STORAGE_IMAGE),
            (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
            (Usage::DEPTH_STENCIL_ATTACHMENT, Feature::DEPTH_STENCIL_ATTACHMENT),
            (Usage::INPUT_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT | Usage::ATTACHMENT_FEEDBACK_LOOP_EXT, ATTACHMENT),
            (Usage::HOST_TRANSFER_EXT, Feature::HOST_IMAGE_TRANSFER_EXT),
        ];
        let met = needs.iter().filter(|(_, feature)| view_features.intersects(*feature));
        let possible = met.fold(Usage::empty(), |all, (usage, _)| all | *usage);
        if features.is_empty() || !known_flags.contains(self.flags) || !possible.contains(self.usage) {
            return None;
        }

        let ([width, height, depth], max_array_layers) = match self.kind {
            vk::ImageType::TYPE_1D | vk::ImageType::TYPE_3D if format.is_ycbcr() => return None,
            vk::ImageType::TYPE_1D if !format.is_compressed() => ([MAX_IMAGE_SIZE, 1, 1], MAX_IMAGE_LAYERS),
            vk::ImageType::TYPE_2D => ([MAX_IMAGE_SIZE, MAX_IMAGE_SIZE, 1], MAX_IMAGE_LAYERS),
            // A slice is laid out as a layer is, so it can be as large.
            vk::ImageType::TYPE_3D => ([MAX_IMAGE_SIZE, MAX_IMAGE_SIZE, MAX_VOLUME_SIZE], 1),
            _ => return None,
        };
        let multisampled = self.kind == vk::ImageType::TYPE_2D
            && self.tiling == vk::ImageTiling::OPTIMAL
            && !self.flags.contains(Create::CUBE_COMPATIBLE)
            && features.intersects(ATTACHMENT);
        Some(vk::ImageFormatProperties {
            max_extent: vk::Extent3D { width, height, depth },
            max_mip_levels: if format.is_ycbcr() { 1 } else { width.ilog2() + 1 },
            max_array_layers,
            sample_counts: if multisampled { SAMPLE_COUNTS } else { vk::SampleCountFlags::TYPE_1 },
            max_resource_size: super::properties::max_resource_bytes(),
        })
    }
}
