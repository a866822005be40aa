//! Late and reordered work, the trace, and faults on request.

use std::collections::BTreeSet;

use super::{Scratch, assert_fails, context, module, shape};
use crate::driver::{Context, Handle, HostRange, NULL_STREAM, Settings, Work, new_handle};
use crate::error::Code::*;

const BLOCKING: u32 = 0;
const NON_BLOCKING: u32 = 1;

impl Context {
    fn new_stream(&mut self, flags: u32) -> Handle {
        let stream = new_handle();
        self.queue.create_stream(stream, flags);
        stream
    }

    fn set(&mut self, stream: Handle, to: u64, value: u32) {
        self.submit(stream, Work::Fill { to, pattern: value.to_le_bytes().into(), len: 4 }).unwrap();
    }

    fn order(&mut self, first: Handle, second: Handle) {
        let event = self.create_event(false);
        self.record_event(event, first).unwrap();
        let record = self.last_record(event).unwrap().unwrap();
        self.queue.wait_for(second, record).unwrap();
        self.destroy_event(event).unwrap();
    }
}

/// The distinct results of a program under many seeds.
fn outcomes(program: impl Fn(&mut Context) -> u32) -> Vec<u32> {
    let outcomes: BTreeSet<_> = (0..40).map(|seed| program(&mut context(&format!("SEED={seed}")))).collect();
    outcomes.into_iter().collect()
}

/// Sets a word to 1, copies it on a second stream, and sets it to 2.
fn copy_between_writes(waits_to_read: bool, waits_to_overwrite: bool) -> Vec<u32> {
    outcomes(|context| {
        let (writer, reader) = (context.new_stream(NON_BLOCKING), context.new_stream(NON_BLOCKING));
        let (from, to) = (context.zeroed(1), context.zeroed(1));
        context.set(writer, from, 1);
        if waits_to_read {
            context.order(writer, reader);
        }
        context.submit(reader, Work::Copy { to, from, len: 4 }).unwrap();
        if waits_to_overwrite {
            context.order(reader, writer);
        }
        context.set(writer, from, 2);
        context.synchronize_stream(reader).unwrap();
        context.words(to, 1).unwrap()[0]
    })
}

#[test]
fn a_missing_event_gives_a_wrong_answer() {
    assert_eq!(copy_between_writes(true, true), [1]);
    assert!(copy_between_writes(false, true).contains(&0));
    assert!(copy_between_writes(true, false).contains(&2));
}

#[test]
fn only_blocking_streams_take_turns_with_the_default_stream() {
    let program = |flags| {
        outcomes(|context| {
            let (stream, word) = (context.new_stream(flags), context.zeroed(1));
            context.set(NULL_STREAM, word, 1);
            context.set(stream, word, 2);
            context.queue.destroy_stream(stream).unwrap();
            context.words(word, 1).unwrap()[0]
        })
    };
    assert_eq!(program(BLOCKING), [2]);
    assert!(program(NON_BLOCKING).contains(&1));
}

#[test]
fn copies_of_pinned_memory_happen_late_and_those_of_pageable_memory_at_once() {
    let mut context = context("");
    let (stream, buffer) = (context.new_stream(NON_BLOCKING), context.zeroed(1));
    let mut pageable = [0u8; 2];
    for (host, early, late) in [(context.allocate_pinned(2).unwrap(), 0, 2), (pageable.as_mut_ptr(), 1, 1)] {
        // SAFETY: both buffers have two bytes, and the simulator runs copies on this thread.
        unsafe {
            host.cast::<[u8; 2]>().write([1, 0]);
            context.upload(Some(stream), buffer, HostRange::new(host, 1)).unwrap();
            host.write(2);
            context.download(Some(stream), HostRange::new(host.add(1), 1), buffer).unwrap();
            assert_eq!(host.add(1).read(), early);
            context.synchronize_stream(stream).unwrap();
            assert_eq!(host.add(1).read(), late);
        }
    }
}

#[test]
fn events_are_not_ready_until_the_host_has_waited_or_polled() {
    let mut context = context("");
    let events = [true, true, false].map(|timed| context.create_event(timed));
    assert_fails(context.elapsed(events[0], events[1]), InvalidHandle, "never recorded");
    events.iter().for_each(|&event| context.record_event(event, NULL_STREAM).unwrap());
    assert_fails(context.elapsed(events[0], events[1]), NotReady, "");
    let goals = context.queue.tails();
    assert!((0..64).any(|_| context.query(&goals).is_ok()));
    assert!(context.elapsed(events[0], events[1]).unwrap() >= 0.0);
    assert_fails(context.elapsed(events[0], events[2]), InvalidHandle, "no timing");
}

#[test]
fn the_trace_lists_what_each_operation_waits_for() {
    let file = Scratch::new();
    let mut context = context(&format!("TRACE={}", file.0.display()));
    let (a, b, word) =
        (context.new_stream(NON_BLOCKING), context.new_stream(NON_BLOCKING), context.zeroed(1));
    let function = context.kernel(&module("", "")).unwrap();
    context.set(a, word, 1);
    context.order(a, b);
    context.launch_on(function, shape(1, 1), b, word).unwrap();
    context.synchronize_stream(b).unwrap();
    context.set(a, word, 1);
    let expected = format!(
        r#"{{"id": 0, "stream": {a}, "op": "fill", "address": {word}, "bytes": 4, "after": []}}
{{"id": 1, "stream": {a}, "op": "record", "after": [0]}}
{{"id": 2, "stream": {b}, "op": "launch", "kernel": "k", "after": [1]}}
{{"id": 3, "stream": null, "op": "wait", "after": [2]}}
{{"id": 4, "stream": {a}, "op": "fill", "address": {word}, "bytes": 4, "after": [1, 3]}}
"#
    );
    assert_eq!(file.read(), expected);
}

#[test]
fn a_transfer_stays_within_its_allocation() {
    let mut context = context("");
    let buffer = context.zeroed(2);
    assert_fails(context.words(buffer + 4, 2), InvalidValue, "not within an allocation");
    assert_fails(context.memory.free(buffer + 4), InvalidValue, "not the start");
    context.submit(NULL_STREAM, Work::Copy { to: buffer, from: buffer + 1, len: 2 }).unwrap();
    assert_fails(context.synchronize(), InvalidValue, "overlap");
}

#[test]
fn allocations_fail_on_request() {
    let successes = |settings| {
        let mut context = context(settings);
        [400; 4].map(|len| context.allocate(len).is_ok())
    };
    assert_eq!(successes("FAIL_ALLOC=2"), [true, false, true, true]);
    assert_eq!(successes("FAIL_ALLOC=2.."), [true, false, false, false]);
    assert_eq!(successes("MEMORY=1KiB"), [true, true, false, false]);
    assert_fails(context("FAIL_HOST_ALLOC=1").allocate_pinned(1), OutOfMemory, "");
}

#[test]
fn a_launch_fails_on_request_when_it_runs() {
    let mut context = context("FAIL_LAUNCH=2");
    let (function, buffer) = (context.kernel(&module("", "")).unwrap(), context.zeroed(1));
    for succeeds in [true, false] {
        context.launch_on(function, shape(1, 1), NULL_STREAM, buffer).unwrap();
        assert_eq!(context.synchronize().is_ok(), succeeds);
    }
    assert_fails(context.words(buffer, 1), LaunchFailed, "");
}

#[test]
fn a_mistyped_setting_is_an_error() {
    for settings in ["SEDE=1", "SEED=x", "SEED", "MEMORY=1MB", "CAPABILITY=70", "REPORT="] {
        assert_fails(Settings::parse(settings).map(drop), InvalidValue, "");
    }
}
