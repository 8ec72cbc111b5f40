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
mod rule_list;
mod rules;
mod seeds;
mod tools;
