//! Streams and events.

use super::registry::with_context;
use super::{Out, export, put};
use crate::driver::{Handle, new_handle};

const EVENT_DISABLE_TIMING: u32 = 2;

export! {
    /// A priority is a hint, and orders nothing.
    fn cuStreamCreateWithPriority(stream: Out<Handle>, flags: u32, _priority: i32) {
        with_context(|context| {
            context.check_health()?;
            let handle = new_handle();
            context.queue.create_stream(handle, flags);
            put(stream, handle)
        })
    }

    fn cuStreamDestroy_v2(stream: Handle) {
        with_context(|context| context.queue.destroy_stream(stream))
    }

    fn cuStreamSynchronize(stream: Handle) {
        with_context(|context| context.synchronize_stream(stream))
    }

    fn cuStreamQuery(stream: Handle) {
        with_context(|context| context.queue.tail(stream).and_then(|goals| context.query(&goals)))
    }

    fn cuStreamWaitEvent(stream: Handle, event: Handle, _flags: u32) {
        with_context(|context| context.last_record(event)?.map_or(Ok(()), |id| context.queue.wait_for(stream, id)))
    }

    fn cuEventCreate(event: Out<Handle>, flags: u32) {
        with_context(|context| put(event, context.create_event(flags & EVENT_DISABLE_TIMING == 0)))
    }

    fn cuEventDestroy_v2(event: Handle) {
        with_context(|context| context.destroy_event(event))
    }

    fn cuEventRecord(event: Handle, stream: Handle) {
        with_context(|context| context.record_event(event, stream))
    }

    fn cuEventSynchronize(event: Handle) {
        with_context(|context| context.last_record(event).and_then(|id| context.wait(id.as_slice())))
    }

    fn cuEventQuery(event: Handle) {
        with_context(|context| context.last_record(event).and_then(|id| context.query(id.as_slice())))
    }

    fn cuEventElapsedTime(milliseconds: Out<f32>, start: Handle, end: Handle) {
        with_context(|context| put(milliseconds, context.elapsed(start, end)?))
    }
}
