//! Folders, patterns, and the columns that tell where a row comes from.

use crate::sandbox::Sandbox;
use crate::table;

fn partitioned() -> Sandbox {
    Sandbox::new()
        .with("d/year=2031/city=New%20York/b.csv", "k\n3\n")
        .with("d/year=2031/city=New%20York/a.csv", "k\n1\n2\n")
        .with("d/year=2032/city=__HIVE_DEFAULT_PARTITION__/a.csv", "k\n4\n")
        .with("d/year=2032/_SUCCESS", "done")
        .with("d/.hidden/a.csv", "k\n9\n")
}

const K: &str = "k: Int64 = 1|2|3|4";
const YEAR: &str = "year: Int64 = 2031|2031|2031|2032";
const CITY: &str = "city: Utf8 = New York|New York|New York|∅";

#[test]
fn folders_and_patterns_give_their_files_and_partitions() {
    let sandbox = partitioned();
    for source in ["d", "d/", "'d/**/*.csv'", "'d/year=203?'", "'[d]/*/*/[ab].csv'", "'./*'"] {
        assert_eq!(sandbox.columns(source), [K, YEAR, CITY], "{source}");
    }
    assert_eq!(sandbox.columns("d/*/*/*.csv"), [K]);
    assert_eq!(
        sandbox.columns("d --limit 1"),
        ["k: Int64 = 1", "year: Int64 = 2031", "city: Utf8 = New York"]
    );
    assert!(sandbox.run("parparaw inspect d").succeeds().printed().contains("3  2031  New York"));
    sandbox.refuses("'d/*.tsv'", 1).says("d/*.tsv: cannot open: no file");
    sandbox.refuses("'nowhere/*.csv'", 1).says("cannot open");
}

#[test]
fn a_file_with_a_patterns_name_is_that_file() {
    let sandbox =
        Sandbox::new().with("a[1].csv", "k\n1\n").with("a1.csv", "k\n2\n").with("b[1]/c.csv", "k\n3\n");
    assert_eq!(sandbox.columns("'a[1].csv' 'b[1]/*.csv'"), ["k: Int64 = 1|3"]);
}

#[test]
fn options_name_partitions_as_other_columns() {
    let sandbox = partitioned();
    assert_eq!(sandbox.columns("d --columns city,k"), [CITY, K]);
    assert_eq!(sandbox.columns("d --columns year"), [YEAR]);
    assert_eq!(sandbox.columns("d --columns year,k --type year=int16"), [&YEAR.replace("64", "16"), K]);
    sandbox
        .refuses("d --type city=int8", 1)
        .says("York/a.csv: column `city`: in a folder's name, `New York`");
    sandbox.run("parparaw inspect d --json > schema.json").succeeds();
    assert_eq!(sandbox.columns("d --schema schema.json"), [K, YEAR, CITY]);
}

#[test]
fn a_files_own_column_beats_its_folders() {
    let sandbox = Sandbox::new().with("d/k=7/a.csv", "k,v\n1,2\n");
    assert_eq!(sandbox.columns("d --type k=int8"), ["k: Int8 = 1", "v: Int64 = 2"]);
    sandbox.run("parparaw validate d").succeeds().says("`k` is read from the files");
    sandbox.refuses("d --filename v", 2).says("there is a column `v` already");
}

#[test]
fn each_row_keeps_its_file_through_skips_and_a_late_widening() {
    let rows = |count| "1,2\n".repeat(count);
    let sandbox = Sandbox::new()
        .with("a", format!("k,v\n{}x\n1,2\n", rows(299_999)))
        .with("b", "k,v\n")
        .with("c", format!("k,v\n{}1.5,2\n", rows(50_000)))
        .with("d", "k,v,w\n1,2,3\n");
    let arguments = "a b c d --filename f --on-error skip --header --partition-size 64KiB --columns f,k";
    let files = [vec!["a"; 300_000], vec!["c"; 50_001], vec!["d"]].concat().join("|");
    let columns = sandbox.columns(arguments);
    assert!(columns[0] == format!("f: Utf8 = {files}") && columns[1].ends_with("|1.0|1.5|1.0"));
    sandbox.run(&format!("parparaw convert {arguments} -o t.parquet --row-group-size 100kB")).succeeds();
    assert!(table::columns(&table::parquet(sandbox.open("t.parquet"))) == columns);
}

#[test]
fn an_empty_file_among_several_is_skipped_with_a_note() {
    let sandbox = Sandbox::new().with("d/0.csv", "").with("d/1.csv", "k\n1\n").with("d/2.csv", "\n");
    let sandbox = sandbox.with("d/3.csv.gz", crate::archives::gzip(b""));
    assert_eq!(sandbox.columns("d --filename f"), ["k: Int64 = 1", "f: Utf8 = d/1.csv"]);
    let outcome =
        sandbox.run("parparaw count d/*").says("d/0.csv and 1 more: skipped, since the input is empty");
    assert_eq!(outcome.says("d/2.csv: skipped").printed(), "1\n");
    assert_eq!(sandbox.columns("/dev/null d/1.csv"), ["k: Int64 = 1"]);
    assert_eq!(sandbox.run("parparaw count /dev/null d/1.csv").says("/dev/null: skipped").printed(), "1\n");
    sandbox.run("parparaw count /dev/null /dev/null").fails(1).says("the input is empty");
    sandbox.refuses("d/0.csv d/2.csv", 1).says("d/0.csv: the input is empty");
}

#[test]
fn an_output_that_a_folder_holds_is_not_read_or_replaced() {
    let sandbox = Sandbox::new().with("d/a.csv", "k\n1\n");
    sandbox.run("parparaw convert d -o d/a.csv --to arrow").fails(1).says("also an input");
    assert_eq!(sandbox.text("d/a.csv"), "k\n1\n");
}

#[test]
fn links_are_followed_and_a_bad_one_is_an_error() {
    let sandbox = Sandbox::new().with("d/a.csv", "k\n1\n").with("e/b.csv", "k\n2\n");
    sandbox.run("ln -s ../e d/e; ln -s gone d/.lock").succeeds();
    assert_eq!(sandbox.columns("d"), ["k: Int64 = 1|2"]);
    sandbox.run("ln -s gone d/gone.txt").succeeds();
    sandbox.refuses("d", 1).says("d/gone.txt: cannot open");
    assert_eq!(sandbox.columns("'d/*.csv'"), ["k: Int64 = 1"]);
    sandbox.run("ln -s . e/self").succeeds();
    sandbox.refuses("e", 1).says("leads back");
}

#[test]
fn a_key_is_trimmed_as_a_header_is() {
    let sandbox = Sandbox::new().with("d/year =2031/a.csv", "k\n1\n");
    assert_eq!(sandbox.columns("d"), ["k: Int64 = 1", "year: Int64 = 2031"]);
}

#[test]
fn a_file_that_is_no_part_of_the_table_is_named() {
    let sandbox = Sandbox::new().with("d/a.csv", "k,v\n1,2\n").with("d/b.csv", "k,w\n1,2\n");
    assert!(!sandbox.run("parparaw validate d").succeeds().stderr.contains("in common"));
    let sandbox = sandbox.with("d/README", "Exports\nof last year\n");
    sandbox.run("parparaw validate d").succeeds().says("d/a.csv has no column in common with d/README");
}
