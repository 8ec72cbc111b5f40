//! Embeds the shared library of a dependency, which stable Cargo has no way to ask for.
//!
//! A macro runs inside rustc, whose `--extern` arguments give the file of each dependency. A dependency that is both an
//! `rlib` and a `cdylib` has the two side by side, since one run of rustc writes both. So nothing here depends on
//! Cargo's folders, or on the linker.

use proc_macro::TokenStream;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Expands to an `Option<&[u8]>` with the shared library of the named crate.
///
/// It is `None` when the code is only checked or documented, since no library is built then.
#[proc_macro]
pub fn shared_library(name: TokenStream) -> TokenStream {
    let arguments = env::args_os().filter_map(|argument| argument.into_string().ok()).flat_map(expand);
    let code = match library_of(&name.to_string(), arguments) {
        Some(path) => format!("Some(include_bytes!({:?}))", std::path::absolute(&path).unwrap_or(path)),
        None => "None".into(),
    };
    code.parse().expect("both forms are expressions")
}

/// An argument `@FILE` stands for the lines of that file.
fn expand(argument: String) -> Vec<String> {
    let lines = argument.strip_prefix('@').and_then(|path| fs::read_to_string(path).ok());
    lines.map_or(vec![argument], |lines| lines.lines().map(String::from).collect())
}

fn library_of(name: &str, mut arguments: impl Iterator<Item = String>) -> Option<PathBuf> {
    arguments.find_map(|argument| {
        let (key, path) = argument.trim_start_matches("--extern=").split_once('=')?;
        // Options may come before the name, as in `priv:name`.
        let is_built = key.rsplit(':').next() == Some(name) && (path.ends_with(".rlib") || path.ends_with(".so"));
        is_built.then(|| Path::new(path).with_extension("so"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(line: &str) -> Option<PathBuf> {
        library_of("driver", line.split(' ').map(String::from))
    }

    #[test]
    fn the_library_is_beside_the_dependency_wherever_that_is() {
        let line = "rustc --extern other=/a/libother.rlib --extern driver=/any=where/libdriver-1f.rlib";
        assert_eq!(found(line), Some("/any=where/libdriver-1f.so".into()));
        assert_eq!(found("--extern=priv:driver=out/libdriver.so"), Some("out/libdriver.so".into()));
    }

    #[test]
    fn a_build_that_only_checks_has_no_library() {
        assert_eq!(found("rustc --extern driver=/a/libdriver-1f.rmeta"), None);
    }
}
