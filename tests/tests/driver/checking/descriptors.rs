//! Descriptors, and the images behind them.

use super::Case;
use pumice_tests::vk::{DescriptorType as Kind, Format, ImageUsageFlags as Usage};
use pumice_tests::*;

fn nearest(gpu: &Gpu) -> vk::Sampler {
    gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE))
}

/// A descriptor of 8×8 texels, with two levels where it can have them.
fn descriptor(gpu: &Gpu, kind: Kind) -> Binding {
    let image = || gpu.image(Format::R32_UINT, [8, 8]);
    match kind {
        Kind::COMBINED_IMAGE_SAMPLER => image().levels(2).build().sampled(nearest(gpu)),
        Kind::STORAGE_IMAGE => image().usage(Usage::STORAGE).build().storage(),
        Kind::UNIFORM_BUFFER | Kind::STORAGE_BUFFER => gpu.zeroed::<u32>(64).range(kind, 0, vk::WHOLE_SIZE),
        _ => gpu.zeroed::<u32>(64).texels(kind, Format::R32_UINT),
    }
}

/// A case whose binding 1 is declared by the first line, and used by the second.
fn using(
    id: &'static str,
    [declaration, statement]: [&str; 2],
    binding: impl Fn(&Gpu, bool) -> Binding + 'static,
) -> Case {
    let source = format!("layout(binding = 1) {declaration};\nvoid main() {{\n{statement}; // here\n}}");
    Case::compute(id, &source, move |gpu, faulty| vec![binding(gpu, faulty)])
}

fn two(kind: Kind) -> impl Fn(&Gpu, bool) -> Binding {
    move |gpu, _| Binding::array([descriptor(gpu, kind), descriptor(gpu, kind)])
}

fn non_uniform() -> Vec<Case> {
    let case = |id, kind, declaration: &str, read: &str| {
        let statement = format!("data[i] = {}", read.replace("#", "x[${i % 2 ~ nonuniformEXT(i % 2)}]"));
        using(id, [&format!("{declaration} x[2]"), &statement], two(kind))
            .saying(&["elements 0 and 1", "binding 1, element 1"])
    };
    vec![
        case(
            "VUID-RuntimeSpirv-UniformBufferArrayNonUniformIndexing-10134",
            Kind::UNIFORM_BUFFER,
            "uniform U { uint a; }",
            "#.a",
        ),
        case(
            "VUID-RuntimeSpirv-SampledImageArrayNonUniformIndexing-10135",
            Kind::COMBINED_IMAGE_SAMPLER,
            "uniform usampler2D",
            "textureLod(#, vec2(0.0), 0.0).x",
        ),
        case(
            "VUID-RuntimeSpirv-StorageBufferArrayNonUniformIndexing-10136",
            Kind::STORAGE_BUFFER,
            "buffer B { uint a; }",
            "#.a",
        ),
        case(
            "VUID-RuntimeSpirv-StorageImageArrayNonUniformIndexing-10137",
            Kind::STORAGE_IMAGE,
            "layout(r32ui) uniform uimage2D",
            "imageLoad(#, ivec2(0)).x",
        ),
        case(
            "VUID-RuntimeSpirv-UniformTexelBufferArrayNonUniformIndexing-10139",
            Kind::UNIFORM_TEXEL_BUFFER,
            "uniform utextureBuffer",
            "texelFetch(#, 0).x",
        ),
        case(
            "VUID-RuntimeSpirv-StorageTexelBufferArrayNonUniformIndexing-10140",
            Kind::STORAGE_TEXEL_BUFFER,
            "layout(r32ui) uniform uimageBuffer",
            "imageLoad(#, 0).x",
        ),
        // The first access declares the capability. An index that is the same in each subgroup needs nothing.
        case(
            "VUID-RuntimeSpirv-subgroupSize-10149",
            Kind::STORAGE_BUFFER,
            "buffer B { uint a; }",
            "x[nonuniformEXT(i & 1)].a + x[i / 32].a + #.a",
        ),
        Case::plain(
            "VUID-RuntimeSpirv-None-04745",
            "layout(push_constant) uniform Table { uint table[4]; };
             void main() {
                 data[i] = table[${i ~ gl_WorkGroupID.x} % 4]; // here
             }",
        )
        .saying(&["VUID-StandaloneSpirv-None-04745"]),
    ]
}

fn ranges() -> Vec<Case> {
    let case = |kind, lines| using("CHECK-image-range", lines, move |gpu, _| descriptor(gpu, kind));
    let (storage, sampled) = ("layout(r32ui) uniform uimage2D x", "uniform usampler2D x");
    vec![
        case(Kind::STORAGE_IMAGE, [storage, "imageStore(x, ivec2(i % 8 ${+ 1 ~}, i / 8), uvec4(i))"]).saying(&[
            "a write at (8, 0, 0)",
            "8×8×1",
            "invocation: (7, 0, 0)",
            "set 0, binding 1",
            "variable: x",
        ]),
        case(Kind::STORAGE_IMAGE, [storage, "imageAtomicAdd(x, ivec2(0, int(i / 8) ${- 1 ~}), 1)"])
            .saying(&["(0, -1, 0)"]),
        case(Kind::COMBINED_IMAGE_SAMPLER, [sampled, "data[i] = texelFetch(x, ivec2(i % ${8 ~ 4}), 1).x"])
            .saying(&["4×4×1"]),
        case(Kind::COMBINED_IMAGE_SAMPLER, [sampled, "data[i] = texelFetch(x, ivec2(0), ${2 ~ 1}).x"])
            .saying(&["level 2"]),
        case(Kind::COMBINED_IMAGE_SAMPLER, [sampled, "data[i] = texelFetchOffset(x, ivec2(6), 0, ivec2(${2 ~ 1})).x"]),
        case(Kind::UNIFORM_TEXEL_BUFFER, ["uniform utextureBuffer x", "data[i] = texelFetch(x, int(i) ${+ 1 ~}).x"]),
        using(
            "CHECK-descriptor-range",
            ["buffer B { uint a; } x[]", "data[i] = x[i / ${16 ~ 32}].a"],
            two(Kind::STORAGE_BUFFER),
        )
        .saying(&["element 2 of 2"]),
    ]
}

fn unwritten() -> Vec<Case> {
    let case = |kind, lines| {
        let binding = move |gpu: &Gpu, _| Binding::array([descriptor(gpu, kind), Binding::unwritten(kind)]);
        using("CHECK-unwritten-descriptor", lines, binding).saying(&["set 0, binding 1, element 1"])
    };
    vec![
        case(Kind::STORAGE_BUFFER, ["buffer B { uint a; } x[2]", "if (i < ${33 ~ 32}) data[i] = x[i / 32].a"]),
        case(
            Kind::COMBINED_IMAGE_SAMPLER,
            ["uniform usampler2D x[2]", "data[i] = textureLod(x[${1 ~ 0}], vec2(0.0), 0.0).x"],
        ),
    ]
}

fn samples() -> Vec<Case> {
    let image = |gpu: &Gpu, samples| gpu.image(Format::R32_UINT, [8, 8]).samples(samples).build().texture();
    let [single, multi] = ["uniform utexture2D x", "uniform utexture2DMS x"];
    let fetch = "data[i] = texelFetch(x, ivec2(0), 0).x";
    vec![
        using("VUID-RuntimeSpirv-samples-08725", [single, fetch], move |gpu, faulty| {
            image(gpu, if faulty { 4 } else { 1 })
        }),
        using("VUID-RuntimeSpirv-samples-08726", [multi, fetch], move |gpu, faulty| {
            image(gpu, if faulty { 1 } else { 4 })
        }),
        using("CHECK-image-range", [multi, "data[i] = texelFetch(x, ivec2(0), ${4 ~ 3}).x"], move |gpu, _| {
            image(gpu, 4)
        }),
    ]
}

/// A view and a sampler, each with a conversion of this model.
fn converted(gpu: &Gpu, models: [vk::SamplerYcbcrModelConversion; 2]) -> (Image<'_>, vk::Sampler) {
    let format = Format::G8_B8R8_2PLANE_420_UNORM;
    let [for_view, for_sampler] = models.map(|model| {
        let info = vk::SamplerYcbcrConversionCreateInfo::default().format(format).ycbcr_model(model);
        // SAFETY: `info` points to nothing.
        let conversion = unsafe { gpu.device.create_sampler_ycbcr_conversion(&info, None) }.unwrap();
        vk::SamplerYcbcrConversionInfo::default()
            .conversion(gpu.own(conversion, ash::Device::destroy_sampler_ycbcr_conversion))
    });
    let image = gpu.image(format, [4, 2]).build();
    let image = image.viewed(|view| vk::ImageViewCreateInfo { p_next: (&raw const for_view).cast(), ..view });
    let sampler = sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE);
    (image, gpu.sampler(vk::SamplerCreateInfo { p_next: (&raw const for_sampler).cast(), ..sampler }))
}

fn conversions() -> Vec<Case> {
    use vk::SamplerYcbcrModelConversion as Model;
    const SAME: [Model; 2] = [Model::YCBCR_709; 2];
    let combined = |id, value: &str, faulty_models| {
        using(id, ["uniform sampler2D x[2]", &format!("data[i] = uint({value}.x)")], move |gpu, faulty| {
            let (image, sampler) = converted(gpu, if faulty { faulty_models } else { SAME });
            Binding::array([image.sampled(sampler), image.sampled(sampler)]).immutable()
        })
    };
    let separate = |id, view_converts: bool| {
        let source = "layout(binding = 1) uniform texture2D image; layout(binding = 2) uniform sampler filtering;
            void main() {
                data[i] = uint(textureLod(sampler2D(image, filtering), vec2(0.0), 0.0).x); // here
            }";
        Case::compute(id, source, move |gpu, faulty| {
            let ((image, sampler), plain) = (converted(gpu, SAME), gpu.image(Format::R8_UNORM, [4, 2]).build());
            let image = if faulty && view_converts { image } else { plain };
            vec![image.texture(), Binding::sampler(if faulty && !view_converts { sampler } else { nearest(gpu) })]
        })
    };
    vec![
        separate("VUID-RuntimeSpirv-OpTypeSampler-12203", false),
        separate("VUID-RuntimeSpirv-OpTypeImage-12204", true),
        combined("VUID-RuntimeSpirv-None-12205", "textureLod(x[${gl_WorkGroupID.x ~ 0}], vec2(0.0), 0.0)", SAME),
        combined("VUID-RuntimeSpirv-OpTypeSampledImage-12206", "${textureGather ~ texture}(x[0], vec2(0.0))", SAME),
        combined(
            "VUID-RuntimeSpirv-OpTypeImage-12207",
            "${texelFetch(x[0], ivec2(0), 0) ~ textureSize(x[0], 0)}",
            SAME,
        ),
        combined(
            "VUID-RuntimeSpirv-OpTypeSampledImage-12208",
            "texture(x[0], vec2(0.0))",
            [Model::YCBCR_709, Model::YCBCR_601],
        ),
        combined(
            "VUID-RuntimeSpirv-ConstOffset-10718",
            "${textureOffset(x[0], vec2(0.0), ivec2(1)) ~ texture(x[0], vec2(0.0))}",
            SAME,
        ),
    ]
}

pub fn cases() -> Vec<Case> {
    [non_uniform, ranges, unwritten, samples, conversions].iter().flat_map(|cases| cases()).collect()
}
