//! Black-box tests of the built driver. They are one program, to keep link time low.

// A client of Vulkan calls C throughout.
#![allow(unsafe_code)]

mod addresses;
mod apart;
mod binning;
mod blocks;
mod calls;
mod capture;
mod checking;
mod clients;
mod commands;
mod compile_command;
mod composites;
mod control_flow;
mod cooperative;
mod descriptors;
mod endurance;
mod experiments;
mod faults;
mod fragment;
mod guest;
mod harness;
mod heap;
mod images;
mod large_memory;
mod large_values;
mod lines;
mod loader;
mod maths;
mod mesh;
mod output;
mod pipeline_cache;
mod pipelines;
mod precision;
mod primitive_stages;
mod queue;
mod random_programs;
mod raster;
mod rays;
mod run_command;
mod sampling;
mod shader_extensions;
mod subgroups;
mod subpasses;
mod survival;
mod swapchain;
mod system;
mod tiers;
mod transfer;
mod types;
mod validation;
mod variants;
mod wgsl;
mod workgroups;
