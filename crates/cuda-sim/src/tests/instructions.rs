//! Single instructions, against values worked from the semantics in the PTX ISA manual.

use super::{module, run_with, shape};

/// Each line is instructions, ` = `, and the value in hexadecimal of the last register that they name
/// among `%p0`, `%h0`, `%r0` and `%d0`.
#[track_caller]
fn check(table: &str) {
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (code, expected) = line.rsplit_once(" = ").unwrap();
        let widenings = [
            ("%p0", "selp.u64 %d0, 1, 0, %p0;"),
            ("%h0", "cvt.u64.u16 %d0, %h0;"),
            ("%r0", "cvt.u64.u32 %d0, %r0;"),
            ("%d0", ""),
        ];
        let (_, widen) = widenings.iter().max_by_key(|(register, _)| code.rfind(register)).unwrap();
        let text = module("", &format!("{code}; {widen} st.global.u64 [%buffer], %d0; ret;"));
        // One active lane and several take different paths.
        for shape in [shape(2, 1), shape(1, 32)] {
            let words = run_with("", &text, shape).unwrap_or_else(|error| panic!("{line}: {error:?}"));
            assert_eq!(format!("{:x}", u64::from(words[1]) << 32 | u64::from(words[0])), expected, "{code}");
        }
    }
}

#[test]
fn integer_arithmetic() {
    check(
        "add.s16 %h0, 0xffff, 2 = 1
        add.u32 %r0, -1, -1 = fffffffe
        sub.s64 %d0, 1, 2 = ffffffffffffffff
        mul.lo.s32 %r0, -3, 5 = fffffff1
        mul.lo.u64 %d0, 0x100000001, 0x100000001 = 200000001
        mul.hi.u16 %h0, 0xffff, 0xffff = fffe
        mul.hi.u32 %r0, -1, 2 = 1
        mul.hi.s32 %r0, -1, 2 = ffffffff
        mul.hi.u64 %d0, -1, -1 = fffffffffffffffe
        mul.hi.s64 %d0, 0x8000000000000000, 4 = fffffffffffffffe
        mul.wide.u32 %d0, -1, -1 = fffffffe00000001
        mul.wide.s32 %d0, -2, 3 = fffffffffffffffa
        mul.wide.s16 %r0, -2, 3 = fffffffa
        mad.lo.s32 %r0, 6, 7, -2 = 28
        mad.hi.u32 %r0, -1, 4, 10 = d
        mad.wide.u32 %d0, 0x80000000, 2, 0x100000000 = 200000000
        div.s32 %r0, -7, 2 = fffffffd
        div.u32 %r0, -7, 2 = 7ffffffc
        div.u64 %d0, -1, 10 = 1999999999999999
        rem.s32 %r0, -7, 2 = ffffffff
        rem.u16 %h0, 65535, 10 = 5
        min.s32 %r0, -1, 1 = ffffffff
        min.u32 %r0, -1, 1 = 1
        max.s64 %d0, -1, 1 = 1
        max.u16 %h0, -1, 1 = ffff
        neg.s16 %h0, 1 = ffff
        abs.s32 %r0, -5 = 5
        dp4a.u32.u32 %r0, 0x010203ff, 0x01010102, 1 = 205
        dp4a.s32.u32 %r0, 0x010203ff, 0x01010102, 1 = 5",
    );
}

#[test]
fn carries() {
    check(
        "add.cc.u32 %r1, -1, 1; addc.u32 %r0, 5, 0 = 6
        add.cc.u32 %r1, -2, 1; addc.u32 %r0, 5, 0 = 5
        add.cc.s64 %d1, -1, 1; addc.cc.s64 %d1, -1, 0; addc.u64 %d0, 0, 0 = 1
        add.cc.u32 %r1, -1, 1; addc.u32 %r1, 0, 0; addc.u32 %r0, 0, 0 = 1
        mov.u32 %r1, -1; add.cc.u32 %r1, %r1, 1; addc.u32 %r0, %r1, 0 = 1
        sub.cc.u64 %d1, 0, 1; subc.u64 %d0, 5, 2 = 2
        sub.cc.u32 %r1, 0, 1; subc.cc.u32 %r1, 7, 7; subc.u32 %r0, 0, 0 = ffffffff
        mad.lo.cc.u32 %r1, -1, 1, 1; madc.hi.u32 %r0, -1, 2, 4 = 6",
    );
}

#[test]
fn logic_and_shifts() {
    check(
        "and.b32 %r0, 0xc, 0xa = 8
        or.b64 %d0, 0xc, 0xa = e
        xor.b16 %h0, 0xc, 0xa = 6
        not.b16 %h0, 1 = fffe
        mov.pred %p1, -1; not.pred %p0, %p1 = 0
        mov.pred %p1, 0; xor.pred %p0, %p1, -1 = 1
        lop3.b32 %r0, 0xf0, 0xcc, 0xaa, 0x1a = 1a
        lop3.b32 %r0, 0xf0, 0xcc, 0xaa, 0x01 = ffffff01
        shl.b32 %r0, 3, 31 = 80000000
        shl.b32 %r0, 1, 32 = 0
        shl.b64 %d0, 1, 64 = 0
        shr.u32 %r0, -1, 33 = 0
        shr.b64 %d0, -1, 60 = f
        shr.s16 %h0, 0x8000, 3 = f000
        shr.s32 %r0, -2, 100 = ffffffff
        shf.l.wrap.b32 %r0, 0x89abcdef, 0x01234567, 36 = 12345678
        shf.l.clamp.b32 %r0, 0x89abcdef, 0x01234567, 36 = 89abcdef
        shf.r.wrap.b32 %r0, 0x89abcdef, 0x01234567, 8 = 6789abcd
        shf.r.wrap.b32 %r0, 0x89abcdef, 0x01234567, 32 = 89abcdef
        shf.r.clamp.b32 %r0, 0x89abcdef, 0x01234567, 40 = 1234567",
    );
}

#[test]
fn bit_fields() {
    check(
        "popc.b64 %r0, 0xf00000001 = 5
        clz.b32 %r0, 0 = 20
        clz.b64 %r0, 0x100 = 37
        brev.b32 %r0, 6 = 60000000
        brev.b64 %d0, 1 = 8000000000000000
        bfind.u32 %r0, 0 = ffffffff
        bfind.u32 %r0, 0x80008000 = 1f
        bfind.s32 %r0, -1 = ffffffff
        bfind.s32 %r0, 0xffffff00 = 7
        bfind.shiftamt.u64 %r0, 0x10 = 3b
        bfe.u32 %r0, 0x12345678, 8, 12 = 456
        bfe.u32 %r0, 0x12345678, 0x108, 0x104 = 6
        bfe.u32 %r0, 0xf0000000, 30, 8 = 3
        bfe.u64 %d0, -1, 64, 8 = 0
        bfe.s32 %r0, 0xa0, 4, 4 = fffffffa
        bfe.s32 %r0, 0x170, 4, 4 = 7
        bfe.s32 %r0, -1, 4, 0 = 0
        bfe.s32 %r0, 0x80000000, 30, 8 = fffffffe
        bfe.s64 %d0, 0x8000000000000000, 200, 100 = ffffffffffffffff
        bfi.b32 %r0, 0xfab, 0x12345678, 8, 8 = 1234ab78
        bfi.b32 %r0, 0xff, 0, 28, 8 = f0000000
        bfi.b32 %r0, 0xff, 5, 32, 8 = 5
        bfi.b64 %d0, 0xff, 5, 0, 0 = 5
        prmt.b32 %r0, 0x33221100, 0x77665544, 0x7531 = 77553311
        prmt.b32 %r0, 0x33221100, 0, 0xffff0123U = 112233
        prmt.b32 %r0, 0x00007f80, 0, 0x0198 = 807f00ff",
    );
}

#[test]
fn comparisons() {
    check(
        "setp.eq.b16 %p0, -1, 0xffff = 1
        setp.ne.b64 %p0, 0x100000000, 0 = 1
        setp.lt.s32 %p0, -1, 0 = 1
        setp.lt.u32 %p0, -1, 0 = 0
        setp.le.s16 %p0, 3, 3 = 1
        setp.gt.u64 %p0, -1, 1 = 1
        setp.ge.s64 %p0, -1, 1 = 0
        setp.lo.u32 %p0, 3, 3 = 0
        setp.ls.u32 %p0, 3, 3 = 1
        setp.hi.u32 %p0, 3, 3 = 0
        setp.hs.u32 %p0, 3, 3 = 1
        setp.eq.u32 %p1|%p0, 3, 3 = 0
        mov.pred %p1, 1; setp.eq.and.u32 %p0, 3, 3, !%p1 = 0
        mov.pred %p1, 1; setp.eq.or.u32 %p0, 3, 4, %p1 = 1
        mov.pred %p1, 1; setp.eq.xor.u32 %p1|%p0, 3, 3, %p1 = 1
        setp.eq.f32 %p0, 0f80000000, 0f00000000 = 1
        setp.ne.f32 %p0, 0f7fc00000, 0f00000000 = 0
        setp.neu.f32 %p0, 0f7fc00000, 0f00000000 = 1
        setp.ltu.f32 %p0, 0f3f800000, 0f3f800000 = 0
        setp.ge.f64 %p0, 0d4000000000000000, 0d3ff0000000000000 = 1
        setp.num.f32 %p0, 0f7fc00000, 0f00000000 = 0
        setp.nan.f32 %p0, 0f7fc00000, 0f00000000 = 1
        mov.pred %p1, 0; selp.b32 %r0, 1, -2, %p1 = fffffffe",
    );
}

#[test]
fn floats() {
    check(
        "add.rn.f32 %r0, 0f4b800000, 0f3f800000 = 4b800000
        sub.f64 %d0, 0d3ff0000000000000, 0d4000000000000000 = bff0000000000000
        mul.rn.f64 %d0, 0d3fb999999999999a, 0d4008000000000000 = 3fd3333333333334
        div.rn.f32 %r0, 0f3f800000, 0f40400000 = 3eaaaaab
        div.rn.f32 %r0, 0f00000000, 0f00000000 = 7fffffff
        rcp.rn.f64 %d0, 0d4024000000000000 = 3fb999999999999a
        sqrt.rn.f32 %r0, 0f40000000 = 3fb504f3
        fma.rn.f32 %r0, 0f3f800001, 0f3f800001, 0fbf800002 = 28800000
        neg.f64 %d0, 0d0000000000000000 = 8000000000000000
        abs.f32 %r0, 0fbf800000 = 3f800000
        copysign.f32 %r0, 0fbf800000, 0f40000000 = c0000000
        min.f32 %r0, 0f7fc00000, 0f3f800000 = 3f800000
        min.f32 %r0, 0f00000000, 0f80000000 = 80000000
        max.f32 %r0, 0f80000000, 0f00000000 = 0",
    );
}

#[test]
fn moves_and_conversions() {
    check(
        "mov.b64 %d0, {1, 2} = 200000001
        mov.b64 %d0, {1, 2, 3, 4} = 4000300020001
        mov.b64 {_, %r0}, 0x1234567800000009 = 12345678
        mov.b32 {%h0, %h1}, 0x12345678 = 5678
        mov.u32 %r0, 010 = 8
        cvt.u16.u32 %h0, 0x12345678 = 5678
        cvt.s64.s32 %d0, -2 = fffffffffffffffe
        cvt.u64.s16 %d0, -2 = fffffffffffffffe
        cvt.s64.u32 %d0, -2 = fffffffe
        mov.u32 %r1, 0x1280; cvt.s32.s8 %r0, %r1 = ffffff80
        mov.u32 %r1, 0x1280; cvt.u32.u8 %r0, %r1 = 80
        cvt.s8.s64 %h0, 0x180 = ff80
        cvt.sat.u8.s32 %r0, -5 = 0
        cvt.sat.s8.u32 %r0, 300 = 7f
        cvt.rn.f32.u64 %r0, 0x8000008000000001 = 5f000001
        cvt.rn.f64.s32 %d0, -1 = bff0000000000000
        cvt.rn.f64.u64 %d0, 9007199254740993 = 4340000000000000
        cvt.rzi.s32.f32 %r0, 0fc0200000 = fffffffe
        cvt.rni.s32.f32 %r0, 0f40200000 = 2
        cvt.rmi.s32.f32 %r0, 0fc0200000 = fffffffd
        cvt.rpi.f32.f32 %r0, 0f40200000 = 40400000
        cvt.rzi.u32.f32 %r0, 0f7f800000 = ffffffff
        cvt.rzi.u32.f32 %r0, 0fbf800000 = 0
        cvt.rzi.s32.f32 %r0, 0f7fc00000 = 0
        cvt.rzi.u64.f32 %d0, 0f7fc00000 = 8000000000000000
        cvt.f64.f32 %d0, 0f3dcccccd = 3fb99999a0000000
        cvt.rn.f32.f64 %r0, 0d3fb999999999999a = 3dcccccd",
    );
}

#[test]
fn loads_and_stores() {
    check(
        ".local .align 16 .b8 l[16]; st.local.v4.u32 [l], {1, 2, 3, 4}; ld.local.v2.u64 {%d1, %d0}, [l] = 400000003
        .local .align 4 .b8 l[4]; st.local.v4.u8 [l], {1, 2, 3, 0x84}; ld.local.s16 %r0, [l+2] = ffff8403
        .local .u32 l; st.local.u32 [l], -1; mov.u32 %r1, 0x1200; st.local.u8 [l+1], %r1; ld.local.u32 %r0, [l] = ffff00ff
        .local .u32 l[2]; cvta.local.u64 %d1, l+8; st.u32 [%d1+-4], 0x90; ld.local.s8 %d0, [l+4] = ffffffffffffff90
        .shared .u32 s[2]; mov.u32 %r1, s; st.shared.u32 [%r1+4], 7; bar.sync 0; cvta.shared.u64 %d1, s; ld.u8 %h0, [%d1+4] = 7
        .shared .u32 s; cvta.shared.u64 %d1, s; cvta.to.shared.u64 %d1, %d1; st.volatile.shared.u32 [%d1], 9; ld.acquire.cta.shared.u32 %r0, [s] = 9
        mov.u64 %d1, buffer; ld.param.u64 %d1, [%d1]; setp.eq.u64 %p0, %d1, %buffer = 1",
    );
}

#[test]
fn the_lanes_of_a_generic_access_may_reach_different_spaces() {
    let body = ".local .u32 l; st.local.u32 [l], 1; st.global.u32 [%mine], 2; cvta.local.u64 %d0, l;
        setp.lt.u32 %p0, %t, 9; selp.u64 %d0, %d0, %mine, %p0; ld.u32 %r0, [%d0];";
    super::assert_threads(20, body, |t| if t < 9 { 1 } else { 2 });
}

#[test]
fn atomics() {
    let cases = [
        ("add.u32", "5", "-2", 3),
        ("and.b32", "12", "10", 8),
        ("or.b32", "12", "10", 14),
        ("xor.b32", "12", "10", 6),
        ("min.s32", "5", "-1", u32::MAX),
        ("min.u32", "5", "-1", 5),
        ("max.s32", "5", "-1", 5),
        ("inc.u32", "5", "5", 0),
        ("inc.u32", "4", "5", 5),
        ("dec.u32", "0", "5", 5),
        ("dec.u32", "5", "5", 4),
        ("acq_rel.gpu.exch.b32", "5", "9", 9),
        ("cas.b32", "5", "5, 9", 9),
        ("cas.b32", "5", "4, 9", 5),
    ];
    for (operation, old, operands, new) in cases {
        let body = format!(
            "st.u32 [%mine], {old}; atom.global.{operation} %r1, [%mine], {operands};
            fence.acq_rel.gpu; membar.gl; nanosleep.u32 10;
            setp.ne.u32 %p0, %r1, {old}; @%p0 trap; ld.relaxed.gpu.u32 %r0, [%mine];"
        );
        super::assert_threads(2, &body, |_| new);
    }
    super::assert_threads(70, "red.add.u32 [%buffer], 1; ret;", |t| if t == 0 { 70 } else { 0 });
}
