//! What is reported about bad data, and the ways past it.

use super::{KV, input};

/// Without line 20,002, which lies past the sample, a CR and an LF meet.
fn joined_crlf() -> String {
    format!("a,b\r{}x\n\n1,2\n3\n4,5\n", "1,2\r".repeat(20_000))
}

const HIT: &str = "h - - [02/Jun/2031:08:30:05 +0000] \"GET /\" 200 5 \"-\" \"a\"";

cases! {
    value_misfit: input("t,qty\n\"u\nv\",1\nw,oops\n").with("--type qty=int64").fails(["line 4", "qty", "oops"]);
    overflow: input("qty\n1\n300\n").with("--type qty=int8").fails(["line 3", "300", "range"]);
    fraction_in_an_integer: input("qty\n1\n2.0\n").with("--type qty=int8").fails(["line 3", "no fraction"]);
    decimal_too_fine: input("k,v\n1,1.005\n").with("--type 'v=decimal(6,2)'").fails(["never rounded"]);
    pattern_misfit: input("k,d\n1,2031-06-02\n").with("--date-format d=%Y%m%d").fails(["--date-format pattern"]);
    invisible_characters_are_shown: input("k,v\n1,\u{feff}2\n").with("--type v=int8").fails(["\\u{feff}2"]);
    a_log_line_with_a_further_field: input(["\n", "\n", " \"-\"\n"].map(|end| format!("{HIT}{end}")).concat())
        .fails(["line 3", "--ragged pad"]);
    control_characters_are_escaped: input("k,v\n1,\x1b[2J\n").with("--type v=int8").fails(["\\u{1b}[2J"]);
    ragged_in_unselected_column: input("a,b\n1,2\n3,4,5\n6,7\n").with("--columns a").fails(["line 3"]);
    line_numbers_survive_dropping: input("a,b\nx\n1,2\n3\n4,5\n").with("--drop-lines 2").fails(["line 4"]);
    line_numbers_survive_a_joined_crlf: input(joined_crlf()).with("--drop-lines 20002").fails(["line 20005"]);
    line_numbers_survive_it_in_a_pipe: input(joined_crlf()).piped().with("--drop-lines 20002")
        .fails(["line 20005"]);
    misfit_after_inference: input("v\n1\n2\nx\n").with("--infer-rows 2").fails(["line 4", "--type"]);
    record_too_long: input(format!("k,t\n1,\"{}", "z".repeat(100_000))).with("--max-record-size 64KiB")
        .fails(["line 2", "--max-record-size"]);

    pad: input("a,b\n1\n2,3,4\n").with("--header --skip-lines 0 --ragged pad")
        .gives(["a: Int64 = 1|2", "b: Int64 = ∅|3", "column_3: Int64 = ∅|4"]);
    a_skipped_record_adds_no_column: input(b"k,v\n1,2\n\xc3\xa9,\xc3\xa9,\xff\n3,4\n")
        .with("--ragged pad --on-error skip --encoding utf-8").gives(KV).says(["line 3", "UTF-8"]);
    nor_does_it_past_the_sample: input(format!("k,v\n{}x,y,z,w\n3,4,5\n", "1,2\n".repeat(20_000)))
        .with("--ragged pad --on-error skip --type column_3=int8").gives([
            format!("k: Int64 = {}3", "1|".repeat(20_000)),
            format!("v: Int64 = {}4", "2|".repeat(20_000)),
            format!("column_3: Int8 = {}5", "∅|".repeat(20_000)),
        ]);
    skip: input("k,v\n1,2\n9\n\"x\"y,9\n3,4\n5,\"cu").with("--on-error skip").gives(KV).says(["note:", "3"]);
    an_open_quote_takes_lines_with_it: input("k,v\n1,2\n3,4\n5,\"x\n6,7\n8,9\n").with("--on-error skip")
        .gives(KV).says(["1 bad record spanning 3 lines"]);
    so_do_two_stray_quotes: input("k,v\r\n1,2\r\n9\r\n5,\"x\r\n6,7\r\n8,\"y\r\n3,4").with("--on-error skip")
        .gives(KV).says(["2 bad records spanning 4 lines"]);
    and_one_before_the_last_line: input("k,v\n1,2\n3,4\n5,\"x\n6,7").with("--on-error skip")
        .gives(KV).says(["1 bad record spanning 2 lines"]);
    null: input("k,v\n1,x\n3,4\n").with("--type v=int64 --on-error null")
        .gives(["k: Int64 = 1|3", "v: Int64 = ∅|4"]).says(["note:"]);
}
