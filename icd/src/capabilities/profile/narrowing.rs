//! Holds one member of a structure at a time to the values that a profile gives for it.

use super::file::{Profile, Property, number, plain};
use ash::vk;
use serde_json::Value;
use std::collections::BTreeSet;
use std::fmt::Debug;

pub struct Narrowing<'a> {
    profile: &'a Profile,
    applied: BTreeSet<&'a str>,
    /// The limits in which the profile asks for more than there is.
    lacking: Vec<String>,
    error: Option<String>,
}

/// A number, a Boolean or an array of numbers.
pub trait Numbers: Debug {
    fn get(&self) -> Vec<f64>;
    fn set(&mut self, index: usize, value: f64);
}

macro_rules! numbers {
    ($($ty:ty),*) => {$(
        impl Numbers for $ty {
            fn get(&self) -> Vec<f64> {
                vec![*self as f64]
            }

            fn set(&mut self, _: usize, value: f64) {
                *self = value as Self;
            }
        }
    )*};
}
numbers!(u32, i32, u64, usize, f32);

impl<T: Numbers, const N: usize> Numbers for [T; N] {
    fn get(&self) -> Vec<f64> {
        self.iter().flat_map(T::get).collect()
    }

    fn set(&mut self, index: usize, value: f64) {
        self[index].set(0, value);
    }
}

pub trait Flags: Debug + Copy {
    /// What the names of the bits start with.
    const PREFIX: &str;
    fn bits(self) -> u32;
    fn of(bits: u32) -> Self;
}

macro_rules! flags {
    ($($ty:ident $prefix:literal),*) => {$(
        impl Flags for vk::$ty {
            const PREFIX: &str = $prefix;

            fn bits(self) -> u32 {
                self.as_raw()
            }

            fn of(bits: u32) -> Self {
                Self::from_raw(bits)
            }
        }
    )*};
}
flags!(
    SampleCountFlags "VK_SAMPLE_COUNT_", ShaderStageFlags "VK_SHADER_STAGE_",
    SubgroupFeatureFlags "VK_SUBGROUP_FEATURE_", ResolveModeFlags "VK_RESOLVE_MODE_"
);

/// The bits that the names stand for, and the names that stand for none. `ash_name` gives ash's name for a bit.
pub fn flag_bits<'a>(
    names: impl Iterator<Item = &'a str>,
    prefixes: &[&str],
    ash_name: impl Fn(u64) -> String,
) -> (u64, Vec<&'a str>) {
    let core = |name: &str| -> String {
        name.split('_').filter(|word| !["BIT", "KHR", "EXT", "TYPE"].contains(word)).collect()
    };
    let known: Vec<(String, u64)> = (0..64).map(|bit| (core(&ash_name(1 << bit)), 1 << bit)).collect();
    let (mut all, mut unknown) = (0, Vec::new());
    for name in names {
        let bare = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)).map(core);
        match (name, known.iter().find(|(known, _)| Some(known) == bare.as_ref())) {
            (_, Some((_, bit))) => all |= bit,
            ("VK_SHADER_STAGE_ALL_GRAPHICS", _) => all |= 0x1f,
            ("VK_SHADER_STAGE_ALL", _) => all |= 0x3f,
            ("VK_RESOLVE_MODE_NONE", _) => {}
            _ => unknown.push(name),
        }
    }
    (all, unknown)
}

fn numbers_in(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Bool(value) => Some(vec![f64::from(u8::from(*value))]),
        Value::Array(values) => values.iter().map(number).collect(),
        _ => Some(vec![number(value)?]),
    }
}

impl<'a> Narrowing<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        Self { profile, applied: BTreeSet::new(), lacking: Vec::new(), error: None }
    }

    fn property(&mut self, member: &str) -> Option<&'a Property> {
        let property = self.profile.properties.get(&plain(member))?;
        self.applied.insert(&property.name);
        Some(property)
    }

    /// `sign` gives 1 for each component in which more is better, and -1 for the others. Of several values in the
    /// profile, the best counts.
    fn numbers(&mut self, member: &str, own: &mut dyn Numbers, sign: fn(usize) -> f64) {
        let Some(Property { name, values }) = self.property(member) else { return };
        let before = own.get();
        let fits = |numbers: &Vec<f64>| numbers.len() == before.len();
        let Some(wanted) = values.iter().map(|value| numbers_in(value).filter(fits)).collect::<Option<Vec<_>>>() else {
            let kind =
                if before.len() == 1 { "a number or Boolean".into() } else { format!("{} numbers", before.len()) };
            return self.error = Some(format!("{name} must be {kind}"));
        };
        let mut is_lacking = false;
        for (index, have) in before.into_iter().enumerate() {
            let best = wanted.iter().map(|numbers| sign(index) * numbers[index]).fold(f64::MIN, f64::max);
            // A float has been rounded if it has been narrowed before.
            is_lacking |= best as f32 > (sign(index) * have) as f32;
            if best < sign(index) * have {
                own.set(index, sign(index) * best);
            }
        }
        self.lacking.extend(is_lacking.then(|| format!("{name} (it has {own:?})")));
    }

    pub fn at_most(&mut self, member: &str, own: &mut dyn Numbers) {
        self.numbers(member, own, |_| 1.0);
    }

    pub fn at_least(&mut self, member: &str, own: &mut dyn Numbers) {
        self.numbers(member, own, |_| -1.0);
    }

    pub fn range(&mut self, member: &str, own: &mut dyn Numbers) {
        self.numbers(member, own, |index| if index == 0 { -1.0 } else { 1.0 });
    }

    /// For a member that has been taken from the profile by other means.
    pub fn exactly(&mut self, member: &str, own: u32) {
        let other = self.property(member).filter(|it| it.values.iter().all(|value| number(value) != Some(own.into())));
        self.lacking.extend(other.map(|it| format!("{} (it has {own})", it.name)));
    }

    pub fn flags<F: Flags>(&mut self, member: &str, own: &mut F) {
        let Some(Property { name, values }) = self.property(member) else { return };
        let lists = values.iter().map(|value| value.as_array()?.iter().map(Value::as_str).collect::<Option<Vec<_>>>());
        let Some(lists) = lists.collect::<Option<Vec<_>>>() else {
            return self.error = Some(format!("{name} must be a list of names that start with {}", F::PREFIX));
        };
        let (wanted, unknown) =
            flag_bits(lists.into_iter().flatten(), &[F::PREFIX], |bit| format!("{:?}", F::of(bit as u32)));
        *own = F::of(own.bits() & wanted as u32);
        let is_lacking = wanted != u64::from(own.bits()) || !unknown.is_empty();
        self.lacking.extend(is_lacking.then(|| format!("{name} (it has {own:?})")));
    }

    /// The limits that cannot be met, and the profile's properties that no structure has asked about.
    pub fn finish(self) -> Result<(Vec<String>, Vec<String>), String> {
        let names = self.profile.properties.values().map(|property| &property.name);
        let unchanged = names.filter(|name| !self.applied.contains(name.as_str())).cloned().collect();
        self.error.map_or(Ok((self.lacking, unchanged)), Err)
    }
}
