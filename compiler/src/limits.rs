//! Bounds on a shader's size. They lie far above what real shaders need, and keep a refusal quick and small.

/// Words in a module.
pub const MODULE_WORDS: usize = 4 << 20;
/// The id bound in the header. This is SPIR-V's own universal limit.
pub const ID_BOUND: u32 = 4_194_303;
/// Structured constructs inside one another, with those of the calls that are inlined.
pub const NESTING: usize = 1024;
/// Types inside one another.
pub const TYPE_NESTING: u32 = 256;
/// SPIR-V instructions with those of the calls that are inlined, and likewise scalar operations.
pub const INLINED_SIZE: usize = 1 << 20;
/// Scalars in a value that cannot stay in memory: an array of descriptors that is loaded whole, or a computed constant.
pub const VALUE_SCALARS: u64 = 1 << 16;
/// Bytes of private and function variables per invocation.
pub const PRIVATE_BYTES: u64 = 16 << 20;
/// Bytes of constant arrays and structures.
pub const TABLE_BYTES: u64 = 64 << 20;
/// Bytes of workgroup variables, padding included. The device's limit, which leaves padding out, is lower.
pub const SHARED_BYTES: u64 = 1 << 20;
/// Decorations on one id, or on one member of a structure.
pub const DECORATIONS: usize = 256;
/// Steps of validation that repeat for each entry point or each use of a type, beyond eight for each word.
pub const REPEATED_WORK: usize = 1 << 22;
