//! Puts findings into words.

use super::session::{Hook, Lane};
use super::site::{AccessKind, Citation, Fault, Memory, Resource, Site};
use super::state::{INVOCATION_SHIFT, LAST_ACCESS};
use crate::Stage;
use crate::abi::{AnyContext, MAX_INVOCATIONS, RayFault};
use std::fmt::{self, Write};
use std::sync::atomic::Ordering;

/// One finding.
pub struct Report {
    /// A VUID, or a name that starts with `CHECK-`.
    pub id: &'static str,
    /// The words at which the one or two instructions concerned start, the lower first.
    pub words: [usize; 2],
    /// Several lines, which start with the id.
    pub text: String,
}

impl fmt::Display for AccessKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Write => "a write",
            Self::Read => "a read",
            Self::AtomicWrite => "an atomic write",
            Self::AtomicRead => "an atomic read",
        })
    }
}

impl Memory {
    fn range_id(self) -> &'static str {
        match self {
            Self::Buffer => "CHECK-buffer-range",
            Self::Shared => "CHECK-shared-range",
            Self::Private => "CHECK-private-range",
            Self::MeshOutput => "CHECK-mesh-output-range",
            Self::Payload => "CHECK-payload-range",
        }
    }
}

impl Resource {
    /// The rule for a module that lacks the capability.
    fn vuid(self) -> &'static str {
        match self {
            Self::UniformBuffer => "VUID-RuntimeSpirv-UniformBufferArrayNonUniformIndexing-10134",
            Self::SampledImage => "VUID-RuntimeSpirv-SampledImageArrayNonUniformIndexing-10135",
            Self::StorageBuffer => "VUID-RuntimeSpirv-StorageBufferArrayNonUniformIndexing-10136",
            Self::StorageImage => "VUID-RuntimeSpirv-StorageImageArrayNonUniformIndexing-10137",
            Self::InputAttachment => "VUID-RuntimeSpirv-InputAttachmentArrayNonUniformIndexing-10138",
            Self::UniformTexelBuffer => "VUID-RuntimeSpirv-UniformTexelBufferArrayNonUniformIndexing-10139",
            Self::StorageTexelBuffer => "VUID-RuntimeSpirv-StorageTexelBufferArrayNonUniformIndexing-10140",
        }
    }
}

fn ray_fault(lane: Lane) -> RayFault {
    RayFault::from_word(lane.word(0)).expect("the ray unit writes only its own faults")
}

impl Fault {
    fn id(self, stage: Stage, lane: Lane) -> &'static str {
        match self {
            Self::Ray => ray_fault(lane).id(),
            Self::Index { memory, .. } | Self::Range { memory, .. } => memory.range_id(),
            Self::Wrap => "VUID-RuntimeSpirv-None-10834",
            Self::DescriptorIndex => "CHECK-descriptor-range",
            Self::Unwritten => "CHECK-unwritten-descriptor",
            Self::NonUniform(lacking) => lacking.map_or("VUID-RuntimeSpirv-subgroupSize-10149", Resource::vuid),
            Self::NonUniformPushConstant => "VUID-RuntimeSpirv-None-04745",
            Self::Misaligned { .. } => "VUID-RuntimeSpirv-PhysicalStorageBuffer64-06315",
            Self::MisalignedMatrix { .. } => "VUID-RuntimeSpirv-OpCooperativeMatrixLoadKHR-08986",
            Self::MisalignedUntyped { .. } => "VUID-RuntimeSpirv-OpTypeUntypedPointerKHR-11166",
            Self::NullMatrix => "VUID-RuntimeSpirv-OpCooperativeMatrix-12379",
            Self::Uninitialized => "CHECK-uninitialized-read",
            Self::Race { .. } => "CHECK-data-race",
            Self::InterpolationOffset { axis: 0, above: false } => "VUID-RuntimeSpirv-Offset-06344",
            Self::InterpolationOffset { axis: 0, above: true } => "VUID-RuntimeSpirv-Offset-06345",
            Self::InterpolationOffset { above: false, .. } => "VUID-RuntimeSpirv-Offset-06346",
            Self::InterpolationOffset { above: true, .. } => "VUID-RuntimeSpirv-Offset-06347",
            Self::PointSize if stage == Stage::Geometry => "VUID-RuntimeSpirv-maintenance5-10934",
            Self::PointSize => "VUID-RuntimeSpirv-maintenance5-09190",
            Self::Mesh(fault) => fault.id(),
        }
    }

    fn message(self, lane: Lane) -> String {
        let (signed, float) = (|index| lane.word(index) as i32, |index| f32::from_bits(lane.word(index)));
        match self {
            Self::Ray => ray_fault(lane).message([lane.word(1), lane.word(2)]),
            Self::Index { access, .. } => format!("{access} uses index {} of {} elements", signed(0), lane.word(1)),
            Self::Range { memory, access, bytes } => {
                let what = match memory {
                    Memory::Buffer => "the descriptor's range",
                    Memory::Payload => "the task shader's payload",
                    _ => "the variable",
                };
                format!(
                    "{access} of {bytes} bytes at offset {} lies outside {what} of {} bytes",
                    signed(0),
                    lane.word(1)
                )
            }
            Self::Wrap => format!("index {} makes the offset in the buffer wrap round 32 bits", signed(0)),
            Self::DescriptorIndex => {
                format!("element {} of {} descriptors is used", lane.element() as i32, lane.word(0))
            }
            Self::Unwritten => "a descriptor is used that has not been written, or whose set is not bound".into(),
            Self::NonUniform(lacking) => format!(
                "one subgroup uses elements {} and {} of an array of descriptors, without {}",
                lane.word(0),
                lane.element(),
                if lacking.is_some() { "NonUniform and its capability" } else { "NonUniform" }
            ),
            Self::NonUniformPushConstant => {
                "an array in the push constants has an index that is not dynamically uniform \
                                             (also VUID-StandaloneSpirv-None-04745)"
                    .into()
            }
            Self::Misaligned { alignment } => {
                format!("the address {:#x} is not aligned to {alignment} bytes", lane.wide(0))
            }
            Self::MisalignedMatrix { alignment } => format!(
                "a cooperative matrix starts at byte {} with a stride of {} bytes, but both must be multiples of {alignment}",
                lane.word(0),
                lane.word(1)
            ),
            Self::MisalignedUntyped { alignment } => {
                format!("an untyped pointer to byte {} is used for scalars of {alignment} bytes", lane.word(0))
            }
            Self::NullMatrix => "a cooperative matrix is accessed through a null descriptor".into(),
            Self::Uninitialized => format!("workgroup memory is read before it is written, at offset {}", lane.word(0)),
            Self::Race { access, earlier } => format!(
                "{access} of workgroup memory at offset {} has no barrier between it and {earlier} by another invocation",
                lane.word(0)
            ),
            Self::InterpolationOffset { axis, .. } => {
                format!("component {axis} of an interpolation offset is {}, and the limit is {}", float(0), float(1))
            }
            Self::PointSize => "PointSize is written here, but not on the way to every vertex".into(),
            Self::Mesh(fault) => fault.message(lane),
        }
    }
}

/// The second instruction of a finding, and the invocation that was there.
#[derive(Clone, Copy)]
pub(super) struct Other<'a> {
    place: Option<&'a Citation>,
    invocation: u32,
}

fn describe(text: &mut String, prefix: &str, Citation { instruction, variable, source }: &Citation) {
    let _ = write!(text, "\n  {prefix}instruction: {} (word {})", instruction.text, instruction.word);
    text.extend(variable.iter().map(|variable| format!("\n  {prefix}variable: {variable}")));
    text.extend(source.iter().map(|source| format!("\n  {prefix}source: {}:{}", source.file, source.line)));
}

impl Hook<'_> {
    pub(super) fn fault(&self, lane: Lane, fault: Fault) {
        let probes = self.session.probes;
        let other = match fault {
            Fault::Race { .. } | Fault::Uninitialized if self.progress.diverged => return,
            Fault::Race { .. } => {
                let (access, invocation) = (lane.word(1) & LAST_ACCESS, lane.word(1) >> INVOCATION_SHIFT);
                let place = probes.accesses.get(access as usize).filter(|_| access < LAST_ACCESS);
                let invocation = invocation % MAX_INVOCATIONS as u32;
                Some(Other { place: place.map(|&place| &probes.places[place]), invocation })
            }
            _ => None,
        };
        self.report(lane, fault.id(probes.stage, lane), other, || fault.message(lane));
    }

    pub(super) fn divergent_barrier(&self, lane: Lane, invocation: u32, elsewhere: Option<&Site>) {
        let place = elsewhere.and_then(|site| site.place).map(|place| &self.session.probes.places[place]);
        self.report(lane, "CHECK-divergent-barrier", Some(Other { place, invocation }), || {
            let reason = if place.is_some() { "waits at another barrier" } else { "does not reach it" };
            format!("a barrier is in divergent control flow: another invocation of the workgroup {reason}")
        });
    }

    /// Does nothing if the site has had a finding.
    pub(super) fn report(&self, lane: Lane, id: &'static str, other: Option<Other>, message: impl FnOnce() -> String) {
        if self.site.reported.load(Ordering::Relaxed) || self.site.reported.swap(true, Ordering::Relaxed) {
            return;
        }
        let place = &self.session.probes.places[self.site.place.expect("a finding has a place")];
        let mut text = format!("{id}: {}", message());
        describe(&mut text, "", place);
        if let Some([set, binding]) = self.site.binding {
            let _ = write!(text, "\n  descriptor: set {set}, binding {binding}, element {}", lane.element() as i32);
        }
        let _ = write!(text, "\n  shader: {}", self.session.observer.name());
        text += &self.whereabouts(lane);
        let mut words = [place.instruction.word; 2];
        if let Some(Other { place, invocation }) = other {
            if let Some(place) = place {
                describe(&mut text, "other ", place);
                words[1] = place.instruction.word;
            }
            let _ = write!(text, "\n  other invocation: {}", self.local_id(invocation));
        }
        words.sort();
        self.session.observer.report(&Report { id, words, text });
    }

    fn local_id(&self, invocation: u32) -> String {
        let [width, height, _] = self.session.workgroup_size;
        match self.session.probes.stage {
            Stage::Compute | Stage::Task | Stage::Mesh => {
                format!("{:?}", (invocation % width, invocation / width % height, invocation / width / height))
            }
            _ => invocation.to_string(),
        }
    }

    fn whereabouts(&self, lane: Lane) -> String {
        let index = lane.invocation() as usize;
        match self.session.context {
            AnyContext::Common(_) => String::new(),
            AnyContext::Compute(context) => {
                let [x, y, z] = context.workgroup;
                let workgroup = (x.wrapping_add(lane.workgroup()), y, z);
                format!("\n  workgroup: {workgroup:?}\n  invocation: {}", self.local_id(lane.invocation()))
            }
            AnyContext::Ray(context) => {
                // SAFETY: the context of a shader that makes reports has a launch for each invocation.
                let [x, y, z] = unsafe { *context.launches.add(index.min(context.common.count as usize - 1)) };
                format!("\n  launch: {:?}", (x, y, z))
            }
            AnyContext::Mesh(context) => {
                let (workgroup, invocation) = (<(_, _, _)>::from(context.workgroup), self.local_id(lane.invocation()));
                format!("\n  draw: {}\n  workgroup: {workgroup:?}\n  invocation: {invocation}", context.draw_index)
            }
            AnyContext::Vertex(context) => {
                // SAFETY: a vertex shader's context has its inputs.
                let inputs = unsafe { &*context.inputs };
                format!("\n  vertex: {}\n  instance: {}", inputs.vertex_index.0[index], inputs.instance_index.0[index])
            }
            AnyContext::Fragment(context) => {
                // SAFETY: a fragment shader's context has a quad for every four lanes.
                let quad = unsafe { &*context.quads.add(index / 4) };
                let [x, y] =
                    [0, 1].map(|axis| (quad.origin[axis] + quad.position[axis]) as usize + (index >> axis & 1));
                format!("\n  pixel: ({x}, {y})")
            }
            AnyContext::Primitive(context) => {
                // SAFETY: the context of each of these stages has its inputs.
                let inputs = unsafe { &*context.inputs };
                match self.session.probes.stage {
                    Stage::Geometry => format!(
                        "\n  primitive: {}\n  invocation: {}",
                        inputs.primitive_id.0[index], inputs.invocation.0[index]
                    ),
                    Stage::TessellationControl => {
                        format!("\n  patch: {}\n  invocation: {index}", inputs.primitive_id.0[0])
                    }
                    _ => {
                        let at = inputs.tess_coord.each_ref().map(|row| f32::from_bits(row.0[index]));
                        format!("\n  patch: {}\n  tessellation coordinates: {at:?}", inputs.primitive_id.0[0])
                    }
                }
            }
        }
    }
}
