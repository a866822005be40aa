//! Streams and events.

use super::registry::with_context;
use super::{Out, export, put};
use crate::driver::{Handle, Work, new_handle};

const EVENT_DISABLE_TIMING: u32 = 2;

export! {
    fn cuStreamCreateWithPriority(stream: Out<Handle>, flags: u32, priority: i32) {
        with_context(|context| {
            context.check_health()?;
            let handle = new_handle();
            context.queue.create_stream(handle, flags, priority);
            put(stream, handle)
        })
    }

    fn cuStreamDestroy_v2(stream: Handle) {
        with_context(|context| context.queue.destroy_stream(stream))
    }

    fn cuStreamGetFlags(stream: Handle, flags: Out<u32>) {
        with_context(|context| put(flags, context.queue.stream(stream)?.flags))
    }

    fn cuStreamGetPriority(stream: Handle, priority: Out<i32>) {
        with_context(|context| put(priority, context.queue.stream(stream)?.priority))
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

    fn cuLaunchHostFunc(stream: Handle, function: extern "C" fn(usize), data: usize) {
        with_context(|context| context.submit(stream, Work::Callback(Box::new(move || function(data)))).map(drop))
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
