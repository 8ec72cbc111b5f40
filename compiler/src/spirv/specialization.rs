//! The values that a pipeline gives to specialisation constants.

/// A `VkSpecializationMapEntry`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SpecializationEntry {
    pub id: u32,
    pub offset: usize,
    pub size: usize,
}

/// A `VkSpecializationInfo`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Specialization {
    pub entries: Vec<SpecializationEntry>,
    pub data: Vec<u8>,
}

impl Specialization {
    /// The bits given for a constant, if its entry exists and lies inside the data.
    pub fn get(&self, id: u32) -> Option<u64> {
        let entry = self.entries.iter().find(|entry| entry.id == id)?;
        let given = self.data.get(entry.offset..)?.get(..entry.size)?;
        let mut bytes = [0; 8];
        bytes.get_mut(..given.len())?.copy_from_slice(given);
        Some(u64::from_le_bytes(bytes))
    }
}
