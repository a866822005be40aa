//! Which module is loaded, and what fails the load.

use super::{Scratch, assert_fails, context, module, run_with, shape};
use crate::error::Code::InvalidPtx;

#[test]
fn whatever_is_not_implemented_is_refused() {
    let cases = [
        ("sin.approx.f32 %r0, %r0;", "line 12: `sin.approx.f32`: unsupported instruction"),
        ("add.sat.s32 %r0, %r0, 1;", "unsupported modifier `.sat`"),
        ("add.rz.f32 %r0, %r0, %r0;", "unsupported modifier `.rz`"),
        ("prmt.b32.f4e %r0, %r0, %r0, 1;", "unsupported modifier `.f4e`"),
        ("shfl.up.b32 %r0, %r0, 1, 0;", "expected a modifier among: sync"),
        ("ld.acquire.u32 %r0, [%mine];", "expected a modifier among: cta gpu sys"),
        ("add.b32 %r0, %r0, 1;", "expected a type"),
        ("bar.sync 0, 32;", "too many operands"),
        ("add.u32 %r0, 1;", "too few operands"),
        ("add.u32 %r0, %d0, 1;", "`%d0` is not a register of 32 bits"),
        ("mov.u32 %r8, 1;", "`%r8` is not declared"),
        ("mov.u32 %r0, %clock;", "`%clock` is not declared"),
        ("{ INNER: } bra INNER;", "`INNER` is not declared"),
        ("mov.u32 %r0, 1", "line 13: expected `,`"),
    ];
    for (body, words) in cases {
        assert_fails(context("").load_module(&module("", body)), InvalidPtx, words);
    }
}

#[test]
fn functions_are_checked_and_must_be_defined() {
    let load = |declarations, body| context("").load_module(&module(declarations, body));
    assert_fails(load(".func unused() { brkpt; }", ""), InvalidPtx, "unsupported instruction");
    assert_fails(load(".extern .func memcmp();", "call memcmp;"), InvalidPtx, "`memcmp` is not defined");
    assert_fails(load(".func f() { call f; }", ""), InvalidPtx, "recursion");
}

#[test]
fn a_module_that_is_cut_short_is_refused() {
    let text = module("", "/* é */ .pragma \"nounroll\";");
    let kernel = text.find(".entry").unwrap();
    for (end, _) in text.char_indices().skip(kernel + 1) {
        assert_fails(context("").load_module(&text[..end]), InvalidPtx, "line");
    }
}

#[test]
fn a_file_can_take_the_place_of_the_programs_module() {
    let file = Scratch::new();
    std::fs::write(&file.0, module("", "mov.u32 %r0, 2;")).unwrap();
    let settings = format!("MODULE={}", file.0.display());
    assert_eq!(run_with(&settings, &module("", "mov.u32 %r0, 1;"), shape(1, 1)).unwrap(), [2]);
}

#[test]
fn an_old_device_refuses_a_newer_target() {
    assert_fails(context("CAPABILITY=6.1").load_module(&module("", "")), InvalidPtx, "older than sm_70");
}
