//! The driver's functions, and what their statuses mean.
//!
//! `cust` calls most of them. The engine calls those itself that `cust` lacks, or whose flags or statuses it
//! loses. In a build from this workspace nothing links the driver: the functions are defined here, and load it
//! when first called. So the program starts on a machine that has none.

use std::ffi::{CStr, c_char, c_void};

use cust::error::{CudaError, CudaResult};

use crate::{Error, ErrorKind, Result};

/// A `CUresult`. Not an enum, since a newer driver has more of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
#[must_use]
pub(super) struct Status(u32);

impl Status {
    pub const SUCCESS: Self = Self(0);
    pub const OUT_OF_MEMORY: Self = Self(2);

    pub fn check(self) -> Result<(), Self> {
        if self == Self::SUCCESS { Ok(()) } else { Err(self) }
    }

    /// What the user can do about it, where the driver's own words do not say.
    fn advice(self) -> Option<&'static str> {
        Some(match self.0 {
            34 => "the libcuda.so.1 that was loaded is the toolkit's stub, and not the driver",
            46 | 216 => {
                "the GPU is busy: another process has it in exclusive mode, or it is closed to compute jobs"
            }
            221 | 223 => {
                "the driver's compiler for PTX, libnvidia-ptxjitcompiler, is missing or switched off"
            }
            222 => "the NVIDIA driver is too old for the kernels' PTX, and needs an update",
            _ => return None,
        })
    }

    pub fn error(self, action: &str) -> Error {
        match self.0 {
            2 => return cannot(action, CudaError::OutOfMemory),
            719 => return cannot(action, CudaError::LaunchFailed),
            _ => {}
        }
        let mut text = std::ptr::null();
        // SAFETY: it writes one pointer, which on success leads to a static C string.
        let own = || unsafe {
            (cuGetErrorString(self, &raw mut text) == Self::SUCCESS)
                .then(|| CStr::from_ptr(text).to_string_lossy())
        };
        let cause = self.advice().map(Into::into).or_else(own).unwrap_or("the driver fails".into());
        unusable(&format!("cannot {action}: {cause} (CUDA error {})", self.0))
    }
}

/// Turns the driver's status into an error that says what could not be done.
pub(super) trait Driven<T> {
    fn or_cannot(self, action: &str) -> Result<T>;
}

impl Driven<()> for Status {
    fn or_cannot(self, action: &str) -> Result<()> {
        self.check().map_err(|status| status.error(action))
    }
}

impl<T> Driven<T> for CudaResult<T> {
    fn or_cannot(self, action: &str) -> Result<T> {
        self.map_err(|cause| cannot(action, cause))
    }
}

fn cannot(action: &str, cause: CudaError) -> Error {
    unusable(&format!("cannot {action}: {} ({cause:?})", cause.to_string().trim_matches('"')))
}

pub(super) fn unusable(cause: &str) -> Error {
    Error::new(ErrorKind::Device, format!("{cause}; --engine cpu needs no GPU"))
}

/// Finds and starts the driver.
pub(super) fn start() -> Result<()> {
    #[cfg(loads_driver)]
    loading::check()?;
    // SAFETY: it takes no pointer.
    unsafe { cuInit(0) }.or_cannot("find a GPU")
}

#[cfg(loads_driver)]
mod loading {
    use std::sync::LazyLock;

    use libloading::Library;

    use crate::Result;

    const NAME: &str = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };

    // SAFETY: loading the driver runs nothing but what linking it would.
    static DRIVER: LazyLock<Option<Library>> = LazyLock::new(|| unsafe { Library::new(NAME) }.ok());

    pub fn check() -> Result<()> {
        match *DRIVER {
            Some(_) => Ok(()),
            None => Err(super::unusable(&format!(
                "cannot find a GPU: the NVIDIA driver, {NAME}, is not installed"
            ))),
        }
    }

    /// # Safety
    ///
    /// `F` must be the type of the driver's function `name`.
    pub unsafe fn find<F: Copy>(name: &str) -> Option<F> {
        // SAFETY: the caller answers for the type, and the library is never unloaded.
        unsafe { DRIVER.as_ref()?.get::<F>(name.as_bytes()) }.ok().map(|function| *function)
    }
}

/// Declares the functions, or defines them to call those of the driver. One that an old driver lacks answers
/// "not supported".
macro_rules! functions {
    ($(fn $name:ident($($input:ident: $type:ty),*);)+) => {$(
        #[cfg(not(loads_driver))]
        unsafe extern "C" {
            #[allow(dead_code, reason = "cust may be the only caller")]
            pub(super) fn $name($($input: $type),*) -> Status;
        }

        #[cfg(loads_driver)]
        #[unsafe(no_mangle)]
        pub(super) unsafe extern "C" fn $name($($input: $type),*) -> Status {
            type Function = unsafe extern "C" fn($($type),*) -> Status;
            static FUNCTION: std::sync::OnceLock<Option<Function>> = std::sync::OnceLock::new();
            // SAFETY: this is the function's signature, and the caller keeps its contract.
            unsafe {
                let function = FUNCTION.get_or_init(|| loading::find(stringify!($name)));
                function.map_or(Status(801), |function| function($($input),*))
            }
        }

        // Exported, it would stand in for the driver's own in other libraries of the process.
        #[cfg(all(loads_driver, target_os = "linux"))]
        std::arch::global_asm!(concat!(".hidden ", stringify!($name)));
    )+};
}

/// A context, a stream, an event, a module, a function or a pool of memory.
pub(super) type Handle = *mut c_void;

/// A `CUmemPoolProps`.
#[repr(C)]
pub(super) struct PoolProperties {
    pub kind: u32,
    pub shareable_as: u32,
    pub location_kind: u32,
    pub device: i32,
    pub rest: [u64; 9],
}

functions! {
    fn cuInit(flags: u32);
    fn cuGetErrorString(status: Status, text: *mut *const c_char);
    fn cuDeviceGet(device: *mut i32, ordinal: i32);
    fn cuDeviceGetAttribute(value: *mut i32, attribute: u32, device: i32);
    fn cuDeviceGetName(name: *mut c_char, len: i32, device: i32);
    fn cuDevicePrimaryCtxRetain(context: *mut Handle, device: i32);
    fn cuDevicePrimaryCtxRelease_v2(device: i32);
    fn cuCtxGetCurrent(context: *mut Handle);
    fn cuCtxSetCurrent(context: Handle);
    fn cuModuleLoadData(module: *mut Handle, image: *const c_char);
    fn cuModuleGetFunction(function: *mut Handle, module: Handle, name: *const c_char);
    fn cuModuleUnload(module: Handle);
    fn cuLaunchKernel(
        function: Handle, blocks: u32, blocks_y: u32, blocks_z: u32, threads: u32, threads_y: u32, threads_z: u32,
        shared_bytes: u32, stream: Handle, arguments: *mut *mut c_void, extra: *mut *mut c_void
    );
    fn cuStreamCreateWithPriority(stream: *mut Handle, flags: u32, priority: i32);
    fn cuStreamDestroy_v2(stream: Handle);
    fn cuStreamQuery(stream: Handle);
    fn cuStreamSynchronize(stream: Handle);
    fn cuStreamWaitEvent(stream: Handle, event: Handle, flags: u32);
    fn cuEventCreate(event: *mut Handle, flags: u32);
    fn cuEventDestroy_v2(event: Handle);
    fn cuEventElapsedTime(milliseconds: *mut f32, start: Handle, end: Handle);
    fn cuEventRecord(event: Handle, stream: Handle);
    fn cuEventSynchronize(event: Handle);
    fn cuMemGetInfo_v2(free: *mut usize, total: *mut usize);
    fn cuMemAlloc_v2(address: *mut u64, len: usize);
    fn cuMemFree_v2(address: u64);
    fn cuMemPoolCreate(pool: *mut Handle, properties: *const PoolProperties);
    fn cuMemPoolDestroy(pool: Handle);
    fn cuMemAllocFromPoolAsync(address: *mut u64, len: usize, pool: Handle, stream: Handle);
    fn cuMemHostAlloc(start: *mut *mut u8, len: usize, flags: u32);
    fn cuMemHostGetDevicePointer_v2(address: *mut u64, start: *mut u8, flags: u32);
    fn cuMemFreeHost(start: *mut u8);
    fn cuMemcpyHtoDAsync_v2(to: u64, from: *const u8, len: usize, stream: Handle);
    fn cuMemcpyDtoHAsync_v2(to: *mut u8, from: u64, len: usize, stream: Handle);
    fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, len: usize, stream: Handle);
    fn cuMemsetD8Async(to: u64, byte: u8, len: usize, stream: Handle);
}
