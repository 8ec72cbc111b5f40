//! `VK_EXT_shader_replicated_composites`.

use super::{Kernel, gpu_with};
use crate::harness::check_module;

#[test]
fn every_part_of_a_replicated_composite_is_its_operand() {
    let gpu = gpu_with::<1>(c"VK_EXT_shader_replicated_composites", 1_000_564_000);
    // The longer array stays in memory.
    for length in [5, 700] {
        let globals = &format!(
            "%length = OpSpecConstant %u32 {length} / %v2u32 = OpTypeVector %u32 2
             %list = OpTypeArray %v2u32 %length / %twins = OpTypeStruct %list %list
             %to_twins = OpTypePointer Private %twins / %to_own = OpTypePointer Private %u32
             %own = OpVariable %to_twins Private
             %seven = OpSpecConstantOp %u32 IAdd %n3 %n4 / %pair = OpSpecConstantComposite %v2u32 %n9 %seven
             %sevens = OpSpecConstantCompositeReplicateEXT %v3u32 %seven
             %third = OpSpecConstantOp %u32 CompositeExtract %sevens 2
             %pairs = OpSpecConstantCompositeReplicateEXT %list %pair
             %both = OpSpecConstantCompositeReplicateEXT %twins %pairs
             %deep = OpSpecConstantOp %u32 CompositeExtract %both 1 4 0
             %fives = OpConstantCompositeReplicateEXT %v3u32 %n5"
        );
        let pick = "OpStore %own %whole / %at = OpUMod %u32 %x %length / %side = OpUMod %u32 %i %n2
            %p = OpAccessChain %to_own %own %n1 %at %side / %y = OpLoad %u32 %p";
        let built = "%v = OpCompositeConstruct %v2u32 %i %x / %row = OpCompositeConstructReplicateEXT %list %v
            %whole = OpCompositeConstructReplicateEXT %twins %row";
        let vectors = "%xs = OpCompositeConstructReplicateEXT %v3u32 %x / %products = OpIMul %v3u32 %xs %fives
            %last = OpCompositeExtract %u32 %products 2 / %sum = OpIAdd %u32 %last %third / %y = OpIMul %u32 %sum %deep";
        let check = |body: &str, reference: fn(u32, u32) -> u32| {
            let head = "OpCapability ReplicatedCompositesEXT / OpExtension \"SPV_EXT_replicated_composites\"";
            let kernel = Kernel { head, listed: "%own", globals, body, ..Kernel::default() };
            check_module(&gpu, &format!("{length} elements, {body}"), &kernel.assemble(), reference);
        };
        check(&format!("%whole = OpCopyObject %twins %both / {pick}"), |i, _| [9, 7][i as usize % 2]);
        check(&format!("{built} / {pick}"), |i, x| [i, x][i as usize % 2]);
        check(vectors, |_, x| x.wrapping_mul(5).wrapping_add(7).wrapping_mul(9));
    }
}
