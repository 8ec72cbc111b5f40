//! Vectors, arrays, structures and matrices.

use crate::harness::*;
use pumice_tests::*;
use std::array::from_fn;

#[test]
fn vectors_take_swizzles_and_dynamic_indices() {
    check_function(
        "uint f(uint i, uint x) {
             uvec4 v = uvec4(1, 2, 3, 4);
             v.wx = v.yz;
             v[x & 3] = 9;
             return v.wzyx[i & 3] * 10000 + v.x * 1000 + v.y * 100 + v.z * 10 + v.w;
         }",
        |i, x| {
            let mut v = [3, 2, 3, 2];
            v[(x & 3) as usize] = 9;
            v.iter().fold(v[3 - (i & 3) as usize], |digits, digit| digits * 10 + digit)
        },
    );
}

#[test]
fn nested_composites_are_copied_by_value() {
    check_function(
        "struct Inner { uvec2 pair; bool flag; };
         struct Outer { uint tag; Inner items[3]; };
         const uint PRIMES[5] = uint[](2, 3, 5, 7, 11);
         uint f(uint i, uint x) {
             Outer a;
             a.tag = PRIMES[x % 5];
             for (uint k = 0; k < 3; k++) a.items[k] = Inner(uvec2(k, k + 10), k == 1);
             Outer b = a;
             b.items[i % 3].pair.y = 12;
             return b.tag + 100 * a.items[i % 3].pair.y + 10000 * uint(a == b) + 100000 * uint(b.items[x % 3].flag);
         }",
        |i, x| {
            [2, 3, 5, 7, 11][(x % 5) as usize]
                + 100 * (i % 3 + 10)
                + 10000 * u32::from(i % 3 == 2)
                + 100000 * u32::from(x % 3 == 1)
        },
    );
}

#[test]
fn a_private_array_sorts_in_each_invocation() {
    check_function(
        "uint f(uint i, uint x) {
             uint digits[8];
             for (uint k = 0; k < 8; k++) {
                 uint digit = x >> 4 * k & 15, at = k;
                 for (; at > 0 && digits[at - 1] > digit; at--) digits[at] = digits[at - 1];
                 digits[at] = digit;
             }
             uint sorted = 0;
             for (uint k = 0; k < 8; k++) sorted = sorted << 4 | digits[k];
             return sorted;
         }",
        |_, x| {
            let mut digits: [u32; 8] = from_fn(|k| x >> (4 * k) & 15);
            digits.sort_unstable();
            digits.iter().fold(0, |sorted, digit| sorted << 4 | digit)
        },
    );
}

type Columns = [[f32; 4]; 4];

fn matrix(element: impl Fn(usize, usize) -> f32) -> Columns {
    from_fn(|column| from_fn(|row| element(column, row)))
}

/// By expansion along the first of the remaining columns.
fn determinant(m: &Columns, column: usize, rows: &[usize]) -> f32 {
    let term = |(k, &row): (usize, &usize)| {
        let minor = determinant(m, column + 1, &[&rows[..k], &rows[k + 1..]].concat());
        m[column][row] * if k % 2 == 0 { minor } else { -minor }
    };
    if rows.is_empty() { 1.0 } else { rows.iter().enumerate().map(term).sum() }
}

/// Holds a `mat4` expression of `a` and `b`, whose diagonals dominate, to `reference`.
#[track_caller]
fn check_matrix(expression: &str, reference: impl Fn(&Columns, &Columns) -> Columns) {
    let mut random = Random::new(1);
    let mut operand = || from_fn(|c| from_fn(|r| random.between(-1.0, 1.0) + if c == r { 4.0 } else { 0.0 }));
    let inputs: Vec<[Columns; 2]> = (0..10).map(|_| [operand(), operand()]).collect();
    let shader = Spirv::compute(&format!(
        "layout(local_size_x = 10) in;
         layout(binding = 0) buffer Inputs {{ mat4 inputs[][2]; }};
         layout(binding = 1) buffer Outputs {{ mat4 outputs[]; }};
         void main() {{ uint i = gl_LocalInvocationIndex; mat4 a = inputs[i][0], b = inputs[i][1]; outputs[i] = {expression}; }}"
    ));
    let expected: Vec<Columns> = inputs.iter().map(|[a, b]| reference(a, b)).collect();
    let actual: Vec<f32> = Gpu::new().run_kernel(&shader, 1, &inputs, 160);
    assert_close(&actual, expected.as_flattened().as_flattened(), 1e-4, expression);
}

#[test]
fn matrices_multiply_matrices_vectors_and_scalars() {
    let dot = |count: usize, term: &dyn Fn(usize) -> f32| (0..count).map(term).sum::<f32>();
    check_matrix("a * b - 2.0 * transpose(b)", |a, b| matrix(|c, r| dot(4, &|k| a[k][r] * b[c][k]) - 2.0 * b[r][c]));
    check_matrix("mat2x4(a) * mat4x2(b)", |a, b| matrix(|c, r| dot(2, &|k| a[k][r] * b[c][k])));
    check_matrix("outerProduct(a * b[0], b[1] * a)", |a, b| {
        matrix(|c, r| dot(4, &|k| a[k][r] * b[0][k]) * dot(4, &|k| b[1][k] * a[c][k]))
    });
}

#[test]
fn determinants_of_every_size_match_the_cofactor_expansion() {
    check_matrix("mat4(determinant(mat2(a)), determinant(mat3(a)), determinant(a), 0, b[1], b[2], b[3])", |a, b| {
        let of = |size: usize| determinant(a, 0, &[0, 1, 2, 3][..size]);
        [[of(2), of(3), of(4), 0.0], b[1], b[2], b[3]]
    });
}

#[test]
fn inverses_of_every_size_give_the_identity() {
    for size in 2..=4 {
        check_matrix(&format!("mat4(inverse(mat{size}(a)) * mat{size}(a))"), |_, _| matrix(|c, r| f32::from(c == r)));
    }
}
