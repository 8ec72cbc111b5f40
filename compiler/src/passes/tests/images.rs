//! The passes on image instructions.

use super::*;
use crate::abi::*;
use crate::ir::BindingId;
use crate::passes::{batch_images, dead_code, inline_images};
use std::mem::offset_of;

fn read_texel<'b>(b: &'b Builder, x: Expr<'b>, binding: Option<BindingId>) -> Expr<'b> {
    let op = ImageOp {
        kind: ImageKind::Read,
        dim: ImageDim::D1,
        lod: LodMode::Base,
        component: 0,
        arrayed: false,
        compare: false,
        offset: false,
        min_lod: false,
        multisampled: false,
    };
    let (view, null) = (b.region(Region::Tables), b.constant(Ty::I64, 0));
    let operands = 1 << (offset_of!(ImageCall, coordinates) / size_of::<Lanes>());
    b.op(Op::Image { op, operands, ty: Ty::I32, binding }, &[view, null, x])
}

#[test]
fn batch_images_gives_independent_reads_one_barrier() {
    let mut program = program([64, 1, 1], |b| {
        let sum = read_texel(b, lane(b), None) + read_texel(b, lane(b) + 1, None);
        keep(read_texel(b, sum, None));
    });
    check_program("batch_images", &mut program, batch_images::run);
    let requests = |ops: &[Op]| ops.iter().filter(|op| matches!(op, Op::ImageRequest { .. })).count();
    let rounds: Vec<usize> = ops(&program.function.body).split(|op| *op == Op::Barrier).map(requests).collect();
    assert_eq!(rounds, [2, 1, 0]);
}

#[test]
fn inline_images_leaves_only_the_read_whose_view_has_no_class() {
    let mut program =
        program([64, 1, 1], |b| (0..2).for_each(|binding| keep(read_texel(b, lane(b), Some(BindingId(binding))))));
    let view = ViewClass {
        bytes: 2,
        numeric: Numeric::Sint,
        channels: [(0, 8), (8, 8), (0, 0), (0, 0)].map(|(offset, bits)| Channel { offset, bits }),
        components: [true, true, false, false],
        kernel: Kernel::Codec,
        swizzle: Swizzle::IDENTITY,
        has_one_level: true,
    };
    check_program("inline_images", &mut program, |program| {
        assert!(inline_images::run(program, &[Some(view), None].map(|view| Classes { view, sampler: None })));
        dead_code::run(&mut program.function);
    });
    assert_eq!(count(&program.function.body, |op| matches!(op, Op::Image { .. })), 1);
}
