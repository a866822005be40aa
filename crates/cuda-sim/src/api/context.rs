//! Context management.

use super::registry::{self, DeviceId, with_context};
use super::{Out, export, put};
use crate::driver::{Context, Handle};
use crate::error::Code;

export! {
    fn cuDevicePrimaryCtxRetain(context: Out<Handle>, device: DeviceId) {
        put(context, registry::retain_primary(device)?)
    }

    fn cuDevicePrimaryCtxRelease_v2(device: DeviceId) {
        registry::release_primary(device)
    }

    fn cuDevicePrimaryCtxReset_v2(device: DeviceId) {
        registry::reset_primary(device)
    }

    fn cuCtxCreate_v2(context: Out<Handle>, _flags: u32, device: DeviceId) {
        put(context, registry::create_context(device)?)
    }

    fn cuCtxDestroy_v2(context: Handle) {
        registry::destroy_context(context)
    }

    fn cuCtxGetCurrent(context: Out<Handle>) {
        put(context, registry::current())
    }

    fn cuCtxSetCurrent(context: Handle) {
        registry::set_current(context);
        Ok(())
    }

    fn cuCtxPushCurrent_v2(context: Handle) {
        registry::push(context);
        Ok(())
    }

    fn cuCtxPopCurrent_v2(context: Out<Handle>) {
        match registry::pop() {
            0 => Err(Code::InvalidContext.into()),
            popped => context.map_or(Ok(()), |context| put(Some(context), popped)),
        }
    }

    fn cuCtxGetDevice(device: Out<DeviceId>) {
        put(device, registry::current_device()?)
    }

    fn cuCtxSynchronize() {
        with_context(Context::synchronize)
    }
}
