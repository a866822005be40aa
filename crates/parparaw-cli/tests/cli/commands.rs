//! Commands, containers, reporting and wrong calls.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use parparaw_datasets::Dataset;
use serde_json::{Value, json};

use crate::sandbox::Sandbox;
use crate::table;

const PLAIN: &str = "k,t\n1,a\n2,\"b\nc\"\n";
const PLAIN_COLUMNS: [&str; 2] = ["k: Int64 = 1|2", "t: Utf8 = a|b\nc"];

#[test]
fn every_container_holds_the_same_table() {
    let header = "i,u,f,d,b,day,clock,at,zoned,text,bytes";
    let record = "-1,18446744073709551615,1.5,12.30,true,2024-03-14,08:30,2024-03-14 08:30:05,2024-03-14T08:30:05Z,é,x";
    let sandbox = Sandbox::with_input(format!("{header}\n{record}\n{record}\n"));
    let convert = |output: &str| {
        let types = "--type 'd=decimal(6,2)' --type bytes=binary --type i=int8";
        let outcome = sandbox.run(&format!("parparaw convert in.csv {types} -o {output}")).succeeds();
        let note = "note: Spark refuses Parquet with times of day, as in `clock`; `--type clock=string` avoids them\n";
        assert_eq!(outcome.stderr, if output.contains("parquet") { note } else { "" });
        outcome
    };
    let expected = table::stream(&convert("-").stdout);
    assert_eq!((expected.num_rows(), expected.num_columns()), (2, 11));

    for output in ["t.arrow", "t.feather --compression lz4", "t.bin --to arrow --compression zstd"] {
        convert(output);
        assert_eq!(table::arrow(sandbox.open(output.split(' ').next().unwrap())), expected, "{output}");
    }
    for output in ["t.parquet", "t.parquet --compression zstd", "- --to parquet > t.parquet"] {
        convert(output);
        assert_eq!(table::parquet(sandbox.open("t.parquet")), expected, "{output}");
    }
    convert("t.arrows");
    assert_eq!(table::stream(&fs::read(sandbox.path("t.arrows")).unwrap()), expected);
}

#[test]
fn the_generated_datasets_read_with_their_declared_schemas() {
    for dataset in Dataset::ALL {
        let mut text = Vec::new();
        let records = dataset.write(300_000, &mut text).unwrap();
        let sandbox = Sandbox::with_input(text);
        let flags: String = dataset.flags().iter().map(|flag| format!(" '{flag}'")).collect();
        let types: String =
            dataset.columns().iter().map(|(name, word)| format!(" --type {name}={word}")).collect();
        let read = |types| {
            table::stream(
                &sandbox.run(&format!("parparaw convert in.csv -o - {flags} {types}")).succeeds().stdout,
            )
        };
        let inferred = read("");
        assert_eq!(inferred.num_rows() as u64, records, "{dataset}");
        assert!(inferred == read(&types), "{dataset}");
    }
}

#[test]
fn several_inputs_are_joined_by_name() {
    let sandbox = Sandbox::with_input("a,b\n1,x\n");
    let outcome = sandbox.run(r"printf 'c,a\ny,2.5\n' | parparaw convert in.csv - -o -").succeeds();
    let expected = ["a: Float64 = 1.0|2.5", "b: Utf8 = x|∅", "c: Utf8 = ∅|y"];
    assert_eq!(table::columns(&table::stream(&outcome.stdout)), expected);
}

#[test]
fn pipes_and_devices_are_written_directly() {
    let sandbox = Sandbox::with_input(PLAIN);
    for script in [
        "mkfifo pipe && { parparaw convert in.csv -o pipe & cat pipe; wait $! && test -p pipe; }",
        "parparaw convert in.csv -o /dev/stdout",
        "parparaw convert in.csv -o /dev/stdout > redirected && cat redirected",
    ] {
        assert_eq!(table::columns(&table::stream(&sandbox.run(script).succeeds().stdout)), PLAIN_COLUMNS);
    }
    sandbox.run("parparaw convert in.csv -o /dev/null && test -c /dev/null").succeeds();
}

#[test]
fn a_new_output_follows_the_umask() {
    let sandbox = Sandbox::with_input(PLAIN);
    sandbox.run("umask 027; parparaw convert in.csv -o out.arrow").succeeds();
    assert_eq!(fs::metadata(sandbox.path("out.arrow")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn count_checks_structure_and_validate_checks_values_too() {
    let sandbox = Sandbox::with_input(PLAIN).with("ragged.csv", "a,b\n1,2\n3\n4,5\n");
    assert_eq!(sandbox.run("parparaw count in.csv --type t=int8").succeeds().says_nothing().printed(), "2\n");
    assert_eq!(sandbox.run("parparaw count ragged.csv").fails(1).says("line 3").printed(), "");
    assert_eq!(sandbox.run("parparaw validate in.csv").succeeds().says_nothing().printed(), "");
    sandbox.run("parparaw validate in.csv --type t=int8").fails(1).says("line 2");
    assert_eq!(sandbox.files(), ["in.csv", "ragged.csv"]);
}

#[test]
fn inspect_gives_json_even_if_the_records_are_bad() {
    let good = "Title\n\nk;at\n1;2024-03-14T08:30:05Z\n2;2024-03-15T08:30:05Z\n3;2024-03-16T08:30:05Z\n";
    let sandbox = Sandbox::with_input(good).with("bad.csv", format!("{good}4;5;6\n"));
    let good = sandbox.run("parparaw inspect in.csv --json").succeeds();
    let bad = sandbox.run("parparaw inspect bad.csv --json").fails(1).says("line 7");
    for outcome in [good, bad] {
        let shown: Value = serde_json::from_slice(&outcome.stdout).unwrap();
        let settings = ["delimiter", "quote", "encoding", "header", "skip_lines"].map(|key| &shown[key]);
        assert_eq!(json!(settings), json!([";", "\"", "UTF-8", true, 2]));
        assert_eq!(shown["columns"][0], json!({ "name": "k", "type": "int64" }));
        assert_eq!(shown["columns"][1], json!({ "name": "at", "type": "timestamp[us, tz=UTC]" }));
    }
}

#[test]
fn the_json_outputs_keep_their_keys() {
    let sandbox = Sandbox::with_input("k,v\n1,2\n3,x\n");
    let keys = |json: Value| Vec::from_iter(json.as_object().unwrap().keys().cloned()).join(" ");
    let parsed = |text: &str| serde_json::from_str(text).unwrap();
    assert_eq!(
        keys(parsed(sandbox.run("parparaw inspect in.csv --json").succeeds().printed())),
        "columns comment delimiter encoding error escape format header notes quote skip_lines"
    );
    let script = "parparaw validate in.csv --type v=int8 --on-error null --rejects bad --engine cpu --stats";
    assert_eq!(
        keys(sandbox.run(script).succeeds().stats()),
        "bytes engine nulled passes records seconds simd skipped threads"
    );
    assert_eq!(keys(parsed(&sandbox.text("bad"))), "column file line reason text");
}

#[test]
fn inspect_keeps_the_name_of_each_type() {
    let alike = "int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 bool binary";
    let unlike = [
        ("decimal(6,2)", "decimal128(6, 2)"),
        ("date", "date32"),
        ("time", "time64[us]"),
        ("timestamp", "timestamp[us]"),
        ("timestamptz", "timestamp[us, tz=UTC]"),
        ("string", "utf8"),
    ];
    let sandbox = Sandbox::with_input("k\n");
    for (word, name) in alike.split(' ').map(|word| (word, word)).chain(unlike) {
        let outcome = sandbox.run(&format!("parparaw inspect in.csv --json --type 'k={word}'")).succeeds();
        assert_eq!(serde_json::from_slice::<Value>(&outcome.stdout).unwrap()["columns"][0]["type"], name);
    }
}

#[test]
fn inspect_shows_values_safely() {
    let sandbox = Sandbox::with_input("at,\x1b[1mt\n2024-03-14T08:30:05+01:00,\"a\x1b[2J\nb\"\n");
    let outcome = sandbox.run("parparaw inspect in.csv").succeeds();
    assert!(outcome.printed().ends_with("2024-03-14T07:30:05Z  a\\u{1b}[2J\\nb\n"), "{}", outcome.printed());
    assert!(!outcome.printed().contains('\x1b'));
}

#[test]
fn quiet_hides_notes_and_stats_come_last() {
    let sandbox = Sandbox::with_input("k;v\n1;2\n3;4\n");
    sandbox.run("parparaw validate in.csv --quiet").succeeds().says_nothing();
    for command in ["convert -o out.arrow", "validate", "count"] {
        let script =
            format!("PARPARAW_SIMD=portable parparaw {command} in.csv --engine cpu --threads 3 --stats");
        let stats = sandbox.run(&script).succeeds().says("note: ").stats();
        let figures = ["engine", "simd", "threads", "records"].map(|key| &stats[key]);
        assert_eq!(json!(figures), json!(["cpu", "portable", 3, 2]), "{command}");
        assert!(stats["bytes"].is_u64() && stats["seconds"].is_f64());
    }
}

#[test]
fn rejects_list_what_was_skipped() {
    let sandbox = Sandbox::with_input("k,v\n1,2\n9\n3,4\n5,6\n");
    sandbox.run("parparaw convert in.csv -o out.arrow --on-error skip --rejects bad.jsonl").succeeds();
    let reject: Value = serde_json::from_str(&sandbox.text("bad.jsonl")).unwrap();
    assert_eq!((&reject["line"], &reject["text"]), (&json!(3), &json!("9")));
    assert!(reject["reason"].is_string());
}

#[test]
fn json_escapes_every_control_character() {
    let sandbox = Sandbox::with_input("k,v\u{9b}\n1,2\n9\u{7f}\u{85}\n3,4\n5,6\n");
    sandbox.run("parparaw inspect in.csv --json --on-error skip > seen.json").succeeds();
    sandbox.run("parparaw convert in.csv -o out.arrow --on-error skip --rejects bad.jsonl").succeeds();
    for (file, pointer, value) in
        [("seen.json", "/columns/1/name", "v\u{9b}"), ("bad.jsonl", "/text", "9\u{7f}\u{85}")]
    {
        let json = sandbox.text(file);
        assert!(json.chars().all(|character| character == '\n' || !character.is_control()), "{json:?}");
        assert_eq!(serde_json::from_str::<Value>(&json).unwrap().pointer(pointer), Some(&json!(value)));
    }
}

#[test]
fn a_wrong_call_has_status_2_and_says_why() {
    let sandbox = Sandbox::with_input(PLAIN);
    for (arguments, words) in [
        ("", "--output"),
        ("-o out.csv", "--to"),
        ("-o out.arrow --compression snappy", "lz4"),
        ("-o out.arrow --header --no-header", "--no-header"),
        ("-o out.arrow --format xml", "rfc4180"),
        ("-o out.arrow --quote ab", "one character"),
        ("-o out.arrow --delimiter ''", "delimiter"),
        ("-o out.arrow --encoding klingon", "klingon"),
        ("-o out.arrow --columns nope", "nope"),
        ("-o out.arrow --type k", "="),
        ("-o out.arrow --type k=huge", "huge"),
        ("-o out.arrow --drop-lines 0", "from 1"),
        ("-o out.arrow --threads 0", "--threads"),
        ("- - -o out.arrow", "only once"),
        ("-o out.arrow --decimal , --thousands ,", "must differ"),
        ("-o out.arrow --partition-size lots", "64KiB"),
    ] {
        sandbox.run(&format!("parparaw convert in.csv {arguments}")).fails(2).says(words);
    }
    assert_eq!(sandbox.files(), ["in.csv"]);
}

#[test]
#[cfg(target_os = "linux")]
fn binary_output_to_a_terminal_is_refused() {
    for output in ["/dev/ptmx", "- > /dev/ptmx"] {
        Sandbox::with_input(PLAIN)
            .run(&format!("parparaw convert in.csv -o {output}"))
            .fails(2)
            .says("terminal");
    }
}

#[test]
fn help_is_grouped_and_completions_know_the_flags() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("parparaw convert --help").succeeds();
    for heading in ["Output", "Format", "Header", "Selection", "Types", "Bad data", "Engine", "Examples"] {
        assert!(help.printed().contains(&format!("\n{heading}:\n")), "{heading}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(
            sandbox.run(&format!("parparaw completions {shell}")).succeeds().printed().contains("on-error")
        );
    }
}

#[test]
fn a_count_starts_over_when_a_late_record_shows_another_reading() {
    let records = format!("k\tv\n{}", "1\ta\n".repeat(30_000));
    let sandbox = Sandbox::with_input(format!("{records}2\t\"b\" c\n3\td\n"));
    assert_eq!(sandbox.run("parparaw count in.csv").says("quotes are read as text").printed(), "30002\n");
    assert_eq!(sandbox.run("parparaw count in.csv in.csv").succeeds().printed(), "60004\n");
    sandbox.run("cat in.csv | parparaw count -").fails(1).says("line 30002");

    // Frames that tell their sizes are inflated side by side, with no look at the end.
    let records =
        String::from_iter((0..150_000_u64).map(|n| format!("1,{}\n", n.wrapping_mul(0x9e37_79b9_7f4a_7c15))));
    let text = format!("k,v\n{records}(150000 rows)\n");
    let frames = text.as_bytes().chunks(100_000).flat_map(|piece| zstd::bulk::compress(piece, 1).unwrap());
    let outcome = Sandbox::with_input(Vec::from_iter(frames)).run("parparaw count in.csv --stats");
    assert_eq!((outcome.printed(), &outcome.stats()["passes"]), ("150000\n", &2.into()));
}
