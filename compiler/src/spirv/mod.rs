//! Decodes a SPIR-V binary into an indexed [`Module`].

pub struct Module;

#[derive(Debug, thiserror::Error)]
#[error("not SPIR-V")]
pub struct DecodeError;

impl Module {
    pub fn decode(_words: Vec<u32>) -> Result<Self, DecodeError> {
        Err(DecodeError)
    }
}
