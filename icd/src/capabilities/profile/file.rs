//! Reads one profile of a Vulkan Profiles file, with the capabilities and other profiles that it names.

use super::FORMAT_USES;
use ash::vk;
use serde_json::{Map, Value};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A feature or property has one name in all the structures that hold it, so the structures are forgotten.
#[derive(Clone, Default)]
pub struct Profile {
    pub name: String,
    /// The file's other profiles, if the user has not chosen among them.
    pub others: Vec<String>,
    pub api_version: u32,
    pub extensions: BTreeSet<String>,
    pub features: BTreeMap<String, bool>,
    /// By [`plain`] name.
    pub properties: BTreeMap<String, Property>,
    /// By [`format_name`].
    pub formats: BTreeMap<String, FormatEntry>,
}

#[derive(Clone, Default)]
pub struct Property {
    pub name: String,
    /// One for each place that has it.
    pub values: Vec<Value>,
}

#[derive(Clone, Default)]
pub struct FormatEntry {
    /// The names of the bits for linear tiling, optimal tiling and buffers.
    pub features: [BTreeSet<String>; 3],
    /// Whether they come from a `VkFormatProperties3`.
    pub has_later_flags: bool,
}

type Result<T> = std::result::Result<T, String>;

/// What ash's and the specification's spellings of a member have in common.
pub fn plain(member: &str) -> String {
    member.replace('_', "").to_lowercase()
}

/// What ash's and the specification's spellings of a format have in common.
pub fn format_name(name: &str) -> String {
    name.trim_start_matches("VK_FORMAT_").trim_end_matches("_KHR").trim_end_matches("_EXT").to_uppercase()
}

/// Some tools write 64-bit numbers as strings, in decimal or hexadecimal.
pub fn number(value: &Value) -> Option<f64> {
    let Value::String(text) = value else { return value.as_f64() };
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(|number| number as f64),
        None => text.parse().ok().filter(|number: &f64| number.is_finite()),
    }
}

/// Takes UTF-8 with or without a byte order mark, and UTF-16 with one.
fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).map_err(|_| "the file starts like UTF-16, but is not".into())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ if bytes.contains(&0) => Err("the file is not UTF-8, nor UTF-16 with a byte order mark".into()),
        // Everything that counts is ASCII, so a label in another code page does no harm.
        _ => Ok(String::from_utf8_lossy(bytes).trim_start_matches('\u{feff}').into()),
    }
}

/// The members of an object that may be absent.
fn members<'a>(value: &'a Value, what: &str) -> Result<impl Iterator<Item = (&'a String, &'a Value)> + use<'a>> {
    let object: Option<&Map<_, _>> = value.as_object();
    if object.is_none() && !value.is_null() {
        return Err(format!("{what} must be an object"));
    }
    Ok(object.into_iter().flatten())
}

/// The elements of a list that may be absent.
fn elements<'a>(value: &'a Value, what: &str) -> Result<&'a [Value]> {
    match value {
        Value::Array(elements) => Ok(elements),
        Value::Null => Ok(&[]),
        _ => Err(format!("{what} must be a list")),
    }
}

fn text<'a>(value: &'a Value, what: &str) -> Result<&'a str> {
    value.as_str().ok_or_else(|| format!("{what} has {value} where a name belongs"))
}

fn version(profile: &Value) -> Option<u32> {
    let numbers: Option<Vec<u32>> = profile["api-version"].as_str()?.split('.').map(|it| it.parse().ok()).collect();
    match numbers?[..] {
        [1, minor @ ..1024] => Some(vk::make_api_version(0, 1, minor, 0)),
        [1, minor @ ..1024, patch @ ..4096] => Some(vk::make_api_version(0, 1, minor, patch)),
        _ => None,
    }
}

/// A file's contents, and the names of its profiles in their order.
fn read(path: &Path) -> Result<(Value, Vec<String>)> {
    let json = decode(&fs::read(path).map_err(|error| format!("cannot read the file: {error}"))?)?;
    let file: Value = serde_json::from_str(&json).map_err(|error| format!("the file is not JSON: {error}"))?;
    let mut names: Vec<String> = members(&file["profiles"], "\"profiles\"")?.map(|(name, _)| name.clone()).collect();
    // The parser sorts an object's members, so the text must say which comes first.
    let is_key = |&(at, quoted): &(usize, &str)| json[at + quoted.len()..].trim_start().starts_with(':');
    names.sort_by_cached_key(|name| json.match_indices(&format!("\"{name}\"")).filter(is_key).last().map(|(at, _)| at));
    Ok((file, names))
}

/// The first JSON file beside `path` that has a profile.
fn neighbour_with(path: &Path, name: &str) -> Option<Value> {
    let paths: BTreeSet<_> = fs::read_dir(path.parent()?).ok()?.flatten().map(|entry| entry.path()).collect();
    let files = paths.iter().filter(|path| path.extension().is_some_and(|it| it == "json") && path.is_file());
    files.filter_map(|path| read(path).ok()).map(|(file, _)| file).find(|file| file["profiles"].get(name).is_some())
}

pub fn load(setting: &Path) -> Result<Profile> {
    let split = setting.to_str().and_then(|text| text.rsplit_once('#')).filter(|_| !setting.exists());
    let (path, chosen) = split.map_or((setting, None), |(path, name)| (Path::new(path), Some(name)));
    let (file, mut names) = read(path)?;
    let first = names.first().ok_or("the file has no \"profiles\", so it is not a Vulkan Profiles file")?;
    let name = chosen.unwrap_or(first).to_owned();
    if !names.contains(&name) {
        return Err(format!("the file has no profile {name}, only {}", names.join(", ")));
    }
    let api_version = version(&file["profiles"][&name]);
    let api_version = api_version.ok_or_else(|| format!("{name} needs an \"api-version\" such as \"1.3.204\""))?;
    let others = if chosen.is_some() { Vec::new() } else { names.split_off(1) };
    let mut profile = Profile { name: name.clone(), others, api_version, ..Profile::default() };
    let (mut pending, mut seen) = (vec![name.clone()], BTreeSet::from([name]));
    while let Some(name) = pending.pop() {
        let missing = || format!("the required profile {name} is neither in the file nor in one beside it");
        let neighbour = file["profiles"].get(&name).is_none().then(|| neighbour_with(path, &name).ok_or_else(missing));
        let neighbour = neighbour.transpose()?;
        let home = neighbour.as_ref().unwrap_or(&file);
        for required in elements(&home["profiles"][&name]["profiles"], "a profile's \"profiles\"")? {
            let required = text(required, &name)?.to_owned();
            pending.extend(seen.insert(required.clone()).then_some(required));
        }
        for item in elements(&home["profiles"][&name]["capabilities"], "a profile's \"capabilities\"")? {
            profile.add(choose(home, item)?)?;
        }
    }
    Ok(profile)
}

/// The capabilities with a name, or of a list of alternatives the first whose features and extensions Pumice has.
fn choose<'a>(file: &'a Value, item: &Value) -> Result<&'a Value> {
    let named = |name: &Value| {
        let name = text(name, "\"capabilities\"")?;
        file["capabilities"].get(name).ok_or_else(|| format!("the capabilities {name:?} are not in the file"))
    };
    let alternatives = item.as_array().map_or(std::slice::from_ref(item), Vec::as_slice);
    let alternatives: Vec<&Value> = alternatives.iter().map(named).collect::<Result<_>>()?;
    let is_offered = |capabilities: &Value| {
        let mut alone = Profile::default();
        alone.add(capabilities).is_ok()
            && alone.extensions.iter().all(|name| super::has_extension(name))
            && alone.features.iter().all(|(name, &wanted)| !wanted || super::has_feature(name))
    };
    let best = alternatives.iter().find(|it| is_offered(it)).or(alternatives.first());
    best.copied().ok_or_else(|| "a list of alternative capabilities is empty".into())
}

impl Profile {
    fn add(&mut self, capabilities: &Value) -> Result<()> {
        self.extensions.extend(members(&capabilities["extensions"], "\"extensions\"")?.map(|(name, _)| name.clone()));
        for (structure, features) in members(&capabilities["features"], "\"features\"")? {
            for (name, value) in members(features.get("features").unwrap_or(features), structure)? {
                let wanted = value.as_bool().ok_or_else(|| format!("{name} is {value}, and must be true or false"))?;
                *self.features.entry(name.clone()).or_default() |= wanted;
            }
        }
        for (structure, properties) in members(&capabilities["properties"], "\"properties\"")? {
            self.add_properties(structure, properties)?;
        }
        for (name, structures) in members(&capabilities["formats"], "\"formats\"")? {
            let entry = self.formats.entry(format_name(name)).or_default();
            for (structure, properties) in members(structures, name)? {
                let properties = properties.get("formatProperties").unwrap_or(properties);
                entry.has_later_flags |= structure.starts_with("VkFormatProperties3");
                for (names, usage) in entry.features.iter_mut().zip(FORMAT_USES) {
                    for bit in elements(&properties[usage], &format!("{usage} of {name}"))? {
                        names.insert(text(bit, name)?.into());
                    }
                }
            }
        }
        Ok(())
    }

    fn add_properties(&mut self, structure: &str, properties: &Value) -> Result<()> {
        for (name, value) in members(properties, structure)? {
            if ["properties", "limits"].contains(&name.as_str()) {
                self.add_properties(name, value)?;
                continue;
            }
            // These are the only members that were renamed when their structure joined a version's.
            let renamed = structure == "VkPhysicalDeviceSubgroupProperties" && name != "subgroupSize";
            let key = plain(&if renamed { format!("subgroup{name}") } else { name.clone() });
            let property =
                self.properties.entry(key).or_insert_with(|| Property { name: name.clone(), values: Vec::new() });
            property.values.push(value.clone());
        }
        Ok(())
    }
}
