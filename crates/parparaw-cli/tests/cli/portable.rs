//! What makes an output fit its readers: encodings, row groups, time units and schemas from files.

use parquet::basic::Encoding;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use crate::sandbox::Sandbox;
use crate::table;

fn written(sandbox: &Sandbox, flags: &str) -> ParquetMetaData {
    sandbox.run(&format!("parparaw convert in.csv -o t.parquet {flags}")).succeeds();
    ParquetMetaDataReader::new().parse_and_finish(&sandbox.open("t.parquet")).unwrap()
}

fn counting() -> Sandbox {
    Sandbox::with_input(String::from_iter((0..50_000).map(|n| format!("{n},{}\n", n % 3))))
}

#[test]
fn deltas_are_written_only_on_request() {
    let encodings = |flags| {
        let metadata = written(&counting(), flags);
        Vec::from_iter(metadata.row_group(0).columns().iter().flat_map(|column| column.encodings()))
    };
    let usual = [Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY];
    assert!(encodings("").iter().all(|encoding| usual.contains(encoding)));
    assert!(encodings("--parquet-encodings compact").contains(&Encoding::DELTA_BINARY_PACKED));
    counting().refuses("in.csv --parquet-encodings compact", 2).says("is for Parquet");
}

#[test]
fn row_groups_have_about_the_size_asked_for() {
    let sandbox = counting();
    assert_eq!(written(&sandbox, "").num_row_groups(), 1);
    let whole = table::parquet(sandbox.open("t.parquet"));
    let metadata = written(&sandbox, "--row-group-size 80kB");
    let (_, full) = metadata.row_groups().split_last().unwrap();
    assert!(full.len() > 7 && full.iter().all(|group| (4900..6000).contains(&group.num_rows())));
    assert_eq!(table::parquet(sandbox.open("t.parquet")), whole);
    sandbox.run("parparaw convert in.csv -o - --to parquet --row-group-size 80kB > piped").succeeds();
    let piped = ParquetMetaDataReader::new().parse_and_finish(&sandbox.open("piped")).unwrap();
    assert_eq!(piped.num_row_groups(), metadata.num_row_groups());
    sandbox.run("parparaw convert in.csv -o t.parquet --row-group-size 0").fails(2);
}

#[test]
fn microseconds_take_zeros_and_refuse_finer_values() {
    let zeros = Sandbox::with_input("at,t\n2031-03-14 08:00:00.123456000,08:00:00.1000000\n");
    let capped = ["at: Timestamp(µs) = 2031-03-14T08:00:00.123456", "t: Time64(µs) = 08:00:00.100"];
    assert_eq!(zeros.columns("in.csv --time-unit us"), capped);
    assert!(zeros.columns("in.csv")[0].starts_with("at: Timestamp(ns)"));

    let text = format!("k,at\n{}2,2031-03-14 08:00:00.000000001\n", "1,2031-03-14 08:00:00\n".repeat(5000));
    let late = Sandbox::with_input(&text);
    late.refuses("in.csv --time-unit us", 1).says("line 5002, column `at`").says("finer than a microsecond");
    late.run("parparaw convert in.csv -o - --time-unit us").fails(1).says("line 5002");
    assert!(late.columns("in.csv --time-unit us --on-error null")[1].ends_with("08:00:00|∅"));
    let then_text = Sandbox::with_input(text + "3,never\n");
    assert!(then_text.columns("in.csv --time-unit us")[1].starts_with("at: Utf8"));
}

#[test]
fn a_note_names_the_flag_for_what_spark_refuses() {
    let sandbox = Sandbox::with_input("at,t\n2031-03-14 08:00:00.123456000,08:00:00\n");
    let convert = |rest: &str| sandbox.run(&format!("parparaw convert in.csv -o {rest}")).succeeds();
    convert("t.parquet").says("`at`; --time-unit us").says("`t`; `--type t=string`");
    convert("t.parquet --time-unit us --type t=string").says_nothing();
    convert("t.arrow").says_nothing();
}

#[test]
fn a_schema_comes_from_json_arrow_or_parquet() {
    let row = "1,2.50,true,2031-03-14,08:00:00.000000001,2031-03-14T08:00:00Z,x,y\n";
    let sandbox = Sandbox::with_input(format!("a,b,c,d,e,f,g,h\n{row}")).with("bare.csv", row);
    let first = "in.csv --type a=uint8 --type 'b=decimal(5,2)' --type h=binary";
    let columns = sandbox.columns(first);
    for (command, schema) in [
        ("inspect --json >", "s.json"),
        ("convert -o", "s.arrow"),
        ("convert -o", "s.arrows"),
        ("convert -o", "s.parquet"),
    ] {
        sandbox.run(&format!("parparaw {command} {schema} {first}")).succeeds();
        assert_eq!(sandbox.columns(&format!("bare.csv --no-header --schema {schema}")), columns);
        sandbox.run(&format!("head -c 60 {schema} > cut")).succeeds();
        sandbox.refuses("in.csv --schema cut", 2).says("cut: --schema takes");
    }
    sandbox.refuses("in.csv --schema gone", 1).says("gone: cannot open");
}
