//! The features that a stage's variables need.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::{Class, Holds, Id, Instruction, Kind};
use crate::validate::checker::check;
use crate::validate::device::Feature::{self, *};
use crate::validate::resources::{Resource, Variable};
use crate::validate::rules::Rule;
use rspirv::spirv::{Decoration, ImageFormat, Op, StorageClass};
use rustc_hash::FxHashMap;

/// The rule and the feature for 8-bit data, then those for 16-bit data.
type Narrow = [(Rule, Feature); 2];

const STORAGE: Narrow = [(Rule::Storage8, storageBuffer8BitAccess), (Rule::Storage16, storageBuffer16BitAccess)];
const UNIFORM: Narrow =
    [(Rule::Uniform8, uniformAndStorageBuffer8BitAccess), (Rule::Uniform16, uniformAndStorageBuffer16BitAccess)];
const PUSH: Narrow = [(Rule::Push8, storagePushConstant8), (Rule::Push16, storagePushConstant16)];
const WORKGROUP: Narrow = [
    (Rule::Workgroup8, workgroupMemoryExplicitLayout8BitAccess),
    (Rule::Workgroup16, workgroupMemoryExplicitLayout16BitAccess),
];

impl StageChecker<'_, '_> {
    /// The descriptors in a variable of this type. An array without a length counts as one.
    pub fn descriptor_count(&self, ty: Id) -> u64 {
        if let Kind::Array { length: Some(length), .. } = self.types.kind(ty) { self.length(length) } else { 1 }
    }
}

pub fn check(s: &StageChecker) {
    let mut attachments = FxHashMap::default();
    for &variable in &s.entry.used {
        narrow_data(s, variable);
        match s.resource(variable) {
            Some(Resource::InputAttachment) => input_attachment(s, variable, &mut attachments),
            Some(resource) if resource.is_storage() => writable(s, variable),
            _ => {}
        }
        let initialized = s.module.definition(variable.id).is_some_and(|inst| inst.initializer().is_some());
        if initialized && variable.class == StorageClass::Workgroup {
            s.need(&[shaderZeroInitializeWorkgroupMemory], Rule::ZeroInitialize, variable.id, "its initialiser");
        }
    }
    if s.module.has_untyped_pointers() {
        return s.instructions().for_each(|inst| narrow_accesses(s, &inst));
    }
    let pointers =
        s.module.globals().take_while(|_| !s.declared.logical_addressing).filter(|inst| inst.op == Op::TypePointer);
    for inst in pointers.filter(|inst| inst.word(0) == StorageClass::PhysicalStorageBuffer as u32) {
        need_narrow(s, inst.result.unwrap_or(Id(0)), s.types.holds(inst.id(1)), STORAGE);
    }
}

/// The feature for 8 bits covers 16 too.
fn need_narrow(s: &StageChecker, at: Id, holds: Holds, [(rule8, feature8), (rule16, feature16)]: Narrow) {
    if holds.any(Holds::INT8) {
        s.need(&[feature8], rule8, at, "its 8-bit data");
    }
    if holds.any(Holds::BITS16) {
        s.need(&[feature16, feature8], rule16, at, "its 16-bit data");
    }
}

/// With untyped pointers, narrow data needs no feature as long as it is accessed in multiples of a wider size.
fn narrow_accesses(s: &StageChecker, inst: &Instruction) {
    let features = |pointer| {
        let root = s.root(pointer);
        Some(match s.pointer(pointer).ok()?.0 {
            StorageClass::Uniform if root.and_then(|it| s.resource(it)) != Some(Resource::StorageBuffer) => UNIFORM,
            StorageClass::Uniform | StorageClass::StorageBuffer => STORAGE,
            StorageClass::PhysicalStorageBuffer | StorageClass::ShaderRecordBufferKHR => STORAGE,
            StorageClass::PushConstant => PUSH,
            StorageClass::Workgroup if root.is_none_or(|it| s.types.holds(it.ty).any(Holds::BLOCK)) => WORKGROUP,
            _ => return None,
        })
    };
    for (pointer, narrow) in inst.accessed_pointers().filter_map(|pointer| Some((pointer, features(pointer)?))) {
        let ty = s.module.accessed_type(inst, pointer);
        if s.types.holds(ty).any(Holds::INT8.or(Holds::BITS16)) {
            let width = [Holds::default(), Holds::INT8, Holds::INT16, Holds::INT8];
            need_narrow(s, pointer, width[s.packed_bytes(ty, &|id| s.length(id)) as usize % 4], narrow);
        }
    }
    if let Some(size) = Some(inst.id(2)).filter(|_| inst.op == Op::CopyMemorySized).and_then(|id| s.integer(id)) {
        for [(_, bytes), (_, halves)] in inst.ids(0).take(2).filter_map(features).filter(|_| size % 4 != 0) {
            let any_of = if size % 2 == 0 { &[halves, bytes][..] } else { &[bytes] };
            s.need(any_of, Rule::CopySize, inst, format_args!("a copy of {size} bytes"));
        }
    }
}

fn narrow_data(s: &StageChecker, variable @ Variable { id, class, ty }: Variable) {
    let holds = s.types.holds(ty);
    match (s.resource(variable), class) {
        _ if s.module.has_untyped_pointers() && !matches!(class, StorageClass::Input | StorageClass::Output) => {}
        (Some(Resource::StorageBuffer), _) | (_, StorageClass::ShaderRecordBufferKHR) => {
            need_narrow(s, id, holds, STORAGE)
        }
        (Some(Resource::UniformBuffer), _) => need_narrow(s, id, holds, UNIFORM),
        (_, StorageClass::PushConstant) => need_narrow(s, id, holds, PUSH),
        (_, StorageClass::Workgroup) if holds.any(Holds::BLOCK) => need_narrow(s, id, holds, WORKGROUP),
        (_, StorageClass::Input | StorageClass::Output) => {
            check!(s, !holds.any(Holds::INT8), Rule::Interface8, id, "an {class:?} cannot hold 8-bit data");
            if holds.any(Holds::BITS16) {
                s.need(&[storageInputOutput16], Rule::Interface16, id, "its 16-bit data");
            }
        }
        _ => {}
    }
}

fn writable(s: &StageChecker, Variable { id, ty, .. }: Variable) {
    let inner = s.types.innermost(ty);
    let decorated = |decoration| {
        let on_member = |member| s.spend(1) && s.module.decoration(inner, Some(member), decoration).is_some();
        s.module.is_decorated(id, decoration)
            || s.types.kind(inner) == Kind::Struct && (0..s.members(inner).len() as u32).all(on_member)
    };
    let (stage, read_only) = (s.entry.stage, decorated(Decoration::NonWritable));
    let what = format_args!("in the {stage} stage, a storage resource that is not NonWritable");
    match stage {
        _ if read_only || !stage.meets(StageMask::PRE_RASTER.or(StageMask::FRAGMENT)) => {}
        StageMask::FRAGMENT => s.need(&[fragmentStoresAndAtomics], Rule::FragmentStores, id, what),
        _ => s.need(&[vertexPipelineStoresAndAtomics], Rule::VertexStores, id, what),
    }
    let formatless = s.types.image(inner).is_some_and(|image| image.format == ImageFormat::Unknown);
    if formatless && s.device.vulkan < 3 && !s.device.has(VK_KHR_format_feature_flags2) {
        if !read_only {
            s.need(
                &[shaderStorageImageWriteWithoutFormat],
                Rule::FormatlessWrite,
                id,
                "a writable image without a format",
            );
        }
        if !decorated(Decoration::NonReadable) {
            s.need(
                &[shaderStorageImageReadWithoutFormat],
                Rule::FormatlessRead,
                id,
                "a readable image without a format",
            );
        }
    }
}

/// `readers` has the variable for each index and class of texel. Depth is read as floats and stencil as integers.
fn input_attachment(s: &StageChecker, Variable { id, ty, .. }: Variable, readers: &mut FxHashMap<(u64, bool), Id>) {
    let Some(first) = s.module.decoration(id, None, Decoration::InputAttachmentIndex) else {
        check!(
            s,
            s.types.element(ty).is_none(),
            Rule::ArrayAttachmentIndex,
            id,
            "the array has no InputAttachmentIndex"
        );
        return s.need(
            &[dynamicRenderingLocalRead],
            Rule::MissingAttachmentIndex,
            id,
            "an input attachment without an index",
        );
    };
    let texel = s.types.image(s.types.innermost(ty)).and_then(|image| s.types.number(image.texel));
    let float = texel.is_some_and(|texel| texel.class == Class::Float);
    let mut indices = (0..s.descriptor_count(ty).min(1024)).take_while(|_| s.spend(1)).map(|it| u64::from(first) + it);
    if let Some((index, other)) = indices.find_map(|index| Some((index, readers.insert((index, float), id)?))) {
        s.report(
            Rule::SharedAttachment,
            id,
            format_args!("it reads input attachment {index}, as {} does", s.label(other)),
        );
    }
}
