//! A small draw and dispatch under Valgrind's Memcheck.

use crate::apart::apart;
use crate::endurance::{draw_and_dispatch, shaders};
use pumice_tests::Gpu;

#[test]
fn memcheck_finds_no_error_and_no_definite_leak() {
    let valgrind = ["valgrind", "--leak-check=full", "--errors-for-leak-kinds=definite", "--show-leak-kinds=definite"];
    let runs = apart([&valgrind], || draw_and_dispatch(&Gpu::new(), &shaders(), 0x4080_c0ff));
    if let Some([run]) = runs {
        assert!(run.errors.contains("ERROR SUMMARY: 0 errors"), "{}", run.errors);
    }
}
