//! Inputs that outgrow the sample, and cross tiles and partitions.

use super::{input, utf16};

/// This many records of four bytes are more than the 64 KiB that are sampled.
const N: usize = 20_000;

/// `N` times the text.
fn many(text: &str) -> String {
    text.repeat(N)
}

/// `N` times the values.
fn run(values: &str) -> String {
    vec![values; N].join("|")
}

cases! {
    quoted_line_breaks: input(format!("k,t\n{}", many("7,\"p\nq\"\n")))
        .gives([format!("k: Int64 = {}", run("7")), format!("t: Utf8 = {}", run("p\nq"))]);
    text_that_looks_like_records: input(format!("k,t\n1,\"{}\"\n3,z\n", many("2,y\n")))
        .gives(["k: Int64 = 1|3", &format!("t: Utf8 = {}|z", many("2,y\n"))]);
    first_quote_comes_late: input(format!("k,t\n{}2,\"r\"\",s\"\n", many("1,w\n")))
        .gives([format!("k: Int64 = {}|2", run("1")), format!("t: Utf8 = {}|r\",s", run("w"))]);
    comments_and_escapes: input(format!("k,t\n{}", many("1,\"a\\\"\n\"\n#,\"\n")))
        .with(r"--comment '#' --escape '\'")
        .gives([format!("k: Int64 = {}", run("1")), format!("t: Utf8 = {}", run("a\"\n"))]);
    utf16_surrogates: input(utf16(&format!("\u{feff}k,t\n{}", many("1,😀\n")), u16::to_le_bytes))
        .gives([format!("k: Int64 = {}", run("1")), format!("t: Utf8 = {}", run("😀"))]);

    late_fraction: input(format!("k,v\n{}1,4.6\n", many("1,4\n")))
        .gives([format!("k: Int64 = {}|1", run("1")), format!("v: Float64 = {}|4.6", run("4.0"))]);
    late_text_keeps_spelling: input(format!("k,v\n{}1,Z5\n", many("1,5.10\n")))
        .gives([format!("k: Int64 = {}|1", run("1")), format!("v: Utf8 = {}|Z5", run("5.10"))]);
    late_text_from_a_pipe: input(format!("v\n{}Z5\n", many("555\n"))).piped()
        .gives([format!("v: Utf8 = {}|Z5", run("555"))]);
    first_value_comes_late: input(format!("k,v\n{}1,2.5\n", many("11,\n")))
        .gives([format!("k: Int64 = {}|1", run("11")), format!("v: Float64 = {}|2.5", run("∅"))]);

    first_error_wins: input(format!("a,b\n{}3\n{}", many("1,2\n"), many("1,2\n4,5,6\n")))
        .fails([format!("line {}", N + 2)]);
    drop_far_apart: input(format!("k,v\n{}\"\n{}x,y\n", many("1,2\n"), many("3,4\n")))
        .with(format!("--drop-lines {} --drop-records {} --columns v", N + 2, 2 * N + 1))
        .gives([format!("v: Int64 = {}|{}", run("2"), run("4"))]);
    widest_comes_last: input(format!("a,b\n{}4,5,6\n", many("1,2\n3\n")))
        .with("--header --skip-lines 0 --ragged pad")
        .gives([
            format!("a: Int64 = {}|4", run("1|3")),
            format!("b: Int64 = {}|5", run("2|∅")),
            format!("column_3: Int64 = {}|6", run("∅|∅")),
        ]);
    skip_many: input(format!("k,v\n{}", many("1,2\n3,4\n\"x\"y\n")))
        .with("--header --skip-lines 0 --on-error skip")
        .gives([format!("k: Int64 = {}", run("1|3")), format!("v: Int64 = {}", run("2|4"))]).says(["note:"]);
}
