//! Sampler Y′CbCr conversion: each plane is sampled by itself, and the components are then put together.

use super::lanes::{Group, LANES};
use super::{Sampler, filter};
use crate::format::Texels;
use crate::image::{Swizzle, YcbcrConversion, YcbcrPlanes};
use ash::vk::{SamplerYcbcrModelConversion as Model, SamplerYcbcrRange};

impl YcbcrConversion {
    /// Turns Cr, Y′ and Cb of `bits` bits into R, G and B.
    fn apply(&self, bits: u8, color: [f32; 3]) -> [f32; 3] {
        if self.model == Model::RGB_IDENTITY {
            return color;
        }
        let (largest, step) = (((1u32 << bits) - 1) as f32, (1u32 << (bits - 8)) as f32);
        let [red, green, blue] = color.map(|value| value * largest / step);
        let [cr, y, cb] = if self.range == SamplerYcbcrRange::ITU_NARROW {
            [(red - 128.0) / 224.0, (green - 16.0) / 219.0, (blue - 128.0) / 224.0]
        } else {
            [(red - 128.0) * step / largest, color[1], (blue - 128.0) * step / largest]
        };
        // What red and blue contribute to luma.
        let (kr, kb) = match self.model {
            Model::YCBCR_601 => (0.299, 0.114),
            Model::YCBCR_709 => (0.2126, 0.0722),
            Model::YCBCR_2020 => (0.2627, 0.0593),
            _ => return [cr, y, cb],
        };
        let (more_red, more_blue) = (2.0 * (1.0 - kr) * cr, 2.0 * (1.0 - kb) * cb);
        [y + more_red, y - (kr * more_red + kb * more_blue) / (1.0 - kr - kb), y + more_blue]
    }
}

pub fn sample(group: &mut Group, planes: &YcbcrPlanes, sampler: &Sampler) {
    let (conversion, luma_size) = (&planes.conversion, planes.sources[0].view.extent());
    let coordinates = group.call.coordinates;
    let mut gathered = [[1f32.to_bits(); LANES]; 4];
    for source in &planes.sources {
        for axis in 0..2 {
            let subsampled = source.view.extent()[axis] < luma_size[axis];
            if subsampled && conversion.cosited[axis] && sampler.linear_magnification {
                let shift = |bits: u32| (f32::from_bits(bits) + 0.5 / luma_size[axis] as f32).to_bits();
                group.call.coordinates[axis].0 = coordinates[axis].0.map(shift);
            }
        }
        filter::perform(group, &source.view, sampler);
        group.call.coordinates = coordinates;
        for &(from, to) in source.components {
            gathered[to] = group.call.texel[from].0;
        }
    }

    let mut texels: Texels = conversion.swizzle.map(|swizzle| match swizzle {
        Swizzle::Component(component) => gathered[component as usize % 4],
        Swizzle::Zero => [0; LANES],
        Swizzle::One => [1f32.to_bits(); LANES],
    });
    for lane in 0..LANES {
        let color = conversion.apply(planes.bits, [0, 1, 2].map(|component| f32::from_bits(texels[component][lane])));
        texels.iter_mut().zip(color).for_each(|(component, value)| component[lane] = value.to_bits());
    }
    group.set_texels(&texels);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn narrow_range_colour_bars_give_their_primaries() {
        let bars = [
            (Model::YCBCR_709, 8, [240, 63, 102], [1.0, 0.0, 0.0]),
            (Model::YCBCR_601, 8, [34, 145, 54], [0.0, 1.0, 0.0]),
            (Model::YCBCR_709, 10, [471, 127, 960], [0.0, 0.0, 1.0]),
        ];
        for (model, bits, codes, expected) in bars {
            let conversion =
                YcbcrConversion { model, range: SamplerYcbcrRange::ITU_NARROW, ..YcbcrConversion::IDENTITY };
            let color = conversion.apply(bits, codes.map(|code| code as f32 / ((1 << bits) - 1) as f32));
            assert!(color.iter().zip(expected).all(|(got, expected)| (got - expected).abs() < 0.006), "{color:?}");
        }
    }
}
