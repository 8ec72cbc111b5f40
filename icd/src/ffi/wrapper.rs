//! Turns a safe Rust function into a Vulkan command.

use super::{Argument, Handle};
use crate::debug::Messengers;
use crate::error::{Error, Result};
use ash::vk;
use pumice_compiler::DefaultFloatMode;
use pumice_runtime::footprint::is_host_short;
use pumice_runtime::queue::panic_message;
use std::panic::{self, AssertUnwindSafe};

/// What a command is dispatched on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

/// The first argument of a command, which tells who hears of its failure.
pub trait Dispatch: Copy {
    const SCOPE: Scope;

    /// # Safety
    /// The argument is still valid.
    unsafe fn messengers<'a>(self) -> Option<&'a Messengers> {
        None
    }

    /// Keeps the error of a command that has no way to return it.
    ///
    /// # Safety
    /// The argument is still valid.
    unsafe fn remember(self, _code: vk::Result) {}
}

impl<T> Dispatch for *const T {
    const SCOPE: Scope = Scope::Global;
}

impl<T> Dispatch for *mut T {
    const SCOPE: Scope = Scope::Global;
}

macro_rules! dispatchable {
    ($($handle:ident in $scope:ident),*) => {$(
        impl Dispatch for vk::$handle {
            const SCOPE: Scope = Scope::$scope;

            unsafe fn messengers<'a>(self) -> Option<&'a Messengers> {
                // SAFETY: the caller's promise.
                unsafe { self.resolve() }.map(|object| &*object.messengers)
            }
        }
    )*};
}

dispatchable!(Instance in Instance, PhysicalDevice in PhysicalDevice, Device in Device, Queue in Device);

impl Dispatch for vk::CommandBuffer {
    const SCOPE: Scope = Scope::Device;

    unsafe fn messengers<'a>(self) -> Option<&'a Messengers> {
        // SAFETY: the caller's promise.
        unsafe { self.resolve() }.map(|buffer| &*buffer.messengers)
    }

    unsafe fn remember(self, code: vk::Result) {
        // SAFETY: the caller's promise.
        if let Some(buffer) = unsafe { self.resolve() } {
            buffer.recorder().fail(code);
        }
    }
}

/// A type that a command returns in C.
pub trait RawOutput {
    /// Whether the command passes on the messages of the driver's threads. Every command that tells of a queue's
    /// progress returns a `VkResult`, and none that does destroys its first argument.
    const DELIVERS_MESSAGES: bool = false;

    fn failed(code: vk::Result) -> Self;
}

impl RawOutput for () {
    fn failed(_: vk::Result) {}
}

impl RawOutput for vk::Result {
    const DELIVERS_MESSAGES: bool = true;

    fn failed(code: vk::Result) -> Self {
        code
    }
}

impl RawOutput for vk::Bool32 {
    fn failed(_: vk::Result) -> Self {
        vk::FALSE
    }
}

impl RawOutput for u64 {
    fn failed(_: vk::Result) -> Self {
        0
    }
}

impl RawOutput for vk::PFN_vkVoidFunction {
    fn failed(_: vk::Result) -> Self {
        None
    }
}

/// A type that a command returns in Rust: the C type, with or without the chance of an error.
pub trait Output {
    type Raw: RawOutput;

    fn into_result(self) -> Result<Self::Raw>;
}

impl<R: RawOutput> Output for R {
    type Raw = R;

    fn into_result(self) -> Result<R> {
        Ok(self)
    }
}

impl<R: RawOutput> Output for Result<R> {
    type Raw = R;

    fn into_result(self) -> Self {
        self
    }
}

/// # Safety
/// `first` is still valid.
#[cold]
unsafe fn fail(first: impl Dispatch, command: &str, error: &Error) {
    // SAFETY: the caller's promise.
    unsafe { first.remember(error.code) };
    // Reporting uses thread-local variables, and the C library ends the process if it cannot allocate them.
    if is_host_short() {
        return;
    }
    let message = format!("{command}: {} ({:?})", error.message, error.code);
    // SAFETY: the caller's promise.
    let (messengers, none) = (unsafe { first.messengers() }, Messengers::default());
    let messengers = messengers.unwrap_or(&none);
    if error.is_routine { messengers.remark(&message) } else { messengers.error(&message) }
}

/// A type that stands for a command. Several commands may share a function, and each must fail under its own name.
pub trait Named {
    const NAME: &str;
}

/// Reading the floating-point mode takes a third as long as recording a draw. These are the most frequent commands, and
/// they only copy what they are given.
const fn may_use_floats(command: &str) -> bool {
    let mut copying = ["vkCmdBind", "vkCmdDispatch", "vkCmdDraw", "vkCmdPushConstants"].as_slice();
    while let [family, rest @ ..] = copying {
        if let Some((start, _)) = command.split_at_checked(family.len())
            && start.eq_ignore_ascii_case(family)
        {
            return false;
        }
        copying = rest;
    }
    true
}

/// A function item whose parameters are all [`Argument`]s, as the command `N`.
pub trait Function<N: Named, Arguments>: Copy {
    const SCOPE: Scope;
    /// The type of the C function.
    type Pointer: Copy;

    /// The C function, without its type.
    const ERASED: vk::PFN_vkVoidFunction;
}

macro_rules! functions {
    ($first:ident: $First:ident $(, $argument:ident: $Type:ident)*) => {
        impl<N: Named, F, R, $First $(, $Type)*> Function<N, ($First, $($Type,)*)> for F
        where
            F: Fn($First $(, $Type)*) -> R + Copy,
            R: Output,
            $First: Argument<Raw: Dispatch>,
            $($Type: Argument,)*
        {
            const SCOPE: Scope = <$First::Raw>::SCOPE;
            type Pointer = unsafe extern "system" fn($First::Raw $(, $Type::Raw)*) -> R::Raw;

            const ERASED: vk::PFN_vkVoidFunction = {
                unsafe extern "system" fn wrapper<N: Named, F, R, $First $(, $Type)*>(
                    $first: $First::Raw $(, $argument: $Type::Raw)*
                ) -> R::Raw
                where
                    F: Fn($First $(, $Type)*) -> R + Copy,
                    R: Output,
                    $First: Argument<Raw: Dispatch>,
                    $($Type: Argument,)*
                {
                    const { assert!(size_of::<F>() == 0) };
                    // SAFETY: `F` has no bytes and is `Copy`, and the table of commands has a value of it.
                    let function: F = unsafe { std::mem::zeroed() };
                    let _mode = const { may_use_floats(N::NAME) }.then(DefaultFloatMode::enter);
                    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
                        // SAFETY: these are the arguments of the current call.
                        unsafe { function($First::from_raw($first) $(, $Type::from_raw($argument))*) }.into_result()
                    }));
                    if R::Raw::DELIVERS_MESSAGES
                        // SAFETY: such a command does not destroy its first argument.
                        && let Some(messengers) = unsafe { $first.messengers() }
                    {
                        messengers.deliver_held();
                    }
                    let error = match outcome {
                        Ok(Ok(value)) => return value,
                        Ok(Err(error)) => error,
                        Err(panic) => Error::new(vk::Result::ERROR_UNKNOWN, panic_message(&*panic)),
                    };
                    // SAFETY: the commands that destroy their first argument do not fail.
                    unsafe { fail($first, N::NAME, &error) };
                    R::Raw::failed(error.code)
                }

                let pointer: Self::Pointer = wrapper::<N, F, R, $First $(, $Type)*>;
                // SAFETY: the application casts the pointer back before calling it.
                Some(unsafe { std::mem::transmute::<Self::Pointer, unsafe extern "system" fn()>(pointer) })
            };
        }

        functions!($($argument: $Type),*);
    };
    () => {};
}

functions!(a: A, b: B, c: C, d: D, e: E, g: G, h: H, i: I, j: J, k: K, l: L);
