//! The modules of the compiler and of the runtime depend on each other in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// For each top-level module of a crate, the others that it names.
type Arrows = BTreeMap<String, BTreeSet<String>>;

/// A module's code, without comments and tests. A test may use any module.
fn code(path: &Path) -> String {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return String::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return String::new();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| !line.starts_with("mod tests {"));
    lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The first segment of each path from the crate's root, and every word of a `crate::{…}` list.
fn names(code: &str) -> impl Iterator<Item = &str> {
    let is_apart = |c: char| !c.is_alphanumeric() && c != '_';
    code.split("crate::").skip(1).flat_map(move |rest| {
        let end = if rest.starts_with('{') { rest.find(';') } else { rest.find(is_apart) };
        rest[..end.unwrap_or(rest.len())].split(is_apart)
    })
}

fn arrows(folder: &str) -> Arrows {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
    let paths = fs::read_dir(source).unwrap().map(|entry| entry.unwrap().path());
    let modules: BTreeMap<_, _> =
        paths.map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path))).collect();
    let used = |own: &str, code| {
        names(code).filter(|&name| name != own && modules.contains_key(name)).map(str::to_owned).collect()
    };
    modules.iter().map(|(name, code)| (name.clone(), used(name, code))).collect()
}

/// The modules that `from` depends on, directly or through others.
fn reached<'a>(arrows: &'a Arrows, from: &str) -> BTreeSet<&'a str> {
    let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(&arrows[from]));
    while let Some(module) = pending.pop() {
        if reached.insert(module.as_str()) {
            pending.extend(&arrows[module]);
        }
    }
    reached
}

#[test]
fn no_module_depends_on_itself() {
    for folder in ["compiler", "runtime"] {
        let arrows = arrows(folder);
        let circle: Vec<_> = arrows.iter().filter(|(name, _)| reached(&arrows, name).contains(name.as_str())).collect();
        assert!(circle.is_empty(), "these modules of the {folder} are in a circle: {circle:#?}");
    }
}

#[test]
fn the_validator_the_front_end_and_the_passes_stand_apart() {
    let (arrows, steps) = (arrows("compiler"), ["validate", "front", "passes"]);
    assert!(arrows["validate"].contains("spirv") && arrows["front"].contains("spirv"), "{arrows:#?}");
    for from in steps.into_iter().chain(["check", "spirv", "ir"]) {
        for to in steps.into_iter().chain(["backend"]) {
            assert!(!reached(&arrows, from).contains(to), "`{from}` depends on `{to}`: {arrows:#?}");
        }
    }
}

#[test]
fn sampling_depends_on_images() {
    assert!(arrows("runtime")["sampling"].contains("image"));
}
