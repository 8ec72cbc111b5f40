//! Compiles a tree and runs it in a child process, so that wrong code that crashes or hangs can be shrunk too.

use super::lower::lower;
use super::memory::{BYTES, Contents, Memory};
use super::tree::Tree;
use crate::abi::{Bindings, Context, ImageCall};
use crate::error::Result as Compiled;
use crate::program::Program;
use crate::shader::Description;
use crate::{Dump, Interface, Listings, Scratch, Shader, Stage, Tier, backend, passes};
use std::ffi::{c_int, c_void};
use std::fmt::Write;
use std::panic::{self, AssertUnwindSafe};
use std::{io, ptr, slice};

/// A whole number of pages on any host. Each buffer ends where this many inaccessible bytes start.
const GUARD_BYTES: usize = 64 << 10;
const MAPPED_BYTES: usize = 2 * GUARD_BYTES * Memory::VISIBLE.len();
/// Room for the largest access of each invocation.
const SHARED_BYTES: u32 = 4096;
/// A program takes microseconds, so one that has used this much processor time will never end.
const HANG_SECONDS: libc::rlim_t = 1;
const STACK_BYTES: usize = 1 << 20;
const FAULTS: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "touches memory that is not there"),
    (libc::SIGBUS, "makes a bus error"),
    (libc::SIGILL, "has an illegal instruction"),
    (libc::SIGFPE, "traps in a division"),
    (libc::SIGXCPU, "does not end"),
];

fn optimize(program: &mut Program, verify: bool) {
    passes::prepare(program, verify);
    passes::finish(program, verify);
}

fn compile(mut program: Program) -> Compiled<Shader> {
    optimize(&mut program, true);
    let (bytes, code) =
        backend::generate(&program, Dump { verify: true, ..Dump::default() }, &mut Listings::default())?;
    let (interface, tables) = (program.interface, program.function.tables);
    Shader::new(
        Description { interface, code, tables, probes: None, variants: None, compile_time: Default::default() },
        &bytes,
    )
}

/// Buffers with inaccessible memory after each.
pub struct Sandbox {
    mapping: *mut u8,
    /// The address of each buffer. Shaders read it, so it must not move.
    table: Box<[*mut u8]>,
}

impl Sandbox {
    pub fn new() -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a new mapping, at an address of the kernel's choice.
        let mapping = unsafe { libc::mmap(ptr::null_mut(), MAPPED_BYTES, libc::PROT_NONE, flags, -1, 0) };
        assert_ne!(mapping, libc::MAP_FAILED, "{}", io::Error::last_os_error());
        let buffer = |index: usize| {
            let pages = mapping.wrapping_byte_add(2 * GUARD_BYTES * index);
            // SAFETY: the pages are part of the mapping.
            assert_eq!(unsafe { libc::mprotect(pages, GUARD_BYTES, libc::PROT_READ | libc::PROT_WRITE) }, 0);
            pages.cast::<u8>().wrapping_add(GUARD_BYTES - BYTES as usize)
        };
        Self { mapping: mapping.cast(), table: (0..Memory::VISIBLE.len()).map(buffer).collect() }
    }

    fn program(&self, tree: &Tree, tier: Tier) -> Program {
        Program {
            function: lower(tree, self.table.as_ptr() as u64),
            stage: Stage::Compute,
            interface: Interface { workgroup_size: tree.workgroup_size, side_effects: true, ..Interface::default() },
            lanes: tree.lanes,
            shared_bytes: SHARED_BYTES,
            shuffle: None,
            probes: None,
            tier,
        }
    }

    /// Compiles and verifies a program, for a tier that this CPU need not have.
    pub fn compile(&self, tree: &Tree, tier: Tier) -> Result<Shader, String> {
        compile(self.program(tree, tier)).map_err(|error| error.to_string())
    }

    /// Gives the buffers as the program leaves them, or says what went wrong.
    pub fn run(&self, tree: &Tree, tier: Tier, initial: &Contents) -> Result<Contents, String> {
        unsafe extern "C" fn no_images(_: *mut ImageCall, _: usize, _: u32) {}
        let shader = self.compile(tree, tier)?;
        let mut context = Context::new(Bindings::default(), no_images);
        context.count = tree.workgroups;
        for (&buffer, bytes) in self.table.iter().zip(&initial.0) {
            // SAFETY: a buffer has this many bytes, and no child is running.
            unsafe { slice::from_raw_parts_mut(buffer, BYTES as usize) }.copy_from_slice(bytes);
        }
        // SAFETY: the shader reads nothing from the context but its count, and the buffers outlive the child.
        in_child(&mut || unsafe { shader.run(&context, &mut Scratch::default()) })?;
        // SAFETY: a buffer has this many bytes, and the child has ended.
        let read = |&buffer: &*mut u8| unsafe { slice::from_raw_parts(buffer, BYTES as usize) }.to_vec();
        Ok(Contents(self.table.iter().map(read).collect()))
    }

    /// The IR as it is built, and as the passes leave it for each tier.
    pub fn listing(&self, tree: &Tree) -> String {
        let Tree { workgroups, workgroup_size, lanes, .. } = tree;
        let mut text = format!("{workgroups} workgroups of {workgroup_size:?}, lanes: {lanes:?}\n");
        writeln!(text, "{} points to {:?}", self.table.as_ptr() as u64, Memory::VISIBLE).unwrap();
        writeln!(text, "As built:\n{}", self.program(tree, Tier::Baseline).function).unwrap();
        let mut last = String::new();
        for tier in Tier::available() {
            let mut program = self.program(tree, tier);
            if panic::catch_unwind(AssertUnwindSafe(|| optimize(&mut program, false))).is_ok() {
                let listing = format!("{} lanes:\n{}", program.interface.lanes, program.function);
                writeln!(text, "For {tier}, {}", if listing == last { "the same" } else { &listing }).unwrap();
                last = listing;
            }
        }
        text
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and nothing borrows from it.
        unsafe { libc::munmap(self.mapping.cast(), MAPPED_BYTES) };
    }
}

/// Runs `work` in a process that shares this one's memory, which costs far less than a copy of it.
fn in_child(mut work: &mut dyn FnMut()) -> Result<(), String> {
    extern "C" fn end(signal: c_int) {
        // SAFETY: a signal handler may call this.
        unsafe { libc::_exit(signal) }
    }
    extern "C" fn start(work: *mut c_void) -> c_int {
        // SAFETY: the limit and the handlers are the child's own, and `work` is what `in_child` passed.
        unsafe {
            libc::setrlimit(libc::RLIMIT_CPU, &libc::rlimit { rlim_cur: HANG_SECONDS, rlim_max: HANG_SECONDS + 1 });
            for (signal, _) in FAULTS {
                libc::signal(signal, end as extern "C" fn(c_int) as libc::sighandler_t);
            }
            (*work.cast::<&mut dyn FnMut()>())();
        }
        0
    }
    let (mut stack, mut status) = (Vec::<u128>::with_capacity(STACK_BYTES / 16), 0);
    let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: this thread is suspended until the child ends, so the child may borrow its variables and thread-locals.
    unsafe {
        let child = libc::clone(start, top.cast(), flags, (&raw mut work).cast());
        assert!(child > 0 && libc::waitpid(child, &mut status, 0) == child, "{}", io::Error::last_os_error());
    }
    let signal = if libc::WIFEXITED(status) { libc::WEXITSTATUS(status) } else { libc::WTERMSIG(status) };
    match FAULTS.iter().find(|&&(fault, _)| fault == signal) {
        None if signal == 0 => Ok(()),
        None => Err(format!("the shader ends with signal {signal}")),
        Some((_, fault)) => Err(format!("the shader {fault}")),
    }
}
