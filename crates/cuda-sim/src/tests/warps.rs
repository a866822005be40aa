//! Instructions that depend on the thread, or on its neighbours.

use super::{assert_threads, module, run_with};
use crate::machine::Shape;

#[test]
fn special_registers() {
    assert_threads(40, "mov.u32 %r0, %laneid;", |t| t % 32);
    assert_threads(40, "mov.u32 %r0, %warpid;", |t| t / 32);
    assert_threads(32, "mov.u32 %r0, %lanemask_lt;", |t| (1 << t) - 1);
    assert_threads(32, "mov.u32 %r0, %lanemask_le;", |t| u32::MAX >> (31 - t));
    assert_threads(32, "mov.u32 %r0, %lanemask_ge;", |t| u32::MAX << t);
    assert_threads(32, "mov.u32 %r0, %lanemask_gt;", |t| u32::MAX << t << 1);
    assert_threads(40, "activemask.b32 %r0;", |t| if t < 32 { u32::MAX } else { 0xff });
}

#[test]
fn every_thread_of_three_dimensions_runs_once() {
    let axes = ["ctaid.z", "ctaid.y", "ctaid.x", "tid.z", "tid.y", "tid.x"];
    let index = axes
        .map(|axis| format!("mov.u32 %r1, %n{axis}; mov.u32 %r2, %{axis}; mad.lo.u32 %r0, %r0, %r1, %r2;"));
    let text =
        module("", &(index.concat() + "mad.wide.u32 %d0, %r0, 4, %buffer; red.add.u32 [%d0], 1; ret;"));
    for seed in 0..8 {
        let shape = Shape { grid: [2, 3, 4], block: [5, 3, 4], dynamic_shared: 0 };
        assert_eq!(run_with(&format!("SEED={seed}"), &text, shape).unwrap(), [1; 24 * 60]);
    }
}

#[test]
fn shuffles() {
    assert_threads(32, "shfl.sync.up.b32 %r0, %t, 3, 0, -1;", |t| if t < 3 { t } else { t - 3 });
    assert_threads(32, "shfl.sync.down.b32 %r0, %t, 3, 31, -1;", |t| if t > 28 { t } else { t + 3 });
    assert_threads(64, "shfl.sync.bfly.b32 %r0, %t, 5, 31, -1;", |t| t ^ 5);
    assert_threads(32, "add.u32 %r0, %t, 1; shfl.sync.idx.b32 %r0, %r0, %r0, 31, -1;", |t| (t + 1) % 32 + 1);
    // Segments of eight lanes.
    assert_threads(32, "shfl.sync.idx.b32 %r0, %t, 10, 0x181f, -1;", |t| t / 8 * 8 + 2);
    assert_threads(32, "shfl.sync.up.b32 %r1|%p0, %t, 2, 0x1800, -1; selp.u32 %r0, %r1, 99, %p0;", |t| {
        if t % 8 < 2 { 99 } else { t - 2 }
    });
}

#[test]
fn votes() {
    let vote = |mode: &str| {
        format!("setp.lt.u32 %p1, %t, 40; vote.sync.{mode}.pred %p0, %p1, -1; selp.u32 %r0, 1, 0, %p0;")
    };
    assert_threads(96, &vote("all"), |t| [1, 0, 0][t as usize / 32]);
    assert_threads(96, &vote("any"), |t| [1, 1, 0][t as usize / 32]);
    assert_threads(96, &vote("uni"), |t| [1, 0, 1][t as usize / 32]);
    assert_threads(12, "setp.lt.u32 %p0, %t, 4; vote.sync.ballot.b32 %r0, !%p0, -1;", |_| 0xff0);
    let halves = "setp.lt.u32 %p0, %t, 16; selp.b32 %r1, 0xffff, 0xffff0000, %p0;
        setp.lt.u32 %p0, %t, 20; vote.sync.ballot.b32 %r0, %p0, %r1;";
    assert_threads(32, halves, |t| if t < 16 { 0xffff } else { 0xf0000 });
}

#[test]
fn matches() {
    assert_threads(32, "and.b32 %r1, %t, 3; match.any.sync.b32 %r0, %r1, -1;", |t| 0x1111_1111 << (t % 4));
    let all = "div.u32 %r1, %t, 40; match.all.sync.b32 %r0|%p0, %r1, -1; @!%p0 add.u32 %r0, %r0, 7;";
    assert_threads(64, all, |t| if t < 32 { u32::MAX } else { 7 });
}

#[test]
fn barrier_reductions() {
    assert_threads(70, "setp.lt.u32 %p0, %t, 45; bar.red.popc.u32 %r0, 0, %p0;", |_| 45);
    for (operation, below, expected) in [("and", 69, 0), ("and", 70, 1), ("or", 0, 0), ("or", 1, 1)] {
        let body = format!(
            "setp.lt.u32 %p0, %t, {below}; bar.red.{operation}.pred %p0, 0, %p0; selp.u32 %r0, 1, 0, %p0;"
        );
        assert_threads(70, &body, |_| expected);
    }
}
