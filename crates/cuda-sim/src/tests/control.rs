//! Divergence, reconvergence, calls and the order of blocks.

use std::collections::HashSet;

use super::{assert_threads, module, run_with, shape};

#[test]
fn lanes_meet_again_wherever_the_compiler_put_the_blocks() {
    let body = "setp.lt.u32 %p0, %t, 5; @%p0 bra COLD; bra HOT;
        JOIN: activemask.b32 %r1; xor.b32 %r0, %r0, %r1; bra END;
        HOT: activemask.b32 %r0; bra JOIN;
        COLD: activemask.b32 %r0; bra JOIN;
        END:";
    assert_threads(32, body, |t| if t < 5 { !0x1f } else { 0x1f });
}

#[test]
fn lanes_meet_after_a_loop_and_at_each_of_its_turns() {
    let sum = "mov.u32 %r1, 0;
        LOOP: add.u32 %r0, %r0, %r1; add.u32 %r1, %r1, 1; setp.le.u32 %p0, %r1, %t; @%p0 bra LOOP;
        activemask.b32 %r1; add.u32 %r0, %r0, %r1;";
    assert_threads(32, sum, |t| (t * (t + 1) / 2).wrapping_add(u32::MAX));
    let continues = "mov.u32 %r1, 0;
        LOOP: activemask.b32 %r2; popc.b32 %r2, %r2; add.u32 %r0, %r0, %r2;
        add.u32 %r1, %r1, 1; setp.eq.u32 %p0, %r1, 4; @%p0 bra END;
        setp.lt.u32 %p0, %t, 7; @%p0 bra LOOP;
        add.u32 %r3, %t, 1; bra LOOP;
        END:";
    assert_threads(32, continues, |_| 4 * 32);
}

#[test]
fn a_loop_may_have_two_entries() {
    let body = "and.b32 %r1, %t, 1; setp.eq.u32 %p0, %r1, 1; @%p0 bra B;
        A: add.u32 %r0, %r0, 10;
        B: add.u32 %r0, %r0, 1; setp.lt.u32 %p0, %r0, 30; @%p0 bra A;";
    assert_threads(32, body, |t| 33 + t % 2);
}

#[test]
fn a_value_set_in_one_turn_of_a_loop_lasts_to_the_next() {
    let body = "mov.u32 %r1, 0;
        LOOP: add.u32 %r4, %r1, 100; add.u32 %r0, %r0, %r4;
        setp.eq.u32 %p0, %r1, 0; @%p0 mov.u32 %r2, %t; add.u32 %r0, %r0, %r2;
        add.u32 %r5, %r1, 1; mov.u32 %r1, %r5; setp.lt.u32 %p0, %r1, 3; @%p0 bra LOOP;";
    assert_threads(32, body, |t| 303 + 3 * t);
}

#[test]
fn a_branch_table_sends_each_lane_its_own_way() {
    let body = "rem.u32 %r1, %t, 3; T: .branchtargets A, B, C; brx.idx %r1, T;
        A: add.u32 %r0, %r0, 1; B: add.u32 %r0, %r0, 10; C:";
    assert_threads(32, body, |t| [11, 10, 0][t as usize % 3]);
}

#[test]
fn a_collective_does_not_wait_for_lanes_that_exit() {
    let body = "setp.ge.u32 %p0, %t, 8; @%p0 bra END; vote.sync.ballot.b32 %r0, !%p0, -1; END:";
    assert_threads(32, body, |t| if t < 8 { 0xff } else { 0 });
}

#[test]
fn a_spinning_lane_lets_the_rest_of_its_warp_run() {
    let body = "setp.ne.u32 %p0, %t, 0; @%p0 bra END;
        SPIN: ld.volatile.u32 %r0, [%buffer+4]; setp.eq.u32 %p0, %r0, 0; @%p0 bra SPIN;
        END: add.u32 %r0, %r0, 1;";
    assert_threads(2, body, |t| 2 - t);
}

#[test]
fn calls_pass_structs_and_read_static_tables() {
    let declarations = ".global .align 1 .b8 text[4] = {5, 6};
        .const .align 8 .u64 table[2] = {0, generic(text)+1};
        .func (.param .b32 out) f(.param .align 4 .b8 pair[8]);
        .func (.param .b32 out) f(.param .align 4 .b8 pair[8]) {
            .reg .b32 %r<2>; .reg .b64 %d0; .reg .pred %p0;
            ld.param.b32 %r0, [pair]; st.param.b32 [out], %r0;
            ld.param.b32 %r1, [pair+4]; setp.lt.u32 %p0, %r0, %r1; @%p0 ret;
            ld.const.u64 %d0, [table+8]; ld.u8 %r0, [%d0]; ld.u8 %r1, [%d0+1];
            add.u32 %r0, %r0, %r1; st.param.b32 [out], %r0; ret;
        }";
    let call = "{ .param .align 4 .b8 a[8]; .param .b32 r; st.param.b32 [a], %t; st.param.b32 [a+4], 2;
        call.uni (r), f, (a); ld.param.b32 %r1, [r]; } add.u32 %r0, %r0, %r1;";
    assert_eq!(run_with("", &module(declarations, &call.repeat(2)), shape(1, 4)).unwrap(), [0, 2, 12, 12]);
}

#[test]
fn dynamic_shared_memory_follows_the_static() {
    let declarations = ".extern .shared .align 16 .b8 dynamic[]; .shared .u32 unused[9]; .shared .u32 fixed;";
    let text =
        module(declarations, "mov.u32 %r0, dynamic; st.shared.u32 [fixed], 1; st.shared.u32 [%r0+4], 1;");
    let shape = crate::machine::Shape { dynamic_shared: 8, ..shape(1, 1) };
    assert_eq!(run_with("", &text, shape).unwrap(), [16]);
}

/// Each block waits for the one before it and stores one more than that did.
pub fn chain(take_position: &str) -> String {
    let body = format!(
        "{take_position} mad.wide.u32 %mine, %r1, 4, %buffer;
        setp.eq.u32 %p0, %r1, 0; @%p0 bra DONE;
        SPIN: ld.acquire.gpu.u32 %r0, [%mine+-4]; setp.eq.u32 %p0, %r0, 0; @%p0 bra SPIN;
        DONE: add.u32 %r0, %r0, 1;"
    );
    module(".global .u32 ticket;", &body)
}

pub const BY_TICKET: &str = "atom.global.add.u32 %r1, [ticket], 1;";

#[test]
fn blocks_that_take_tickets_make_progress() {
    for seed in 0..20 {
        let words = run_with(&format!("SEED={seed}"), &chain(BY_TICKET), shape(200, 1)).unwrap();
        assert_eq!(words, (1..=200).collect::<Vec<_>>());
    }
}

#[test]
fn the_seed_decides_the_order_of_warps() {
    let text = module(".global .u32 ticket;", "atom.global.add.u32 %r0, [ticket], 1;");
    let order = |seed| run_with(&format!("SEED={seed}"), &text, shape(5, 96)).unwrap();
    assert_eq!(order(1), order(1));
    assert_eq!((0..10).map(order).collect::<HashSet<_>>().len(), 10);
}

#[test]
fn a_flag_that_is_raised_before_its_value_is_seen_too_soon() {
    let body = "setp.eq.u32 %p0, %b, 1; @%p0 bra SPIN;
        st.release.gpu.u32 [flag], 1; st.global.u32 [value], 7; ret;
        SPIN: ld.acquire.gpu.u32 %r0, [flag]; setp.eq.u32 %p0, %r0, 0; @%p0 bra SPIN;
        ld.global.u32 %r0, [value];";
    let text = module(".global .u32 flag; .global .u32 value;", body);
    let seen = (0..40).map(|seed| run_with(&format!("SEED={seed}"), &text, shape(2, 1)).unwrap()[1]);
    assert_eq!(seen.collect::<HashSet<_>>(), HashSet::from([0, 7]));
}
