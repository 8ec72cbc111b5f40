//! `VkSampler`.

use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out};
use ash::vk;
use pumice_runtime::format::Texel;
use pumice_runtime::sampling::{self, AddressMode, MAX_ANISOTROPY, MAX_LOD_BIAS, Reduction};

pub struct Sampler(pub sampling::Sampler);

fn is_linear(filter: vk::Filter) -> Result<bool> {
    match filter {
        vk::Filter::NEAREST => Ok(false),
        vk::Filter::LINEAR => Ok(true),
        other => Err(Error::unsupported(format_args!("the filter {other:?}"))),
    }
}

fn address_mode(mode: vk::SamplerAddressMode) -> AddressMode {
    match mode {
        vk::SamplerAddressMode::MIRRORED_REPEAT => AddressMode::MirroredRepeat,
        vk::SamplerAddressMode::CLAMP_TO_EDGE => AddressMode::ClampToEdge,
        vk::SamplerAddressMode::CLAMP_TO_BORDER => AddressMode::ClampToBorder,
        vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE => AddressMode::MirrorClampToEdge,
        _ => AddressMode::Repeat,
    }
}

fn border(color: vk::BorderColor) -> Texel {
    const ONE: u32 = 1f32.to_bits();
    match color {
        vk::BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, ONE],
        vk::BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        vk::BorderColor::FLOAT_OPAQUE_WHITE => [ONE; 4],
        vk::BorderColor::INT_OPAQUE_WHITE => [1; 4],
        _ => [0; 4],
    }
}

pub fn create_sampler(_: &Device, info: In<vk::SamplerCreateInfo>, _: Allocator, out: Out<vk::Sampler>) -> Status {
    let reduction = match info.extension::<vk::SamplerReductionModeCreateInfo>().map(|info| info.reduction_mode) {
        Some(vk::SamplerReductionMode::MIN) => Reduction::Min,
        Some(vk::SamplerReductionMode::MAX) => Reduction::Max,
        _ => Reduction::WeightedAverage,
    };
    let anisotropic = info.anisotropy_enable != vk::FALSE && info.max_anisotropy > 1.0;
    out.create(Sampler(sampling::Sampler {
        linear_magnification: is_linear(info.mag_filter)?,
        linear_minification: is_linear(info.min_filter)?,
        linear_mipmaps: info.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
        address_modes: [info.address_mode_u, info.address_mode_v, info.address_mode_w].map(address_mode),
        lod_bias: info.mip_lod_bias.clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS),
        min_lod: info.min_lod,
        max_lod: info.max_lod,
        anisotropy: anisotropic.then(|| info.max_anisotropy.min(MAX_ANISOTROPY)),
        compare: info.compare_op,
        border: border(info.border_color),
        unnormalized: info.unnormalized_coordinates != vk::FALSE,
        reduction,
    }))
}

pub fn create_sampler_ycbcr_conversion(
    _: &Device,
    _: In<vk::SamplerYcbcrConversionCreateInfo>,
    _: Allocator,
    _: Out<vk::SamplerYcbcrConversion>,
) -> Status {
    Err(Error::unsupported("samplerYcbcrConversion"))
}

/// None can be created, so the handle is null.
pub fn destroy_sampler_ycbcr_conversion(_: &Device, _: vk::SamplerYcbcrConversion, _: Allocator) {}
