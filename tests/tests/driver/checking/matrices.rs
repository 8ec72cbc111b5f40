//! Loads and stores of cooperative matrices.

use super::Case;
use crate::cooperative::{WORDS, module};
use pumice_tests::*;

/// Loads a matrix at word `first` of `buffer`.
fn load(id: &'static str, first: &str, buffer: fn(&Gpu, bool) -> Binding) -> Case {
    let declarations = format!(
        "%first = OpConstant %u32 {first}\n%size = OpConstant %u32 16
         %C = OpTypeCooperativeMatrixKHR %f32 %n3 %size %size %n2"
    );
    let source = module(&declarations, "%c = OpCooperativeMatrixLoadKHR %C %p0 %n0 %stride // here");
    let case = Case::new(id, Stage::Compute, "", move |gpu, shader, faulty| {
        let [first, other] = [buffer(gpu, faulty), whole(gpu, faulty)];
        gpu.compute(shader).bind([first, other.clone(), other.clone(), other]).run([1, 1, 1]);
    });
    Case { source, ..case }
}

fn whole(gpu: &Gpu, _: bool) -> Binding {
    gpu.zeroed::<u32>(WORDS).storage()
}

pub fn cases() -> Vec<Case> {
    vec![
        load("VUID-RuntimeSpirv-OpCooperativeMatrixLoadKHR-08986", "${1 ~ 4}", whole).saying(&["multiples of 16"]),
        load("CHECK-buffer-range", "${1000 ~ 100}", whole),
        load("VUID-RuntimeSpirv-OpCooperativeMatrix-12379", "0", |gpu, faulty| {
            if faulty { Binding::unwritten(vk::DescriptorType::STORAGE_BUFFER) } else { whole(gpu, faulty) }
        }),
    ]
}
