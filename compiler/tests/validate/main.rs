//! Tests of the validator. They need `spirv-as`, `spirv-opt`, `spirv-val` and `glslangValidator`.

mod assembly;
mod case;
mod corpus;
mod exercise;
mod limits;
mod listing;
mod messages;
mod mutants;
mod mutate;
#[path = "../../../tests/src/newer_spirv.rs"]
mod newer_spirv;
mod rule_list;
mod rules;
mod seeds;
mod tools;
