//! The C functions of the CUDA driver API.
//!
//! Handles cross the boundary as pointer-sized numbers, and results through `Out`. Callers keep the
//! contracts that NVIDIA documents for each function, which is what every `SAFETY` comment here cites.

mod context;
mod device;
mod memory;
mod module;
mod registry;
mod stream;
#[cfg(test)]
mod tests;

use std::ffi::{CStr, c_char};
use std::io::Write;
use std::mem::MaybeUninit;

use crate::error::{Code, Result};

/// A pointer to a result.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

fn put<T>(out: Out<T>, value: T) -> Result {
    out.ok_or(Code::InvalidValue)?.write(value);
    Ok(())
}

/// # Safety
/// `text` is null or a C string that outlives the result.
unsafe fn string<'a>(text: *const c_char) -> Result<&'a str> {
    // SAFETY: promised by the caller.
    let text = (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) });
    text.and_then(|text| text.to_str().ok()).ok_or_else(|| Code::InvalidValue.because("expected text"))
}

/// Turns an outcome into a `CUresult`, and explains a mistake on standard error. One that is made in giving
/// something back ends the process.
fn status(function: &str, call: impl FnOnce() -> Result) -> u32 {
    let Err(error) = call() else { return 0 };
    if !error.message.is_empty() {
        _ = writeln!(std::io::stderr(), "cuda-sim: {function}: {}", error.message);
        // Programs make these calls in destructors, where a status has nobody to go to.
        if ["Free", "Destroy", "Unload", "Release"].iter().any(|verb| function.contains(verb)) {
            std::process::abort();
        }
    }
    error.code as u32
}

/// Exports functions whose bodies give a `Result`.
macro_rules! export {
    ($($(#[$attribute:meta])* fn $name:ident($($parameter:ident: $ty:ty),* $(,)?) $body:block)*) => {$(
        $(#[$attribute])*
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name($($parameter: $ty),*) -> u32 {
            super::status(stringify!($name), || $body)
        }
    )*};
}
use export;
