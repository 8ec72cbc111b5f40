//! Turns bytes into a module, or says what they are instead.

use super::finding::Finding;
use super::rules::Rule;
use crate::limits;
use crate::spirv::{DecodeError, Module};
use rspirv::spirv::MAGIC_NUMBER;

/// How much of a file is looked at to tell what it is.
const SNIFFED_BYTES: usize = 64 << 10;

pub fn decode(code: &[u8]) -> Result<Module, Box<Finding>> {
    let refuse = |rule, message| Err(Box::new(Finding::new(rule, message)));
    let (words, rest) = code.as_chunks::<4>();
    let magic = [MAGIC_NUMBER.to_le_bytes(), MAGIC_NUMBER.to_be_bytes()];
    if code.is_empty() {
        return refuse(Rule::EmptyCode, "the code is empty".into());
    }
    if !magic.iter().any(|magic| magic.iter().zip(code).all(|(expected, byte)| expected == byte)) {
        return refuse(Rule::NotSpirv, identify(&code[..code.len().min(SNIFFED_BYTES)]));
    }
    if words.len() > limits::MODULE_WORDS {
        return refuse(Rule::Limit, format!("the module has more than {} words", limits::MODULE_WORDS));
    }
    if !rest.is_empty() {
        let message = format!("the module is truncated or padded: its {} bytes are not a multiple of 4", code.len());
        return refuse(Rule::CodeSize, message);
    }
    Module::decode(words.iter().map(|&word| u32::from_ne_bytes(word)).collect()).or_else(|error| match error {
        DecodeError::TooLong(_) | DecodeError::IdBound(_) | DecodeError::TooManyDecorations => {
            refuse(Rule::Limit, error.to_string())
        }
        DecodeError::IdOutOfBound { .. } | DecodeError::Redefined { .. } => refuse(Rule::Ids, error.to_string()),
        DecodeError::NoHeader(_) => refuse(Rule::Encoding, format!("the module is truncated: {error}")),
        DecodeError::UnknownEnumerant { kind: "capability", .. } => {
            refuse(Rule::UnsupportedCapability, error.to_string())
        }
        _ => refuse(Rule::Encoding, error.to_string()),
    })
}

/// The start of a file as text, if it is text in UTF-8, UTF-16 or a code page.
fn as_text(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let odd = text.chars().filter(|&c| c == char::REPLACEMENT_CHARACTER || c.is_control() && !c.is_whitespace());
    (odd.count() <= text.len() / 32).then_some(text)
}

fn identify(bytes: &[u8]) -> String {
    let Some(text) = as_text(bytes) else {
        let start: Vec<_> = bytes.iter().take(4).map(|byte| format!("{byte:02x}")).collect();
        return format!("this is not SPIR-V: it starts with the bytes {}, not 03 02 23 07", start.join(" "));
    };
    let has = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
    let (what, remedy) = if has(&["OpCapability", "OpMemoryModel", "; SPIR-V"]) {
        ("SPIR-V assembly text", "; assemble it with spirv-as")
    } else if has(&["0x07230203", "0x7230203"]) {
        ("SPIR-V written out as numbers in text", "; write the words as binary")
    } else if has(&["#version"]) {
        ("GLSL source", "; compile it with glslangValidator -V or glslc")
    } else if has(&["SV_", "[numthreads", "[shader("]) {
        ("HLSL or Slang source", "; compile it with dxc -spirv or slangc")
    } else if has(&["@vertex", "@fragment", "@compute"]) {
        ("WGSL source", "; compile it with naga or tint")
    } else if has(&["void main", "gl_", "layout(", "layout ("]) {
        ("GLSL source", "; compile it with glslangValidator -V or glslc")
    } else if text.trim_start_matches('\u{feff}').trim().is_empty() {
        ("empty apart from white space", "")
    } else {
        ("text", "")
    };
    format!("this is {what}, not a SPIR-V binary{remedy}")
}
