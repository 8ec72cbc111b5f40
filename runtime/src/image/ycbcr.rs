//! A view of a Y′CbCr image, as plain views of its luma and chroma.

use super::{Image, ImageView, Swizzle, ViewInfo};
use crate::format::{Aspect, Encoding, Format};
use ash::vk::{self, SamplerYcbcrModelConversion as Model, SamplerYcbcrRange};

const CR: usize = 0;
const Y: usize = 1;
const CB: usize = 2;

/// A `VkSamplerYcbcrConversion`. Chroma is reconstructed implicitly, by the sampler's own filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct YcbcrConversion {
    pub model: Model,
    pub range: SamplerYcbcrRange,
    pub swizzle: [Swizzle; 4],
    /// In x and y, whether chroma samples lie on the even luma samples and not between two.
    pub cosited: [bool; 2],
}

impl YcbcrConversion {
    pub const IDENTITY: Self = Self {
        model: Model::RGB_IDENTITY,
        range: SamplerYcbcrRange::ITU_FULL,
        swizzle: Swizzle::IDENTITY,
        cosited: [false; 2],
    };
}

#[derive(Debug)]
pub struct YcbcrPlanes {
    /// Luma comes first.
    pub sources: Vec<Source>,
    /// The bits of each component.
    pub bits: u8,
    pub conversion: YcbcrConversion,
}

#[derive(Debug)]
pub struct Source {
    pub view: ImageView,
    /// Each component of the view that is used, and which of Cr, Y′ and Cb it is.
    pub components: &'static [(usize, usize)],
}

impl YcbcrPlanes {
    pub(super) fn new(image: &Image, info: &ViewInfo) -> Option<Self> {
        let source = |aspect, format: Option<&'static Format>, components: &'static [(usize, usize)]| {
            Some(Source { view: ImageView::of_plane(ImageView::view_plane(image, info, aspect, format?)?), components })
        };
        let plane =
            |index, components| source(Aspect::Plane(index), info.format.plane(Aspect::Plane(index)), components);
        let sources = match info.format.encoding {
            Encoding::Planar(planar) if planar.planes == 2 => {
                vec![plane(0, &[(0, Y)])?, plane(1, &[(0, CB), (1, CR)])?]
            }
            Encoding::Planar(_) => vec![plane(0, &[(0, Y)])?, plane(1, &[(0, CB)])?, plane(2, &[(0, CR)])?],
            Encoding::Interleaved { luma_first } => {
                let [half_block, block] = match info.format.bytes {
                    4 => [vk::Format::R8G8_UNORM, vk::Format::R8G8B8A8_UNORM],
                    _ => [vk::Format::R16G16_UNORM, vk::Format::R16G16B16A16_UNORM],
                }
                .map(Format::get);
                let (luma, chroma): (&[_], &[_]) =
                    if luma_first { (&[(0, Y)], &[(1, CB), (3, CR)]) } else { (&[(1, Y)], &[(0, CB), (2, CR)]) };
                vec![source(Aspect::Color, half_block, luma)?, source(Aspect::Color, block, chroma)?]
            }
            _ => return None,
        };
        Some(Self { bits: sources[0].view.format.channels[0].bits, sources, conversion: info.conversion })
    }
}
