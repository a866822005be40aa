//! The C functions, as a program calls them.

use std::ffi::CStr;
use std::mem::MaybeUninit;

use super::Out;
use super::context::*;
use super::device::*;
use super::memory::*;
use super::module::*;
use crate::error::Code;

/// The result of a call that has to succeed.
#[track_caller]
fn get<T>(call: impl FnOnce(Out<T>) -> u32) -> T {
    let mut result = MaybeUninit::uninit();
    assert_eq!(call(Some(&mut result)), 0);
    // SAFETY: a call that succeeds has written its result.
    unsafe { result.assume_init() }
}

/// Gives the thread a device of its own, and makes its primary context current.
fn start(settings: &CStr) -> (i32, usize) {
    // SAFETY: the pointers come from references.
    unsafe {
        assert_eq!([cuSimConfigure(settings.as_ptr()), cuInit(0)], [0; 2]);
        let device = get(|out| cuDeviceGet(out, 0));
        let context = get(|out| cuDevicePrimaryCtxRetain(out, device));
        assert_eq!(cuCtxSetCurrent(context), 0);
        (device, context)
    }
}

fn allocate(len: usize) -> u32 {
    // SAFETY: the pointer comes from a reference.
    unsafe { cuMemAlloc_v2(Some(&mut MaybeUninit::uninit()), len) }
}

#[test]
fn a_test_can_ask_for_no_device_or_an_old_one() {
    // SAFETY: the pointers come from references.
    unsafe {
        assert_eq!(cuSimConfigure(c"DEVICES=0".as_ptr()), 0);
        assert_eq!(cuInit(0), Code::NoDevice as u32);
        let (device, _) = start(c"CAPABILITY=6.1");
        assert_eq!([75, 76].map(|which| get(|out| cuDeviceGetAttribute(out, which, device))), [6, 1]);
    }
}

#[test]
fn settings_follow_the_context_and_leave_other_devices_alone() {
    let (_, small) = start(c"MEMORY=100");
    let other_thread = move || {
        assert_eq!(allocate(1), Code::InvalidContext as u32);
        start(c"");
        assert_eq!(allocate(101), 0);
        // SAFETY: it takes no pointer.
        unsafe { cuCtxSetCurrent(small) };
        assert_eq!(allocate(60), 0);
    };
    std::thread::spawn(other_thread).join().unwrap();
    assert_eq!(allocate(60), Code::OutOfMemory as u32);
}

#[test]
fn the_last_release_destroys_the_primary_context() {
    let (device, _) = start(c"MEMORY=100");
    assert_eq!(allocate(100), 0);
    // SAFETY: the pointer comes from a reference.
    unsafe {
        assert_eq!(cuDevicePrimaryCtxRelease_v2(device), 0);
        assert_eq!(allocate(100), Code::InvalidContext as u32);
        get(|out| cuDevicePrimaryCtxRetain(out, device));
    }
    assert_eq!(allocate(100), 0);
}

#[test]
fn a_fill_repeats_its_element_and_must_be_aligned_for_it() {
    start(c"");
    let mut bytes = [0u8; 8];
    // SAFETY: the copy writes eight bytes to `bytes`.
    unsafe {
        let buffer = get(|out| cuMemAlloc_v2(out, 8));
        assert_eq!([cuMemsetD32_v2(buffer, 0x0403_0201, 2), cuMemsetD8_v2(buffer + 3, 9, 2)], [0; 2]);
        assert_eq!(cuMemsetD16_v2(buffer + 1, 0, 1), Code::InvalidValue as u32);
        assert_eq!(cuMemcpyDtoH_v2(bytes.as_mut_ptr(), buffer, 8), 0);
    }
    assert_eq!(bytes, [1, 2, 3, 9, 9, 2, 3, 4]);
}

#[test]
fn a_kernel_gets_its_arguments_and_can_opt_in_to_more_shared_memory() {
    let text = c".version 7.0 .target sm_70 .address_size 64
        .visible .global .u32 result;
        .visible .entry k(.param .u8 small, .param .align 8 .b8 pair[16]) {
            .reg .b32 %r<3>;
            ld.param.u8 %r0, [small]; ld.param.u32 %r1, [pair+8]; mov.u32 %r2, %dynamic_smem_size;
            mad.lo.u32 %r0, %r0, %r1, %r2; st.global.u32 [result], %r0;
        }";
    start(c"");
    let (small, pair, mut result) = (3u8, [0u64, 5], [0; 4]);
    let arguments = [&raw const small, pair.as_ptr().cast()];
    // SAFETY: the arguments match the kernel's parameters, and `result` has the four bytes that are copied.
    unsafe {
        let module = get(|out| cuModuleLoadData(out, text.as_ptr()));
        let function = get(|out| cuModuleGetFunction(out, module, c"k".as_ptr()));
        let launch = || cuLaunchKernel(function, 1, 1, 1, 1, 1, 1, 60_000, 0, arguments.as_ptr(), 0);
        assert_eq!(launch(), Code::InvalidValue as u32);
        assert_eq!(cuFuncSetAttribute(function, 8, 100_000), Code::InvalidValue as u32);
        assert_eq!([cuFuncSetAttribute(function, 8, 60_000), launch()], [0; 2]);
        let global = get(|out| cuModuleGetGlobal_v2(out, None, module, c"result".as_ptr()));
        assert_eq!([cuMemcpyDtoH_v2(result.as_mut_ptr(), global, 4), cuModuleUnload(module)], [0; 2]);
        assert_eq!(launch(), Code::InvalidHandle as u32);
    }
    assert_eq!(u32::from_le_bytes(result), 60_015);
}

#[test]
fn a_mistake_in_giving_back_ends_the_process() {
    const IS_CHILD: &str = "FREES_TWICE";
    if std::env::var_os(IS_CHILD).is_some() {
        start(c"");
        // SAFETY: the pointer comes from a reference.
        let address = get(|out| unsafe { cuMemAlloc_v2(out, 8) });
        // SAFETY: it takes no pointer.
        let _as_a_destructor_would = unsafe { [cuMemFree_v2(address), cuMemFree_v2(address)] };
        return;
    }
    let mut child = std::process::Command::new(std::env::current_exe().unwrap());
    let output = child.arg("a_mistake_in_giving_back").env(IS_CHILD, "1").output().unwrap();
    assert_eq!(output.status.code(), None, "it was not ended by a signal");
    assert!(String::from_utf8_lossy(&output.stderr).contains("not the start of a live allocation"));
}
