//! Black-box tests of the built driver. They are one program, to keep link time low.

mod blocks;
mod composites;
mod control_flow;
mod fragment;
mod harness;
mod loader;
mod maths;
mod output;
mod precision;
mod queue;
mod random_programs;
mod raster;
mod sampling;
mod subgroups;
mod survival;
mod transfer;
mod wgsl;
mod workgroups;
