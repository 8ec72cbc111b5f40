//! What compiled code may know of a view and of a sampler: the headers that descriptors point to.
//!
//! A *class* is the part that decides which instructions are needed, and is compiled into a variant of a shader. The rest
//! of a header is read as the variant runs.

use std::sync::atomic::AtomicBool;

/// Bits of a filter weight, within a level and between levels.
pub const WEIGHT_BITS: u32 = 8;
pub const MAX_LOD_BIAS: f32 = 16.0;
/// Beyond every image and every texel offset, and small enough for fixed point.
pub const FAR_TEXELS: f32 = 65536.0;
/// Beyond every legal texel offset.
pub const FAR_OFFSET: i32 = 128;
/// A fit of the sRGB curve on codes from 11 to 255 with the least relative error, highest power first.
pub const SRGB_CURVE: [f32; 6] =
    [9.899_915e-14, -8.295_470_6e-11, 4.216_354_6e-8, 7.848_34e-6, 1.319_710_4e-4, 8.916e-4];
/// What bends the straight line between powers of 2 into half their logarithm, highest power first.
pub const LOGARITHM_BEND: [f32; 3] = [0.040_005, -0.117_73, 0.219_035];

/// What a channel's bits mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    Sfloat,
    Ufloat,
    /// Alpha is `Unorm`.
    Srgb,
}

impl Numeric {
    /// Whether unpacked components are integers rather than floats.
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::Uint | Self::Sint)
    }

    /// The bits of an unpacked 1.
    pub const fn one(self) -> u32 {
        if self.is_integer() { 1 } else { 1f32.to_bits() }
    }
}

/// A run of bits in a little-endian texel. It never crosses a 32-bit word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Channel {
    pub offset: u8,
    /// 0 if the format lacks the channel.
    pub bits: u8,
}

/// Where a component of a sampled texel comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swizzle {
    Component(u8),
    Zero,
    One,
}

impl Swizzle {
    pub const IDENTITY: [Self; 4] = [Self::Component(0), Self::Component(1), Self::Component(2), Self::Component(3)];
}

/// How texels are blended. The common layouts have a routine of their own, and any other goes through its codec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// One, two or four 8-bit `UNORM` channels.
    Bytes,
    SrgbBytes,
    FourHalves,
    /// One channel that is a 32-bit float, or a depth.
    Single,
    TwoFloats,
    Codec,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ViewClass {
    /// The size of a texel.
    pub bytes: u8,
    pub numeric: Numeric,
    /// R, G, B and A.
    pub channels: [Channel; 4],
    /// The components that a border colour replaces. A decoded copy may have more channels than its image.
    pub components: [bool; 4],
    pub kernel: Kernel,
    pub swizzle: [Swizzle; 4],
    pub has_one_level: bool,
}

#[derive(Debug, Default)]
#[repr(C)]
pub struct ViewHeader {
    /// `None` if only the image unit can read the view.
    pub class: Option<ViewClass>,
    /// While it is set the class does not hold, as some levels of a compressed image have no decoded copy yet.
    pub is_incomplete: AtomicBool,
    /// The host address of the first level's first texel.
    pub address: u64,
    /// Below 2³¹ − 16. Sixteen bytes can be read at any offset up to and including this one.
    pub length: u32,
    /// The width, height and slices of the first level.
    pub extent: [u32; 3],
    pub levels: u32,
    pub samples: u32,
    pub sample_pitch: u32,
    /// The host address of 256 `f32`s: the linear value of each sRGB code. 0 for other formats.
    pub srgb_table: u64,
    /// In bytes, by level.
    pub offsets: [u32; 16],
    pub row_pitches: [u32; 16],
    pub slice_pitches: [u32; 16],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AddressMode {
    #[default]
    Repeat,
    MirroredRepeat,
    ClampToEdge,
    ClampToBorder,
    MirrorClampToEdge,
}

/// When a reference passes against a depth, in the order of `VkCompareOp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Never,
    Less,
    Equal,
    LessOrEqual,
    Greater,
    NotEqual,
    GreaterOrEqual,
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SamplerClass {
    pub linear_magnification: bool,
    pub linear_minification: bool,
    pub linear_mipmaps: bool,
    /// Whether its bound on the level of detail keeps it to the first level.
    pub has_one_level: bool,
    pub is_anisotropic: bool,
    pub unnormalized: bool,
    /// Whether each face of a cube is filtered by itself, under the address modes.
    pub cube_seams: bool,
    pub address_modes: [AddressMode; 3],
    pub comparison: Comparison,
}

#[derive(Clone, Debug, Default)]
#[repr(C)]
pub struct SamplerHeader {
    /// `None` if only the image unit can use the sampler.
    pub class: Option<SamplerClass>,
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub anisotropy: f32,
    pub border: [u32; 4],
}

/// The classes of what an image instruction is given. `None` is also a null descriptor, and a sampler that is not needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Classes {
    pub view: Option<ViewClass>,
    pub sampler: Option<SamplerClass>,
}
