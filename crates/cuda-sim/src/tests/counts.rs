//! The report, against counts worked by hand.

use super::control::{BY_TICKET, chain};
use super::{Scratch, context, module, run_with, shape};
use crate::driver::NULL_STREAM;
use crate::machine::Shape;

/// The report after two launches on a buffer of 16 KiB.
fn report(text: &str, shape: Shape) -> String {
    let file = Scratch::new();
    let mut context = context(&format!("REPORT={}", file.0.display()));
    let (function, buffer) = (context.kernel(text).unwrap(), context.zeroed(4096));
    for _ in 0..2 {
        context.launch_on(function, shape, NULL_STREAM, buffer).unwrap();
    }
    context.synchronize().unwrap();
    file.read()
}

fn field(report: &str, key: &str) -> u64 {
    let (_, rest) = report.split_once(&format!("\"{key}\": ")).unwrap();
    rest.split([',', '}']).next().unwrap().parse().unwrap()
}

/// A count for one launch of one warp, without the final store.
fn count(key: &str, body: &str) -> u64 {
    field(&report(&module("", &format!("{body} ret;")), shape(1, 32)), key) / 2
}

#[test]
fn the_report_sums_over_launches() {
    // Each of 2 x 3 x 2 warps runs 9 instructions and stores 128 bytes.
    let counts = r#""launches": 2, "blocks": 6, "warp_instructions": 108, "bank_conflicts": 0, "global_bytes": 1536, "request_bytes": 1536"#;
    let driver = r#""waits": 1, "bytes_to_device": 0, "bytes_to_host": 0"#;
    assert_eq!(
        report(&module("", ""), shape(3, 64)),
        format!("{{\"kernels\": {{\n  \"k\": {{{counts}}}\n}}, \"driver\": {{{driver}}}}}\n")
    );
}

#[test]
fn both_sides_of_a_divergent_branch_count() {
    let branch = |below| {
        let body = format!(
            "setp.lt.u32 %p0, %t, {below}; @%p0 bra A; add.cc.u32 %r0, 1, 1; bra B; A: mov.b64 {{%r0, %r1}}, 1; B:"
        );
        count("warp_instructions", &body) - count("warp_instructions", "")
    };
    assert_eq!([0, 32, 7].map(branch), [4, 3, 5]);
}

#[test]
fn traffic_with_and_without_a_cache() {
    let traffic = |body| [count("global_bytes", body), count("request_bytes", body)];
    assert_eq!(traffic("ld.u32 %r0, [%buffer];"), [32, 32]);
    assert_eq!(traffic("ld.u32 %r0, [%mine]; ld.u32 %r0, [%mine+4];"), [160, 128 + 160]);
    assert_eq!(traffic("ld.u32 %r0, [%mine]; st.u32 [%mine], 1;"), [256, 256]);
    assert_eq!(traffic("red.add.u32 [%buffer], 1;"), [64, 32]);
    assert_eq!(
        traffic("mad.wide.u32 %d0, %t, 256, %buffer; ld.u8 %r0, [%d0]; ld.u8 %r0, [%d0+1];"),
        [1024, 2048]
    );
    assert_eq!(
        traffic("and.b32 %r1, %t, 1; mad.wide.u32 %d0, %r1, 4096, %buffer; ld.u8 %r0, [%d0];"),
        [64, 64]
    );
    // Blocks do not share a cache.
    assert_eq!(
        field(&report(&module("", "ld.u32 %r0, [%buffer]; ret;"), shape(9, 64)), "global_bytes"),
        2 * 9 * 32
    );
}

#[test]
fn bank_conflicts() {
    let cases = [
        ("u32 %r0", 0, 0),
        ("u8 %r0", 1, 0),
        ("u32 %r0", 4, 0),
        ("u32 %r0", 8, 1),
        ("u32 %r0", 128, 31),
        ("u32 %r0", 132, 0),
        ("u64 %d0", 8, 0),
        ("u64 %d0", 16, 2),
        ("v2.u64 {%d0, %d1}", 16, 0),
        ("v2.u64 {%d0, %d1}", 32, 4),
    ];
    for (load, stride, expected) in cases {
        let body =
            format!(".shared .align 16 .b8 s[8192]; mul.lo.u32 %r1, %t, {stride}; ld.shared.{load}, [%r1];");
        assert_eq!(count("bank_conflicts", &body), expected, "{load} every {stride} bytes");
    }
}

#[test]
fn waiting_does_not_swell_the_counts() {
    for seed in 0..4 {
        let file = Scratch::new();
        run_with(&format!("SEED={seed};REPORT={}", file.0.display()), &chain(BY_TICKET), shape(100, 1))
            .unwrap();
        // The first block runs 14 instructions, and the others poll once, which takes 3.
        assert_eq!(field(&file.read(), "warp_instructions"), 100 * 14 + 99 * 3);
    }
}
