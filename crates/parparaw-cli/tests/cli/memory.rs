//! Running out of memory is an error like any other. Only Linux enforces a cap on address space.
#![cfg(target_os = "linux")]

use crate::archives::{deflated, zip};
use crate::sandbox::Sandbox;

const FIELD: usize = 24 << 20;

/// A command under a cap in MiB. One heap for all threads makes the space that it needs predictable.
fn capped(cap: usize, arguments: &str) -> String {
    format!("ulimit -v {}; MALLOC_ARENA_MAX=1 parparaw {arguments} --engine cpu --threads 2", cap << 10)
}

#[test]
fn an_unclosed_quote_that_outgrows_the_memory_is_an_error() {
    let sandbox = Sandbox::new().with("out.arrow", "old");
    let outcome =
        sandbox.run_endless(&capped(300, "convert - -o out.arrow"), "k,t\n1,a\n2,b\n3,\"", "no end, ");
    outcome.fails(1).says("cannot allocate memory");
    assert_eq!(sandbox.text("out.arrow"), "old");
}

/// Each step up lets one more copy of the field be made: the carry-over, the strip, the column, the message.
#[test]
fn a_giant_field_is_read_or_refused_under_any_cap() {
    let sandbox =
        Sandbox::with_input(format!("k,t\n{}3,\"\"\"{}\"\n", "1,2\n".repeat(50_000), "x".repeat(FIELD)));
    for (flags, ending) in [("--type t=string", None), ("--type t=int64", Some("is not a valid int64"))] {
        let run = |cap| sandbox.run(&capped(cap, &format!("convert in.csv -o out.arrow {flags}")));
        let mut refusals = 0;
        for outcome in (100..1000).step_by(20).map(run) {
            if outcome.stderr.contains("cannot allocate memory") {
                refusals += 1;
                outcome.fails(1);
                continue;
            }
            match ending {
                Some(message) => outcome.fails(1).says(message),
                None => outcome.succeeds(),
            };
            break;
        }
        assert!((2..15).contains(&refusals), "{flags}: {refusals} caps were too low");
    }
}

#[test]
fn an_archive_that_inflates_to_more_than_the_memory_is_read() {
    let text = format!("{}\n", "x".repeat(1023)).repeat(4 << 10);
    let member = deflated("a.csv", text.as_bytes());
    let members = (0..100).map(|number| member.clone().named(&format!("{number}.csv")));
    let sandbox = Sandbox::new().with("in.zip", zip(members));
    assert_eq!(sandbox.run(&capped(300, "count in.zip --no-header")).succeeds().printed(), "409600\n");
}

#[test]
fn columns_that_turn_up_late_share_their_nulls() {
    let names = Vec::from_iter((0..500).map(|number| format!("c{number}"))).join(" ");
    let log = format!("#Fields: a b\n{}#Fields: {names}\n{}\n", "1 2\n".repeat(100_000), "1 ".repeat(500));
    let sandbox = Sandbox::with_input(log);
    let outcome = sandbox.run(&capped(300, "convert in.csv -o out.parquet --stats")).succeeds();
    assert_eq!(outcome.stats()["records"], 100_001);
}

#[test]
fn a_long_partition_value_is_not_made_for_all_rows_at_once() {
    let text = format!("a,b\n{}", "1,2\n".repeat(50_000));
    let sandbox =
        Sandbox::with_input(zip([deflated(&format!("k={}/a.csv", "v".repeat(20_000)), text.as_bytes())]));
    let outcome = sandbox.run(&capped(400, "convert in.csv -o /dev/null --stats")).succeeds();
    assert_eq!(outcome.stats()["records"], 50_000);
}
