//! Faults and limits. Each ends in one message, with the old output intact and no temporary file.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;

use signal_hook::consts::{SIGINT, SIGKILL, SIGTERM};

use crate::cases::gzip;
use crate::sandbox::{Outcome, Sandbox};

/// About a kilobyte a record.
fn records(count: usize) -> String {
    format!("k,t\n{}", format!("1,{}\n", "text ".repeat(200)).repeat(count))
}

/// Checks that `run` leaves `out.arrow` and the rest of the folder as they were.
fn harmless(sandbox: Sandbox, run: impl FnOnce(&Sandbox) -> Outcome) -> Outcome {
    let sandbox = sandbox.with("out.arrow", "old");
    let files = sandbox.files();
    let outcome = run(&sandbox);
    assert!(fs::read(sandbox.path("out.arrow")).unwrap() == b"old", "the output changed: {}", outcome.stderr);
    assert_eq!(sandbox.files(), files, "{}", outcome.stderr);
    outcome
}

fn refused(input: impl AsRef<[u8]>, script: &str) -> Outcome {
    harmless(Sandbox::with_input(input), |sandbox| sandbox.run(script)).fails(1)
}

#[test]
fn a_full_disk() {
    for flags in ["", "--to parquet --compression none"] {
        let script = format!("ulimit -f 1; parparaw convert in.csv -o out.arrow {flags}");
        refused(records(100), &script).says("out.arrow: cannot write");
    }
    refused(
        records(100),
        "ulimit -f 1; parparaw convert in.csv -o out.arrow --type t=bool --on-error skip --rejects r",
    )
    .says("cannot write");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device() {
    for command in
        ["convert -o /dev/full", "convert -o - > /dev/full", "count > /dev/full", "inspect > /dev/full"]
    {
        refused(records(3), &format!("parparaw {command} in.csv")).says("no space left");
    }
    refused(
        records(3),
        "parparaw convert in.csv -o out.arrow --type t=bool --on-error skip --rejects /dev/full",
    );
}

#[test]
fn paths_that_cannot_be_used() {
    refused(records(3), "parparaw convert in.csv -o missing/out.arrow").says("missing/out.arrow");
    refused(records(3), "parparaw convert in.csv -o .").says("folder");
    refused(records(3), "parparaw convert in.csv missing.csv -o out.arrow").says("missing.csv");
    refused(records(3), "parparaw convert .. -o out.arrow").says("..: ");
}

#[test]
fn an_output_that_is_also_an_input() {
    for arguments in [
        "-o in.csv",
        "-o soft.arrow",
        "-o hard.arrow",
        "-o - >> in.csv",
        "-o out.arrow --on-error skip --rejects in.csv",
        "-o out.arrow --on-error skip --rejects out.arrow",
    ] {
        let sandbox = Sandbox::with_input(records(3));
        sandbox.run("ln -s in.csv soft.arrow && ln in.csv hard.arrow").succeeds();
        harmless(sandbox, |sandbox| {
            let outcome = sandbox.run(&format!("parparaw convert in.csv {arguments}")).fails(1).says("also");
            assert_eq!(sandbox.text("in.csv"), records(3));
            outcome
        });
    }
}

#[test]
fn a_corrupt_compressed_stream() {
    let text: String = (0..50_000).map(|n| format!("{n},{}\n", n * 7919 % 10_007)).collect();
    let mut encoder = zstd::Encoder::new(Vec::new(), 0).unwrap();
    encoder.include_checksum(true).and_then(|()| encoder.write_all(text.as_bytes())).unwrap();
    for (name, mut stream) in [("gzip", gzip(&text)), ("zstd", encoder.finish().unwrap())] {
        refused(&stream[..stream.len() / 2], "parparaw convert in.csv -o out.arrow").says(name);
        *stream.last_mut().unwrap() ^= 1;
        refused(stream, "parparaw convert in.csv -o out.arrow").says(name);
    }
}

#[test]
fn an_input_that_shrinks() {
    // The run cannot get far ahead of its reader, so most of the file is unread when it is cut.
    let script = "parparaw convert in.csv -o - --all-strings --engine cpu --threads 1";
    let sandbox = Sandbox::with_input(records(64_000));
    let mut child = sandbox.start(script);
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 4096]).unwrap();
    File::options().write(true).open(sandbox.path("in.csv")).unwrap().set_len(1000).unwrap();
    Outcome::of(script, child).fails(1).says("in.csv");
}

#[test]
fn signals_end_a_run_that_waits_for_input() {
    let script = "exec parparaw convert - -o out.arrow --on-error skip --rejects bad.jsonl";
    for signal in [SIGINT, SIGTERM].into_iter().chain(cfg!(target_os = "linux").then_some(SIGKILL)) {
        let outcome = harmless(Sandbox::new(), |sandbox| {
            let mut child = sandbox.start(script);
            let mut stdin = child.stdin.take().unwrap();
            stdin.write_all(records(4000).as_bytes()).unwrap();
            sandbox.run(&format!("kill -{signal} {}", child.id())).succeeds();
            Outcome::of(script, child)
        });
        assert_eq!(outcome.says_nothing().status.signal(), Some(signal));
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_input(records(4000));
    for command in ["convert - -o -", "convert - -o - --to parquet", "count -", "inspect -"] {
        // The shell waits for its standard input to close, which happens after the output has.
        let script = format!("cat; parparaw {command} < in.csv");
        let mut child = sandbox.start(&script);
        child.stdout = None;
        Outcome::of(&script, child).succeeds().says_nothing();
    }
}

#[test]
fn an_unclosed_quote_in_an_endless_stream() {
    let script = "parparaw convert - -o out.arrow --max-record-size 1MiB";
    for start in ["k,t\n1,a\n2,\"", "k,\""] {
        let outcome = harmless(Sandbox::new(), |sandbox| sandbox.run_endless(script, start, "3,b\n"));
        outcome.fails(1).says("--max-record-size");
    }
}

#[test]
fn a_limit_stops_an_endless_stream() {
    let outcome =
        Sandbox::new().run_endless("parparaw convert - -o out.arrow --limit 5 --stats", "k,t\n", "3,b\n");
    assert_eq!(outcome.succeeds().stats()["records"], 5);
}

#[test]
fn too_many_columns() {
    let line = ",".repeat(250_000);
    refused(format!("a{line}\n"), "parparaw convert in.csv -o out.arrow").says("limit");
    refused(format!("a,b\n1,2\n3{line}\n"), "parparaw convert in.csv -o out.arrow --ragged pad")
        .says("limit");
}

#[test]
fn skipping_is_suggested_for_a_stray_wide_record_and_not_for_a_wide_table() {
    let (line, script) =
        (",".repeat(250_000), "parparaw convert in.csv -o out.arrow --header --skip-lines 0");
    let table = refused(format!("a,b\n1{line}\n2{line}\n"), script).says("250,000").says("--delimiter");
    assert!(!table.stderr.contains("--on-error"), "{}", table.stderr);

    let stray = format!("a,b\n1,2\n3{line}\n");
    refused(&stray, script).says("250,000").says("--on-error skip");
    Sandbox::with_input(stray).run(&format!("{script} --on-error skip")).succeeds().says("skipped 1");
}

#[test]
fn an_oversized_format_file() {
    let sandbox = Sandbox::with_input(records(3));
    File::create(sandbox.path("huge.toml")).unwrap().set_len(1 << 36).unwrap();
    let outcome =
        harmless(sandbox, |sandbox| sandbox.run("parparaw convert in.csv -o out.arrow --format huge.toml"));
    outcome.fails(2).says("huge.toml");
}
