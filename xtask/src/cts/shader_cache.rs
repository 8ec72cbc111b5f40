//! Keeps the SPIR-V that `deqp-vk` compiled from GLSL between runs. Nothing of the driver's is cached.
//!
//! `deqp-vk` appends to its cache file without a lock, and a crash can cut a record short. Each process therefore
//! works on a private copy, and only its complete new records are added to the shared file, under a lock.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// A shared file stops growing here, which bounds the cost of copying it.
const LIMIT: u64 = 192 << 20;

pub fn default_folder() -> Option<PathBuf> {
    let base =
        std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".cache")));
    Some(base?.join("pumice/cts-shaders"))
}

pub struct PrivateCopy {
    shared: File,
    pub path: PathBuf,
    copied: u64,
}

impl PrivateCopy {
    pub fn new(folder: &Path, group: &str, path: PathBuf) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let mut shared = File::options().read(true).append(true).create(true).open(folder.join(group))?;
        shared.lock_shared()?;
        let copied = io::copy(&mut shared, &mut File::create(&path)?)?;
        shared.unlock()?;
        Ok(Self { shared, path, copied })
    }

    /// Adds the new records to the shared file.
    pub fn merge(&mut self) -> io::Result<()> {
        let (mut private, mut added) = (File::options().read(true).write(true).open(&self.path)?, Vec::new());
        private.seek(SeekFrom::Start(self.copied))?;
        private.read_to_end(&mut added)?;
        let records = complete_records(&added);
        self.copied += records.len() as u64;
        private.set_len(self.copied)?;

        self.shared.lock()?;
        let length = self.shared.metadata()?.len();
        if length < LIMIT && self.shared.write_all(records).is_err() {
            self.shared.set_len(length)?;
        }
        self.shared.unlock()
    }
}

/// Each record starts with its own length.
fn complete_records(bytes: &[u8]) -> &[u8] {
    let mut end = 0;
    while let Some(length) = bytes[end..].first_chunk().map(|&word| u32::from_ne_bytes(word) as usize)
        && (4..=bytes.len() - end).contains(&length)
    {
        end += length;
    }
    &bytes[..end]
}

#[cfg(test)]
mod tests {
    use super::complete_records;

    #[test]
    fn a_record_cut_short_is_dropped() {
        let record = [&6u32.to_ne_bytes()[..], b"ab"].concat();
        assert_eq!(complete_records(&record.repeat(3)[..17]), record.repeat(2));
        assert_eq!(complete_records(&[0; 8]), [0u8; 0]);
    }
}
