//! Finds a command by its name, in a hash table that is built at compile time.
//!
//! The loader asks for every command at start-up, just after each pointer in the driver has been relocated. So the
//! table holds offsets where it can, and [`GROUPS`] itself is not part of the driver.

use super::name::{hash, split_author};
use super::table::{GROUPS, Origin};
use crate::ffi::Scope;
use ash::vk;
use std::hint::black_box;

const SLOTS: usize = (2 * SIZE.commands).next_power_of_two();
const SIZE: Size = Size::of_table();

static INDEX: Index = Index::of_table();
static POINTERS: Pointers = Pointers::of_table();

/// One of the driver's commands.
#[derive(Clone, Copy)]
pub struct Command(u16);

impl Command {
    /// The command whose name is this one, apart from an author's suffix.
    pub fn with_stem(stem: &[u8]) -> Option<Self> {
        (hash(stem)..).map_while(|slot| INDEX.slots[slot % SLOTS]).find(|command| command.name().0 == stem)
    }

    /// The stem, and the author's suffix. A command of a version of Vulkan has no suffix.
    pub fn name(self) -> (&'static [u8], &'static [u8]) {
        let row = self.row();
        let (stem, rest) = INDEX.text[row.start.into()..].split_at(row.stem_bytes.into());
        (stem, &rest[..row.author_bytes.into()])
    }

    pub fn origin(self) -> &'static Origin {
        &POINTERS.origins[usize::from(self.row().group)]
    }

    pub fn scope(self) -> Scope {
        self.row().scope
    }

    pub fn function(self) -> vk::PFN_vkVoidFunction {
        POINTERS.functions[usize::from(self.0)]
    }

    fn row(self) -> &'static Row {
        &INDEX.rows[usize::from(self.0)]
    }
}

/// Brings the table into the cache. Reading it in order is several times as fast as missing each line in a search.
pub fn prefetch() {
    const LINE: usize = 64;
    fn touch<T: Copy>(items: &[T]) {
        items.iter().step_by(LINE / size_of::<T>()).for_each(|&item| _ = black_box(item));
    }
    let Index { slots, rows, text } = black_box(&INDEX);
    touch(slots);
    touch(rows);
    touch(text);
}

struct Size {
    commands: usize,
    text: usize,
}

impl Size {
    const fn of_table() -> Self {
        let (mut size, mut groups) = (Self { commands: 0, text: 0 }, GROUPS);
        while let [group, later @ ..] = groups {
            let mut definitions = group.definitions;
            while let [definition, later @ ..] = definitions {
                size = Self { commands: size.commands + 1, text: size.text + definition.name.len() };
                definitions = later;
            }
            groups = later;
        }
        assert!(size.text <= u16::MAX as usize && GROUPS.len() <= u8::MAX as usize);
        size
    }
}

#[derive(Clone, Copy)]
struct Row {
    /// Where the name starts in [`Index::text`].
    start: u16,
    stem_bytes: u8,
    author_bytes: u8,
    group: u8,
    scope: Scope,
}

struct Index {
    /// A command is in the first slot that was free, from that of its stem's hash on.
    slots: [Option<Command>; SLOTS],
    rows: [Row; SIZE.commands],
    text: [u8; SIZE.text],
}

impl Index {
    const fn of_table() -> Self {
        let blank = Row { start: 0, stem_bytes: 0, author_bytes: 0, group: 0, scope: Scope::Global };
        let mut index = Self { slots: [None; SLOTS], rows: [blank; SIZE.commands], text: [0; SIZE.text] };
        let (mut group, mut command, mut start) = (0, 0, 0);
        while group < GROUPS.len() {
            let mut definitions = GROUPS[group].definitions;
            while let [definition, later @ ..] = definitions {
                let name = definition.name.as_bytes();
                let (stem, author) = split_author(name);
                index.text.split_at_mut(start).1.split_at_mut(name.len()).0.copy_from_slice(name);
                index.rows[command] = Row {
                    start: start as u16,
                    stem_bytes: stem.len() as u8,
                    author_bytes: author.len() as u8,
                    group: group as u8,
                    scope: definition.scope,
                };
                let mut slot = hash(stem);
                while index.slots[slot % SLOTS].is_some() {
                    slot += 1;
                }
                index.slots[slot % SLOTS] = Some(Command(command as u16));
                (definitions, command, start) = (later, command + 1, start + name.len());
            }
            group += 1;
        }
        index
    }
}

struct Pointers {
    functions: [vk::PFN_vkVoidFunction; SIZE.commands],
    origins: [Origin; GROUPS.len()],
}

impl Pointers {
    const fn of_table() -> Self {
        let mut pointers = Self { functions: [None; SIZE.commands], origins: [GROUPS[0].origin; GROUPS.len()] };
        let (mut group, mut command) = (0, 0);
        while group < GROUPS.len() {
            pointers.origins[group] = GROUPS[group].origin;
            let mut definitions = GROUPS[group].definitions;
            while let [definition, later @ ..] = definitions {
                pointers.functions[command] = definition.function;
                (definitions, command) = (later, command + 1);
            }
            group += 1;
        }
        pointers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_of_the_table_is_found_and_none_hides_another() {
        let all = GROUPS.iter().flat_map(|group| group.definitions.iter().map(move |it| (&group.origin, it)));
        let count = all.clone().count();
        assert!(count > 300, "{count}");
        for (number, (origin, definition)) in all.enumerate() {
            let (stem, author) = split_author(definition.name.as_bytes());
            let command = Command::with_stem(stem).expect(definition.name);
            assert_eq!(usize::from(command.0), number, "{}", definition.name);
            assert_eq!(command.name(), (stem, author));
            assert_eq!(command.scope(), definition.scope);
            assert_eq!((command.origin().version, command.origin().extensions), (origin.version, origin.extensions));
        }
    }
}
