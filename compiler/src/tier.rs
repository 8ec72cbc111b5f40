//! The instruction sets that shaders are compiled for.

use std::fmt;

/// Which back end makes a shader's code, and for which vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub enum Tier {
    /// Cranelift's own back end, with 128-bit vectors, for any CPU.
    Baseline,
    /// The wide lowering, with 256-bit vectors.
    Avx2,
    /// The wide lowering, with 512-bit vectors and mask registers.
    Avx512,
}

/// The names of those x86 features that this CPU lacks.
macro_rules! lacking(($($feature:tt),*) => {
    cfg_select! {
        target_arch = "x86_64" => [$((!std::arch::is_x86_feature_detected!($feature)).then_some($feature)),*],
        _ => [$(Some($feature)),*],
    }
    .into_iter()
    .flatten()
});

impl Tier {
    pub const ALL: [Self; 3] = [Self::Baseline, Self::Avx2, Self::Avx512];

    /// The tier to use unless another is asked for. [`Self::Avx512`] never is: see `docs/settings.md`.
    pub fn preferred() -> Self {
        if Self::Avx2.is_available() { Self::Avx2 } else { Self::Baseline }
    }

    /// The tiers that this CPU can run, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|tier| tier.is_available())
    }

    pub fn is_available(self) -> bool {
        self.missing_features().is_empty()
    }

    /// What the tier needs and this CPU lacks.
    pub fn missing_features(self) -> Vec<&'static str> {
        let avx2 = || lacking!("avx2", "fma", "f16c", "bmi1", "bmi2", "lzcnt", "popcnt");
        match self {
            // Without it, Cranelift would round vectors by calling a library.
            Self::Baseline if cfg!(target_arch = "x86_64") => lacking!("sse4.1").collect(),
            Self::Baseline => Vec::new(),
            Self::Avx2 => avx2().collect(),
            Self::Avx512 => avx2().chain(lacking!("avx512f", "avx512vl", "avx512dq", "avx512bw")).collect(),
        }
    }

    /// The 32-bit lanes in a vector register.
    pub(crate) fn vector_lanes(self) -> u32 {
        match self {
            Self::Baseline => 4,
            Self::Avx2 => 8,
            Self::Avx512 => 16,
        }
    }

    /// How many varying 32-bit values of so many lanes fit the vector registers, beside two for temporaries.
    pub(crate) fn room(self, lanes: u32) -> usize {
        let registers = if self == Self::Avx512 { 32 } else { 16 };
        ((registers - 2) / lanes.div_ceil(self.vector_lanes())) as usize
    }

    /// The name by which settings and messages know it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "baseline",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}

impl fmt::Display for Tier {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}
