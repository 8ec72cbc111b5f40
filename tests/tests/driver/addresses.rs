//! Device addresses reach their own allocation and nothing else. Other drivers may crash here.

use pumice_tests::*;

const HEAD: &str = "#extension GL_EXT_buffer_reference : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    #extension GL_EXT_shader_atomic_int64 : require
    #extension GL_EXT_nonuniform_qualifier : require
    layout(local_size_x = 32) in;
    layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint at[]; };
    struct Probe { uint64_t address; int index; uint seen; };
    layout(binding = 0) buffer Probes { Probe probes[]; };";

/// An address, and an index in the low half of the second word.
type Probe = [u64; 2];

fn probe(address: u64, index: i32) -> Probe {
    [address, u64::from(index as u32)]
}

fn seen(probes: Buffer<'_>) -> Vec<u32> {
    probes.read::<Probe>().iter().map(|probe| (probe[1] >> 32) as u32).collect()
}

/// The address that a buffer had, whose memory has been freed.
fn freed_address(gpu: &Gpu) -> u64 {
    let info = vk::BufferCreateInfo::default().size(1 << 20).usage(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS);
    let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
    let memory = vk::MemoryAllocateInfo::default().allocation_size(1 << 20).push_next(&mut flags);
    // SAFETY: the memory suits the buffer, and no command uses either.
    unsafe {
        let memory = gpu.device.allocate_memory(&memory, None).unwrap();
        let buffer = gpu.device.create_buffer(&info, None).unwrap();
        gpu.device.bind_buffer_memory(buffer, memory, 0).unwrap();
        let address = gpu.device.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer));
        gpu.device.destroy_buffer(buffer, None);
        gpu.device.free_memory(memory, None);
        address
    }
}

#[test]
fn lanes_read_what_their_address_and_index_add_up_to() {
    let (gpu, mut random) = (Gpu::new(), Random::new(1));
    let starts = [1000, 2000].map(|first| (gpu.addressed(&Vec::from_iter(first..first + 64u32)).1, first));
    let value = |address: u64| {
        let within =
            |&(start, first): &(u64, u32)| Some(first + address.checked_sub(start).filter(|&at| at < 256)? as u32 / 4);
        starts.iter().find_map(within).unwrap_or(0)
    };
    let mut probes = Vec::new();
    // Whole workgroups in one buffer, in both, and with bases that lie far outside.
    for (buffers, distance) in [(1, 0), (2, 0), (1, 70), (2, i32::MAX / 2)] {
        probes.extend((0..64).map(|_| {
            let away = random.below(2 * distance as u32 + 1) as i32 - distance;
            let address = starts[random.below(buffers) as usize].0.wrapping_add_signed(4 * i64::from(away));
            probe(address, random.below(72) as i32 - away)
        }));
    }
    for (base, pick) in [("i", (|i| i) as fn(usize) -> usize), ("gl_WorkGroupID.x * 32", |i| i & !31)] {
        let source = format!(
            "{HEAD} void main() {{
                 uint i = gl_GlobalInvocationID.x;
                 probes[i].seen = Words(probes[{base}].address).at[probes[i].index];
             }}"
        );
        let buffer = gpu.buffer(&probes);
        gpu.compute(&Spirv::compute(&source)).bind([buffer.storage()]).run([8, 1, 1]);
        let expected = |i: usize| value(probes[pick(i)][0].wrapping_add_signed(4 * i64::from(probes[i][1] as i32)));
        assert_same(&seen(buffer), &Vec::from_iter((0..256).map(expected)), base);
    }
}

/// Each adds what it reads to `sum`. `p` is an address and `n` an index.
const ACCESSES: &str = "
    sum += Words(p).at[n] + uint(Bytes(p).at[n]) + uint(Halves(p).at[n]) + uint(Longs(p).at[n]) + Vectors(p).at[n].w;
    Whole whole = Wholes(p).at[n];
    sum += whole.words[n & 255] + uint(Matrices(p).at[n][n & 3][1]);
    sum += atomicAdd(Words(p).at[n], 1) + atomicCompSwap(Words(p).at[n], 0, 1) + uint(atomicMax(Longs(p).at[n], 1ul));
    Words(p).at[n] = 1; Bytes(p).at[n] = uint8_t(1); Halves(p).at[n] = 1us; Longs(p).at[n] = 1ul; Vectors(p).at[n] = uvec4(1);
    Wholes(p).at[n] = Wholes(p).at[0];
    ivec2 xy = ivec2(n, p);
    sum += buffers[nonuniformEXT(uint(p))].words[n] + atomicOr(buffers[nonuniformEXT(n)].words[uint(p)], 0);
    buffers[nonuniformEXT(n)].words[n] = 0;
    sum += texelFetch(textures[nonuniformEXT(n)], xy, n).r + textureLod(textures[nonuniformEXT(n)], intBitsToFloat(xy), n).r;
    sum += textureGather(textures[nonuniformEXT(uint(p))], intBitsToFloat(xy)).g;
    sum += imageLoad(images[nonuniformEXT(n)], xy).r + imageAtomicOr(images[nonuniformEXT(n)], xy, 0);
    imageStore(images[nonuniformEXT(uint(p))], xy, uvec4(0));
    sum += imageLoad(texels, n).r + imageAtomicOr(texels, n, 0);
    imageStore(texels, n, uvec4(0));
    uint own[5] = uint[](0, 0, 0, 0, 0);
    own[n] = sum; cells[n] = 0; atomicAnd(cells[uint(p)], 0);
    sum += own[uint(p)] + (cells[n] & sum) + pushed[n & 1];";

#[test]
fn wild_addresses_indices_and_descriptors_read_zero_and_write_nothing() {
    let (gpu, mut random) = (Gpu::new(), Random::new(2));
    let (guard, live) = gpu.addressed(&[u32::MAX; 64]);
    // Other tests have live addresses too, in the slots around this one. These stay clear of all of them.
    let addresses =
        [0, 8, u64::MAX - 7, 1 << 63, guard.as_ptr() as u64 | 1 << 52, live + (1 << 31), freed_address(&gpu)];
    let indices = [0, 1, -1, 70, 1 << 16, (1 << 20) - 1, -(1 << 16)];
    let mut wild = |at: u32| {
        let (address, is_far) = (random.pick(&addresses), at.is_multiple_of(3));
        let far = u64::from(random.word() >> 1 | 1 << 21) << 32 | u64::from(random.word() & !15);
        if is_far { probe(far, random.word() as i32) } else { probe(address, random.pick(&indices)) }
    };
    let probes: Vec<Probe> = (0..2048).map(&mut wild).collect();
    let types = [
        ("Bytes", "uint8_t"),
        ("Halves", "uint16_t"),
        ("Longs", "uint64_t"),
        ("Vectors", "uvec4"),
        ("Matrices", "mat4"),
        ("Wholes", "Whole"),
    ];
    let references = types.map(|(name, ty)| {
        format!("layout(buffer_reference, buffer_reference_align = 8) buffer {name} {{ {ty} at[]; }};")
    });
    let (zeros, image) = (
        gpu.zeroed::<u32>(64),
        gpu.image(vk::Format::R32_UINT, [4, 4])
            .usage(vk::ImageUsageFlags::STORAGE | vk::ImageUsageFlags::SAMPLED)
            .with(&[0u32; 16]),
    );
    let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT));
    let each = ["i", "gl_WorkGroupID.x"];
    for (address, index) in each.into_iter().flat_map(|address| each.map(|index| (address, index))) {
        let source = format!(
            "{HEAD} struct Whole {{ uint words[300]; }}; {}
             layout(binding = 1) buffer Buffers {{ uint words[]; }} buffers[2];
             layout(binding = 2) uniform usampler2D textures[2];
             layout(binding = 3, r32ui) uniform uimage2D images[2];
             layout(binding = 4, r32ui) uniform uimageBuffer texels;
             layout(push_constant) uniform Pushed {{ uint pushed[2]; }};
             shared uint cells[7];
             void main() {{
                 uint i = gl_GlobalInvocationID.x, sum = 0;
                 uint64_t p = probes[{address}].address;
                 int n = probes[{index}].index;
                 if (p >> 53 == 0) n = n << 12 >> 12;
                 if (i % 7 != 0) {{ {ACCESSES} }}
                 probes[i].seen = sum + 1;
             }}",
            references.concat()
        );
        let buffer = gpu.buffer(&probes);
        let pairs =
            [zeros.storage(), image.sampled(sampler), image.storage()].map(|it| Binding::array([it.clone(), it]));
        let texels = zeros.texels(vk::DescriptorType::STORAGE_TEXEL_BUFFER, vk::Format::R32_UINT);
        let shader = Spirv::compute(&source);
        let pipeline = gpu.compute(&shader).bind([&[buffer.storage()][..], &pairs, &[texels]].concat()).build();
        gpu.run(|commands| commands.bind(&pipeline).push(&[0u32; 2]).dispatch([64, 1, 1]));
        assert_same(&seen(buffer), &[1; 2048], format_args!("address {address}, index {index}"));
    }
    assert_eq!(guard.read::<u32>(), [u32::MAX; 64]);
}
