//! A broken kernel for each check, beside its repair where that is instructive.

use super::control::chain;
use super::{assert_fails, assert_threads, context, module, run_with, shape};
use crate::driver::NULL_STREAM;
use crate::error::Code::{self, *};
use crate::machine::Shape;

#[track_caller]
fn assert_reported(threads: u32, body: &str, code: Code, words: &str) {
    for seed in 0..4 {
        let settings = format!("SEED={seed};PATIENCE=10000000");
        assert_fails(run_with(&settings, &module("", body), shape(1, threads)), code, words);
    }
}

#[test]
fn out_of_bounds() {
    assert_reported(
        32,
        "ld.u8 %r0, [%mine+4];",
        IllegalAddress,
        "lane 31 reads 1 bytes at offset 128 of an allocation",
    );
    assert_reported(32, "st.u32 [%mine+-4], 0;", IllegalAddress, "lane 0 writes");
    assert_reported(3, "ld.v4.u32 {%r0, %r1, %r2, %r3}, [%buffer];", IllegalAddress, "16 bytes at offset 0");
    assert_reported(1, "mov.u64 %d0, 0; red.add.u32 [%d0], 1;", IllegalAddress, "updates 0x0");
    assert_reported(9, ".shared .b8 s[8]; st.shared.u8 [%t], 0;", IllegalAddress, "shared memory of 8 bytes");
    assert_reported(2, ".local .u32 l; ld.local.u32 %r0, [l+4];", IllegalAddress, "local memory of 4 bytes");
    assert_reported(1, "ld.param.u32 %r0, [buffer+8];", IllegalAddress, "the parameters");
}

#[test]
fn an_address_of_the_wrong_state_space() {
    assert_reported(
        1,
        ".shared .u32 s; cvta.shared.u64 %d0, s; ld.global.u32 %r0, [%d0];",
        IllegalAddress,
        "kind",
    );
    assert_reported(1, ".shared .u32 s; mov.u64 %d0, s; ld.u32 %r0, [%d0];", IllegalAddress, "kind");
    assert_reported(1, "ld.shared.u32 %r0, [%buffer];", IllegalAddress, "kind");
}

#[test]
fn freed_memory_and_the_failure_sticks() {
    let mut context = context("");
    let (function, buffer) = (context.kernel(&module("", "")).unwrap(), context.zeroed(1));
    context.memory.free(buffer).unwrap();
    context.zeroed(1);
    context.launch_on(function, shape(1, 1), NULL_STREAM, buffer).unwrap();
    assert_fails(context.synchronize(), IllegalAddress, "kernel `k`, block 0: warp 0, line 13");
    assert_fails(context.allocate(1), IllegalAddress, "");
}

#[test]
fn misaligned() {
    assert_reported(4, "ld.u32 %r0, [%buffer+2];", MisalignedAddress, "4 bytes at offset 2");
    assert_reported(8, "st.v2.u64 [%buffer+8], {0, 0};", MisalignedAddress, "16 bytes at offset 8");
    assert_reported(1, ".shared .u32 s; ld.shared.u16 %h0, [s+1];", MisalignedAddress, "shared memory");
}

#[test]
fn a_barrier_that_part_of_a_block_reaches() {
    for below in [5, 32, 40] {
        let split = format!("setp.lt.u32 %p0, %t, {below};");
        for rest in
            ["@%p0 bar.sync 0;", "@%p0 ret; bar.sync 0;", "@%p0 bra A; bar.sync 0; ret; A: bar.sync 0;"]
        {
            assert_reported(
                64,
                &(split.clone() + rest),
                LaunchFailed,
                "only part of the block reaches a barrier",
            );
        }
    }
}

#[test]
fn absent_lanes() {
    assert_reported(
        20,
        "shfl.sync.down.b32 %r0, %t, 1, 31, -1;",
        LaunchFailed,
        "lane 19 shuffles from absent lane 20",
    );
    let half = "setp.lt.u32 %p0, %t, 16; @%p0 shfl.sync.idx.b32 %r0, %t, 16, 31, 0xffff;";
    assert_reported(32, half, LaunchFailed, "absent lane 16");
    assert_reported(32, "bar.warp.sync 0xffff;", LaunchFailed, "lane 16 is absent from its own member mask");
    assert_reported(2, "xor.b32 %r1, %t, 3; bar.warp.sync %r1;", LaunchFailed, "disagree");
}

/// Each thread writes its own word of shared memory, and `%r2` is that of its partner.
fn exchange(partner: u32, rest: &str) -> String {
    format!(
        ".shared .u32 s[64]; shl.b32 %r1, %t, 2; xor.b32 %r2, %r1, {}; st.shared.u32 [%r1], %t; {rest}",
        4 * partner
    )
}

#[test]
fn shared_memory_races() {
    let read = "ld.shared.u32 %r0, [%r2];";
    let race =
        |partner, rest: &str, words| assert_reported(64, &exchange(partner, rest), LaunchFailed, words);
    race(32, read, "shared-memory race");
    race(32, &format!("bar.warp.sync -1; {read}"), "another warp");
    race(1, read, "another lane of its warp wrote");
    race(32, &format!("bar.sync 0; {read} st.shared.u32 [%r1], 99;"), "another warp");
    race(1, &format!("bar.sync 0; {read} st.shared.u32 [%r1], 99;"), "another lane of its warp read");
    race(1, "st.shared.u8 [%r2+3], 1;", "lane 0 writes");
    race(1, "red.shared.add.u32 [%r2], 1;", "lane 0 updates");
    assert_reported(2, ".shared .u32 s; st.shared.u32 [s], %t;", LaunchFailed, "lane 1 writes offset 0");
    // The last reader of a word writes it while the others may still be reading.
    race(
        0,
        "bar.sync 0; ld.shared.u32 %r0, [s]; setp.eq.u32 %p0, %t, 63; @%p0 st.shared.u32 [s], 9;",
        "race",
    );
}

#[test]
fn shared_memory_without_races() {
    let swap = |barrier| format!("{barrier} ld.shared.u32 %r0, [%r2]; {barrier} st.shared.u32 [%r1], 99;");
    assert_threads(64, &exchange(32, &swap("bar.sync 0;")), |t| t ^ 32);
    assert_threads(64, &exchange(1, &swap("bar.warp.sync -1;")), |t| t ^ 1);
    assert_threads(64, ".shared .b8 s[64]; st.shared.u8 [%t], %t; ld.shared.u8 %r0, [%t];", |t| t);
    let count = ".shared .u32 s; st.shared.u32 [s], 0; bar.sync 0;
        red.shared.add.u32 [s], 1; bar.sync 0; ld.shared.u32 %r0, [s];";
    assert_threads(64, count, |_| 64);
}

#[test]
fn deadlocks() {
    let spin = "SPIN: ld.volatile.u32 %r0, [%buffer]; setp.eq.u32 %p0, %r0, 0; @%p0 bra SPIN;";
    assert_reported(64, spin, LaunchTimeout, "wait for a write");
    assert_reported(1, "LOOP: bra LOOP;", LaunchTimeout, "instructions without a write");
    let apart =
        "setp.lt.u32 %p0, %t, 9; @%p0 bra A; bar.warp.sync -1; ret; A: shfl.sync.idx.b32 %r0, %t, 0, 31, -1;";
    assert_reported(32, apart, LaunchTimeout, "members that never come");
    // Nothing says that the block with the previous number has started.
    assert_fails(run_with("", &chain("mov.u32 %r1, %b;"), shape(200, 1)), LaunchTimeout, "wait for a write");
}

#[test]
fn traps() {
    assert_reported(8, "setp.eq.u32 %p0, %t, 5; @%p0 trap;", LaunchFailed, "lane 5 trapped");
    assert_reported(3, "T: .branchtargets A, A; brx.idx %t, T; A:", LaunchFailed, "branch target 2 of 2");
}

#[test]
fn launches_past_the_limits() {
    let mut context = context("");
    let plain = module("", ".shared .b8 s[1024];");
    let mut launch = |text: &str, shape| {
        let function = context.kernel(text)?;
        context.launch_on(function, shape, NULL_STREAM, 0)
    };
    let one = shape(1, 1);
    assert_fails(launch(&plain, shape(0, 1)), InvalidValue, "grid");
    assert_fails(launch(&plain, shape(1 << 31, 1)), InvalidValue, "grid");
    assert_fails(launch(&plain, Shape { grid: [1, 65536, 1], ..one }), InvalidValue, "grid");
    assert_fails(launch(&plain, shape(1, 1025)), InvalidValue, "block");
    assert_fails(launch(&plain, Shape { block: [33, 32, 1], ..one }), InvalidValue, "block");
    assert_fails(launch(&plain, Shape { block: [1, 1, 65], ..one }), InvalidValue, "block");
    assert_fails(
        launch(&plain, Shape { dynamic_shared: (47 << 10) + 1, ..one }),
        InvalidValue,
        "shared memory",
    );
    launch(&plain, Shape { dynamic_shared: 47 << 10, ..shape(1, 1024) }).unwrap();
    let bounded = |directive: &str| plain.replace("buffer) {", &format!("buffer) {directive} {{"));
    assert_fails(launch(&bounded(".maxntid 64, 1, 1"), shape(1, 65)), InvalidValue, "64 threads");
    assert_fails(launch(&bounded(".reqntid 64"), shape(1, 32)), InvalidValue, "required");
    assert_fails(launch(&module("", ".shared .b8 s[49153];"), one), InvalidPtx, "limit");
    assert_fails(launch(&plain.replace(".u64 buffer", ".u64 buffer[513]"), one), InvalidPtx, "limit");
}

#[test]
fn fresh_memory_is_garbage() {
    let is_garbage = |words: Vec<u32>| !words.contains(&0) && words[0] != words[1];
    let mut context = context("");
    let buffer = context.allocate(40_000).unwrap();
    assert!(is_garbage(context.words(buffer, 10_000).unwrap()));
    for space in ["shared", "local"] {
        let text = module("", &format!(".{space} .u32 v; ld.{space}.u32 %r0, [v]; st.{space}.u32 [v], 0;"));
        assert!(is_garbage(run_with("", &text, shape(100, 1)).unwrap()), "{space}");
    }
}
