//! Finds a command of the table by its name.

use super::table::{Definition, Origin, SECTIONS, split_author};
use std::collections::BTreeMap;
use std::sync::LazyLock;

/// One of the driver's commands.
#[derive(Clone, Copy)]
pub struct Command {
    pub origin: &'static Origin,
    pub definition: &'static Definition,
}

impl Command {
    fn all() -> impl Iterator<Item = Self> {
        SECTIONS.iter().flat_map(|section| {
            section.definitions.iter().map(|definition| Self { origin: &section.origin, definition })
        })
    }

    /// The command whose name is this one, apart from an author's suffix.
    pub fn with_stem(stem: &[u8]) -> Option<Self> {
        static BY_STEM: LazyLock<BTreeMap<&[u8], Command>> =
            LazyLock::new(|| Command::all().map(|command| (command.name().0, command)).collect());
        BY_STEM.get(stem).copied()
    }

    /// The stem, and the author's suffix. A command of a version of Vulkan has no suffix.
    pub fn name(self) -> (&'static [u8], &'static [u8]) {
        split_author(self.definition.name.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ptr;

    #[test]
    fn every_command_of_the_table_is_found_and_none_hides_another() {
        let count = Command::all().count();
        assert!(count > 300, "{count}");
        for command in Command::all() {
            let (name, found) = (command.definition.name, Command::with_stem(command.name().0));
            let found = found.expect(name);
            assert!(ptr::eq(found.definition, command.definition) && ptr::eq(found.origin, command.origin), "{name}");
        }
    }
}
