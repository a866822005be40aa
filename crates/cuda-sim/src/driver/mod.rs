//! Devices, contexts and streams, in safe Rust apart from the copies that touch the caller's memory.

mod context;
mod device;
mod host;
mod module;
mod queue;
mod settings;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use context::{Context, Work};
pub use device::Device;
pub use host::HostRange;
pub use module::Function;
pub use queue::NULL_STREAM;
pub use settings::Settings;

/// A panic in the driver aborts the process, so a lock is poisoned only by a test that has already failed.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A number that no other context, stream, event, module or function of the process has.
pub type Handle = usize;

pub fn new_handle() -> Handle {
    use std::sync::atomic::{AtomicUsize, Ordering};
    // The driver API gives a meaning to the streams 0, 1 and 2.
    static NEXT: AtomicUsize = AtomicUsize::new(16);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
