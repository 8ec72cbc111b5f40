//! `PUMICE_CHECK`. Each kind of finding has a faulty shader and a mended twin.
//!
//! A case's GLSL holds both: `${faulty ~ mended}`. The finding must name the line that ends in `// here`, and a second
//! instruction the one that ends in `// other`.

mod descriptors;
mod matrices;
mod memory;
mod meshes;
mod reports;
mod stages;
mod workgroups;

use crate::apart::apart;
use crate::rays::faults::{FAULTS, HIDDEN_VERTICES};
use pumice_tests::ash::{ext, khr};
use pumice_tests::*;

const EXTENSIONS: &str = "#version 460
    #extension GL_EXT_nonuniform_qualifier : enable
    #extension GL_EXT_buffer_reference2 : enable
    #extension GL_EXT_shader_explicit_arithmetic_types : enable
    #extension GL_EXT_samplerless_texture_functions : enable
    #extension GL_EXT_null_initializer : enable
    #extension GL_KHR_memory_scope_semantics : enable
    #extension GL_KHR_shader_subgroup_basic : enable\n";

/// Runs the shader of a case. It is told whether that is the faulty one.
type Runner = Box<dyn Fn(&Gpu, &Spirv, bool)>;

pub struct Case {
    id: &'static str,
    stage: Stage,
    source: String,
    run: Runner,
    /// What the report must hold besides.
    words: &'static [&'static str],
}

impl Case {
    fn new(id: &'static str, stage: Stage, source: &str, run: impl Fn(&Gpu, &Spirv, bool) + 'static) -> Self {
        Self { id, stage, source: format!("{EXTENSIONS}{source}"), run: Box::new(run), words: &[] }
    }

    /// One workgroup of 64, with the bindings after `data`, which is 64 words at binding 0. `i` is the invocation.
    fn compute(id: &'static str, source: &str, bindings: impl Fn(&Gpu, bool) -> Vec<Binding> + 'static) -> Self {
        let prelude = "layout(local_size_x = 64) in;
            layout(binding = 0) buffer Data { uint data[]; };
            #define i gl_LocalInvocationIndex\n";
        Self::new(id, Stage::Compute, &format!("{prelude}{source}"), move |gpu, shader, faulty| {
            let all = [vec![gpu.zeroed::<u32>(64).storage()], bindings(gpu, faulty)].concat();
            gpu.compute(shader).bind(all).run([1, 1, 1]);
        })
    }

    fn plain(id: &'static str, source: &str) -> Self {
        Self::compute(id, source, |_, _| Vec::new())
    }

    fn saying(self, words: &'static [&'static str]) -> Self {
        Self { words, ..self }
    }

    fn shader(&self, faulty: bool) -> Spirv {
        let mut parts = self.source.split("${");
        let first = parts.next().unwrap().to_owned();
        let source = parts.fold(first, |source, part| {
            let (choice, rest) = part.split_once('}').unwrap();
            source + choice.split('~').nth(usize::from(!faulty)).unwrap() + rest
        });
        if !source.starts_with("OpCapability") {
            return Spirv::with_lines(self.stage, &source);
        }
        let numbered = |(number, line): (u32, &str)| match line.strip_suffix("// here") {
            Some(line) => format!("OpLine %file {number} 0\n{line}\n"),
            None => format!("{line}\n"),
        };
        Spirv::assemble(SpirvVersion::V1_6, &(1..).zip(source.lines()).map(numbered).collect::<String>())
    }

    fn findings(&self, gpu: &Gpu, faulty: bool) -> Vec<Message> {
        (self.run)(gpu, &self.shader(faulty), faulty);
        gpu.take_messages().into_iter().filter(Message::is_validation_error).collect()
    }

    fn is_answered_by(&self, finding: &Message) -> bool {
        let names_line = |label: &str, mark: &str| {
            let Some(index) = self.source.lines().position(|line| line.ends_with(mark)) else {
                return mark != "// here";
            };
            finding.text.lines().any(|line| line.starts_with(label) && line.ends_with(&format!(":{}", index + 1)))
        };
        finding.id == self.id
            && names_line("  source: ", "// here")
            && names_line("  other source: ", "// other")
            && self.words.iter().all(|word| finding.text.contains(word))
    }

    fn check(&self, gpu: &Gpu) -> Result<(), String> {
        let (faulty, mended) = (self.findings(gpu, true), self.findings(gpu, false));
        let is_right = faulty.iter().any(|finding| self.is_answered_by(finding)) && mended.is_empty();
        is_right
            .then_some(())
            .ok_or_else(|| format!("{}\n{}\nfaulty: {faulty:#?}\nmended: {mended:#?}", self.id, self.source))
    }
}

/// A device with many features, but none that makes an access robust.
fn fragile_gpu() -> Gpu {
    let all = Gpu::new();
    let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut features = vk::PhysicalDeviceFeatures2::default().push_next(&mut v11).push_next(&mut v12);
    // SAFETY: the chain is well formed.
    unsafe { all.instance.get_physical_device_features2(all.physical_device, &mut features) };
    let core = features.features.robust_buffer_access(false);
    (v11.p_next, v12.p_next) = (std::ptr::null_mut(), std::ptr::null_mut());
    let mut v13 =
        vk::PhysicalDeviceVulkan13Features::default().shader_zero_initialize_workgroup_memory(true).maintenance4(true);
    let mut maintenance5 = vk::PhysicalDeviceMaintenance5FeaturesKHR::default().maintenance5(true);
    let builder = Gpu::builder().only_features(core).features(&mut v11).features(&mut v12).features(&mut v13);
    let mut matrices = vk::PhysicalDeviceCooperativeMatrixFeaturesKHR::default().cooperative_matrix(true);
    let builder = builder.extension(khr::cooperative_matrix::NAME).features(&mut matrices);
    let mut meshes = crate::mesh::features();
    let builder = builder.extension(ext::mesh_shader::NAME).features(&mut meshes);
    let mut pointers = crate::shader_extensions::Features::<1>::new(1_000_387_000);
    let builder = builder.extension(c"VK_KHR_shader_untyped_pointers").features(&mut pointers);
    builder.extension(khr::maintenance5::NAME).features(&mut maintenance5).build()
}

fn check_all(cases: fn() -> Vec<Case>) {
    let runs = apart([&["--check"]], || {
        let gpu = fragile_gpu();
        let faults: Vec<String> = cases().iter().filter_map(|case| case.check(&gpu).err()).collect();
        assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    });
    // The findings make the command fail, though the program has not.
    assert!(runs.is_none_or(|[run]| run.status == Some(1)));
}

#[test]
fn accesses_out_of_range_and_bad_addresses_are_found() {
    check_all(memory::cases);
}

#[test]
fn races_uninitialised_reads_and_divergent_barriers_are_found() {
    check_all(workgroups::cases);
}

#[test]
fn wrong_descriptors_and_images_are_found() {
    check_all(descriptors::cases);
}

#[test]
fn faults_of_graphics_stages_are_found() {
    check_all(stages::cases);
}

#[test]
fn faults_of_task_and_mesh_shaders_are_found() {
    check_all(meshes::cases);
}

#[test]
fn faults_of_cooperative_matrices_are_found() {
    check_all(matrices::cases);
}

#[test]
fn every_rule_that_depends_on_run_time_values_has_a_case() {
    let cases: Vec<Case> =
        [memory::cases, workgroups::cases, descriptors::cases, stages::cases, meshes::cases, matrices::cases]
            .iter()
            .flat_map(|it| it())
            .collect();
    // Another test holds this page to the validator's table.
    let rows =
        include_str!("../../../../docs/validation-rules.md").lines().filter(|row| row.contains("| Run-time values |"));
    let vuid = |row: &'static str| row.split('`').nth(1).unwrap();
    let (undetected, detected): (Vec<&str>, Vec<&str>) = rows.partition(|row| row.contains("Not detected"));
    assert_eq!(
        undetected.into_iter().map(vuid).collect::<Vec<_>>(),
        ["VUID-RuntimeSpirv-MeshEXT-09218", "VUID-RuntimeSpirv-None-06287"]
    );
    assert!(!detected.is_empty());
    for vuid in detected.into_iter().map(vuid) {
        let of_rays =
            vuid == HIDDEN_VERTICES || FAULTS.iter().any(|&(id, words, _)| id == vuid || words.contains(vuid));
        let elsewhere = cases.iter().any(|case| case.id == vuid || case.words.contains(&vuid));
        assert!(of_rays || elsewhere, "{vuid} has no case");
    }
}
