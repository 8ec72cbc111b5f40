//! `VkSampler`.

use crate::capabilities::formats;
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out, object, plain};
use ash::vk;
use pumice_runtime::described::Described;
use pumice_runtime::format::Texel;
use pumice_runtime::image::YcbcrConversion;
use pumice_runtime::sampling::{self, AddressMode, MAX_ANISOTROPY, MAX_LOD_BIAS, Reduction};

pub struct Sampler(pub Described<sampling::Sampler>);

/// A conversion takes effect through the image view, which must have the same one as the sampler.
pub struct SamplerYcbcrConversion(pub YcbcrConversion);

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

fn border(info: In<vk::SamplerCreateInfo>) -> Texel {
    const ONE: u32 = 1f32.to_bits();
    match info.border_color {
        vk::BorderColor::FLOAT_CUSTOM_EXT | vk::BorderColor::INT_CUSTOM_EXT => {
            let custom = info.extension::<vk::SamplerCustomBorderColorCreateInfoEXT>();
            custom.map_or([0; 4], |custom| plain::color_of(vk::ClearValue { color: custom.custom_border_color }))
        }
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
    out.create(Sampler(Described::new(sampling::Sampler {
        linear_magnification: is_linear(info.mag_filter)?,
        linear_minification: is_linear(info.min_filter)?,
        linear_mipmaps: info.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
        address_modes: [info.address_mode_u, info.address_mode_v, info.address_mode_w].map(address_mode),
        lod_bias: info.mip_lod_bias.clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS),
        min_lod: info.min_lod,
        max_lod: info.max_lod,
        anisotropy: anisotropic.then(|| info.max_anisotropy.min(MAX_ANISOTROPY)),
        compare: info.compare_op,
        border: border(info),
        unnormalized: info.unnormalized_coordinates != vk::FALSE,
        cube_seams: info.flags.contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
        reduction,
        conversion: info.extension::<vk::SamplerYcbcrConversionInfo>().map(|it| object!(it.conversion).0),
    })))
}

pub fn create_sampler_ycbcr_conversion(
    _: &Device,
    info: In<vk::SamplerYcbcrConversionCreateInfo>,
    _: Allocator,
    out: Out<vk::SamplerYcbcrConversion>,
) -> Status {
    if !formats::lookup(info.format)?.is_ycbcr() {
        return Err(Error::unsupported(format_args!("a Y′CbCr conversion of {:?}", info.format)));
    }
    out.create(SamplerYcbcrConversion(YcbcrConversion {
        model: info.ycbcr_model,
        range: info.ycbcr_range,
        swizzle: super::image::swizzle(info.components),
        cosited: [info.x_chroma_offset, info.y_chroma_offset].map(|offset| offset == vk::ChromaLocation::COSITED_EVEN),
    }))
}
