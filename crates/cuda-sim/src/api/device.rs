//! Initialisation, errors and the device's properties.

use std::ffi::c_char;

use super::registry::{self, DeviceId};
use super::{Out, export, put, string};
use crate::driver::Settings;
use crate::error::{self, Code, Result, fail};
use crate::v100;

/// By it, a program can tell that times on this device are not a GPU's.
const NAME: &str = "cuda-sim (simulated V100)";

export! {
    /// Not part of CUDA: gives the calling thread a device of its own, as `README.md` describes.
    fn cuSimConfigure(settings: *const c_char) {
        // SAFETY: the caller passes null or a C string.
        let settings = (!settings.is_null()).then(|| unsafe { string(settings) }.and_then(Settings::parse));
        registry::configure(settings.transpose()?)
    }

    fn cuInit(_flags: u32) {
        registry::initialize()
    }

    fn cuDriverGetVersion(version: Out<i32>) {
        put(version, 12_000)
    }

    fn cuGetErrorString(code: u32, text: Out<*const c_char>) {
        // A stub fails in every function.
        if registry::visible_device().is_err_and(|error| error.code == Code::StubLibrary) {
            return Err(Code::StubLibrary.into());
        }
        put(text, error::describe(code).ok_or(Code::InvalidValue)?.as_ptr())
    }

    fn cuDeviceGetCount(count: Out<i32>) {
        registry::visible_device()?;
        put(count, 1)
    }

    fn cuDeviceGet(device: Out<DeviceId>, ordinal: i32) {
        let id = registry::visible_device()?;
        if ordinal == 0 { put(device, id) } else { Err(Code::InvalidDevice.into()) }
    }

    fn cuDeviceGetName(name: *mut u8, capacity: i32, device: DeviceId) {
        registry::device(device)?;
        let room = usize::try_from(capacity).ok().and_then(|bytes| bytes.checked_sub(1)).ok_or(Code::InvalidValue)?;
        let len = NAME.len().min(room);
        // SAFETY: the caller's buffer has `capacity` bytes, which is more than `len`.
        unsafe {
            name.copy_from_nonoverlapping(NAME.as_ptr(), len);
            name.add(len).write(0);
        }
        Ok(())
    }

    fn cuDeviceTotalMem_v2(bytes: Out<usize>, device: DeviceId) {
        put(bytes, registry::device(device)?.settings.memory)
    }

    fn cuDeviceGetAttribute(value: Out<u32>, which: u32, device: DeviceId) {
        put(value, attribute(which, &registry::device(device)?.settings)?)
    }
}

/// The value of a `CUdevice_attribute`.
fn attribute(which: u32, settings: &Settings) -> Result<u32> {
    Ok(match which {
        1 => v100::MAX_THREADS_PER_BLOCK,
        2..=4 => v100::MAX_BLOCK[which as usize - 2],
        5..=7 => v100::MAX_GRID[which as usize - 5],
        8 => v100::SHARED_PER_BLOCK as u32,
        9 => 64 << 10,          // constant memory
        10 => 32,               // warp size
        12 | 82 => 64 << 10,    // registers per block and per multiprocessor
        13 => 1_530_000,        // clock in kHz
        15 | 19 | 31 | 41 => 1, // overlapping copies, mapped host memory, concurrent kernels, unified addressing
        16 => v100::MULTIPROCESSORS,
        17 | 18 | 20 => 0, // run-time limit, integrated, compute mode
        36 => 877_000,     // memory clock in kHz
        37 => 4096,        // memory bus width
        38 => 6 << 20,     // L2 cache
        39 => v100::MAX_THREADS_PER_MULTIPROCESSOR,
        40 => 2, // copy engines
        75 => settings.capability / 10,
        76 => settings.capability % 10,
        81 | 97 => v100::SHARED_PER_MULTIPROCESSOR as u32, // and what a block can opt in to
        106 => v100::MAX_BLOCKS_PER_MULTIPROCESSOR,
        115 => settings.has_pools.into(),
        _ => fail!(NotSupported, "device attribute {which} is not simulated"),
    })
}
