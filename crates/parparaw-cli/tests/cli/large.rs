//! Runs that take gigabytes or compare times. `cargo xtask large` runs them in a release build.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::time::Instant;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_ipc::reader::FileReader;

use crate::sandbox::Sandbox;

/// Converts under a cap of 4 GiB of address space and a minute of processor time.
const CONVERT: &str = "ulimit -v 4194304; ulimit -t 60; parparaw convert --engine cpu --threads 2";

/// Checks that ten times the input costs far less than the hundredfold of a quadratic algorithm.
fn linear(flags: &str, small: usize, input: impl Fn(usize) -> String) {
    let [small, large] = [small, small * 10].map(|size| {
        let sandbox = Sandbox::with_input(input(size));
        let seconds = (0..3).map(|_| {
            let start = Instant::now();
            sandbox.run(&format!("rm -f out.*; {CONVERT} in.csv {flags}")).succeeds();
            start.elapsed().as_secs_f64()
        });
        seconds.fold(f64::INFINITY, f64::min)
    });
    println!("{flags}: {small:.3} s, and {large:.3} s for ten times as much");
    assert!(large < 25.0 * small);
}

#[test]
#[ignore = "large"]
fn cost_is_linear_in_columns() {
    for output in ["-o out.arrow", "-o out.parquet"] {
        linear(output, 20_000, |columns| {
            let line = |prefix| Vec::from_iter((0..columns).map(|n| format!("{prefix}{n}"))).join(",") + "\n";
            line("c") + &line("1").repeat(5)
        });
    }
}

#[test]
#[ignore = "large"]
fn cost_is_linear_in_a_field() {
    linear("-o out.arrow", 20_000_000, |bytes| {
        format!("k,t\n1,\"{}\"\n2,b\n", "a,\"\"b\"\"\ncd".repeat(bytes / 10))
    });
}

#[test]
#[ignore = "large"]
fn cost_is_linear_in_bad_records() {
    linear("-o out.arrow --header --skip-lines 0 --on-error skip --rejects out.jsonl", 100_000, |records| {
        format!("k,v\n{}", "1,2\n1,2\n3\n4,5\n\"x\"y,6\n".repeat(records / 2))
    });
}

#[test]
#[ignore = "large"]
fn an_endless_record_meets_the_default_limit() {
    for start in ["k,t\n1,a\n2,\"", "k,\""] {
        let outcome = Sandbox::new().run_endless(&format!("{CONVERT} - -o out.arrow"), start, "3,b\n");
        outcome.fails(1).says("1 GiB").says("--max-record-size");
    }
}

#[test]
#[ignore = "large"]
fn fifty_million_commas_are_refused() {
    for (start, flags, words) in
        [("", "", "limit"), ("a,b\n1,2\n", "", "line 3"), ("a,b\n1,2\n", "--ragged pad", "limit")]
    {
        let sandbox = Sandbox::with_input(format!("{start}{}\n", ",".repeat(50_000_000)));
        sandbox.run(&format!("{CONVERT} in.csv -o out.arrow {flags}")).fails(1).says(words);
    }
}

#[test]
#[ignore = "large"]
fn five_gigabytes_of_text_convert_whole_and_a_late_error_has_its_line() {
    const RECORDS: i64 = 5_000_000;
    let text = format!("{0}\n{0}", "some words, ".repeat(42));
    let sandbox = Sandbox::new();
    let mut input = BufWriter::with_capacity(1 << 20, File::create(sandbox.path("in.csv")).unwrap());
    writeln!(input, "k,t").unwrap();
    (0..RECORDS).try_for_each(|k| writeln!(input, "{k},\"{text}\"")).and_then(|()| input.flush()).unwrap();

    sandbox.run(&format!("{CONVERT} in.csv -o out.arrow")).succeeds();
    let mut keys = 0..RECORDS;
    for batch in FileReader::try_new(sandbox.open("out.arrow"), None).unwrap().map(Result::unwrap) {
        assert!(batch["k"].as_primitive::<Int64Type>().iter().all(|key| key.is_some() && key == keys.next()));
        assert!(batch["t"].as_string::<i32>().iter().all(|value| value == Some(&text)));
    }
    assert!(keys.is_empty());

    input.write_all(b"1,2,3\n4,5\n").and_then(|()| input.flush()).unwrap();
    sandbox
        .run(&format!("{CONVERT} in.csv -o out.arrow"))
        .fails(1)
        .says(&format!("line {}:", 2 * RECORDS + 2));
}

#[test]
#[ignore = "large"]
fn cost_is_linear_in_what_stands_above_a_table() {
    linear("-o out.arrow", 200_000, |lines| format!("# note\n{}a,b\n1,2\n", "\n".repeat(lines)));
}

#[test]
#[ignore = "large"]
fn cost_is_linear_in_columns_that_get_a_note() {
    linear("-o out.arrow", 10_000, |columns| {
        let names = Vec::from_iter((0..columns).map(|n| format!("c{n}"))).join(";");
        format!("{names}\n{}\n", vec!["1,5"; columns].join(";"))
    });
}

/// Runs a command that must succeed, and returns the most memory that it held, in MB.
#[cfg(target_os = "linux")]
fn peak(sandbox: &Sandbox, arguments: &str) -> u64 {
    let mut child = sandbox.start(&format!("exec parparaw {arguments} --engine cpu --threads 2 --quiet"));
    let (status, mut most) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(&status).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        most = line.map_or(most, |kib| kib.trim().parse::<u64>().unwrap() * 1024 / 1_000_000);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success() && most > 0);
    println!("{arguments}: {most} MB");
    most
}

#[test]
#[ignore = "large"]
#[cfg(target_os = "linux")]
fn memory_stays_in_bounds_on_odd_shapes() {
    let line = |field: fn(usize) -> String| Vec::from_iter((0..200_000).map(field)).join(",") + "\n";
    let wide = line(|n| format!("c{n}")) + &line(|n| (n % 1000).to_string()).repeat(20);
    assert!(peak(&Sandbox::with_input(wide), "convert in.csv -o out.parquet") < 600);

    let sections = format!("{}1 2\n", "#Fields: a b\n#Fields: b a\n".repeat(200_000));
    assert!(peak(&Sandbox::with_input(sections), "convert in.csv -o out.arrow") < 100);

    let bad_values = format!("a,b\n{}", "x,y\n".repeat(5_000_000));
    let listing = "validate in.csv --on-error null --type a=int8 --type b=int8 --rejects /dev/null";
    assert!(peak(&Sandbox::with_input(bad_values), listing) < 900);
}
