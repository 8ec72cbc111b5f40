//! Black-box tests of the built driver. They are one program, to keep link time low.

mod binning;
mod blocks;
mod compile_command;
mod composites;
mod control_flow;
mod fragment;
mod harness;
mod lines;
mod loader;
mod maths;
mod output;
mod precision;
mod primitive_stages;
mod queue;
mod random_programs;
mod raster;
mod sampling;
mod subgroups;
mod survival;
mod transfer;
mod types;
mod validation;
mod wgsl;
mod workgroups;
