//! What databases, servers, banks and instruments write.

use super::{KV, gzip, input, utf16};

/// So many short records are longer than the sample.
const MANY: usize = 7000;

/// One table as Postgres 15 writes it with `COPY`, in its text format and as CSV.
const COPY_TEXT: &str =
    "1\t\\N\n2\t\n3\t\\\\N\n4\t\\\\.\n5\ta\\tb\\r\\nc\\b\\f\\v\u{1}\n6\t\"q\"\n7\tC:\\\\new\\\\\n8\tNULL\n";
const COPY_CSV: &str =
    "1,\n2,\"\"\n3,\\N\n4,\\.\n5,\"a\tb\r\nc\u{8}\u{c}\u{b}\u{1}\"\n6,\"\"\"q\"\"\"\n7,C:\\new\\\n8,NULL\n";
const COPIED: [&str; 2] = [
    "column_1: Int64 = 1|2|3|4|5|6|7|8",
    "column_2: Utf8 = ∅||\\N|\\.|a\tb\r\nc\u{8}\u{c}\u{b}\u{1}|\"q\"|C:\\new\\|NULL",
];

fn after_many(header: &str, record: &str, rest: &str) -> String {
    format!("{header}{}{rest}", record.repeat(MANY))
}

fn many(name: &str, value: &str, last: &str) -> String {
    format!("{name} = {}{last}", format!("{value}|").repeat(MANY))
}

fn hit(before: &str, after: &str) -> String {
    format!("{before}h - - [02/Jun/2031:08:30:05 +0000] \"GET /\" 200 5{after}\n")
}

cases! {
    postgres_text: input(COPY_TEXT).with("--format dump").gives(COPIED);
    postgres_text_is_detected: input(COPY_TEXT).with("--no-header").gives(COPIED).says(["dump"]);
    postgres_csv: input(COPY_CSV).with("--format rfc4180").gives(COPIED);
    postgres_csv_with_its_null_marked: input("k,t\n1,\\N\n2,\"\\N\"\n3,C:\\dir\n")
        .gives(["k: Int64 = 1|2|3", "t: Utf8 = ∅|\\N|C:\\dir"]).says(["`\\N` as null"]);
    a_dump_of_one_column: input("a\n\n\\N\n\\.\n").with("--format dump --no-header").gives(["column_1: Utf8 = a||∅"]);
    an_escaped_delimiter_ends_no_record: input(b"a\t\xf3\\\t\n").with("--format dump --no-header --encoding utf-8 --on-error null")
        .gives(["column_1: Utf8 = a", "column_2: Utf8 = ∅"]);
    mysql_outfile: input("1,\"say \\\"hi\\\"\",\\N\n2,\"two\\\nlines\",5\n")
        .gives(["column_1: Int64 = 1|2", "column_2: Utf8 = say \"hi\"|two\nlines", "column_3: Int64 = ∅|5"]).says(["dump"]);
    a_late_null_mark: input(after_many("k,t\n", "1,some text\n", "2,\\N\n"))
        .gives([many("k: Int64", "1", "2"), many("t: Utf8", "some text", "∅")]).says(["`\\N` as null"]);
    null_replaces_the_mark: input("k,t\n1,\\N\n2,x\n").with("--null x").gives(["k: Int64 = 1|2", "t: Utf8 = \\N|∅"]);
    symbols_by_their_codes: input("k\u{1}v\n\u{2}1\u{2}\u{1}\u{3}2\n3\u{1}4\n")
        .with(r"--delimiter '\u{1}' --quote '\x02' --escape '\x03'").gives(KV);
    a_late_stray_quote: input(after_many("k\tt\n", "1\tsome text\n", "2\t\"Go\" now\n")).piped()
        .gives([many("k: Int64", "1", "2"), many("t: Utf8", "some text", "\"Go\" now")]).says(["--quote"]);
    a_late_cut_quote_is_not_stray: input(after_many("k\tt\n", "1\tsome text\n", "2\t\"Go")).fails(["not closed"]);

    sqlcmd: input("k,v\r\n--,--\r\n1,2\r\n3,4\r\n\r\n(2 rows affected)\r\n").gives(KV).says(["line 2", "(2 rows affected)"]);
    a_footer_in_utf16: input(utf16(&after_many("\u{feff}k,t\n", "1,some text\n", "2,é\n\n© the bank\n"), u16::to_le_bytes))
        .gives([many("k: Int64", "1", "2"), many("t: Utf8", "some text", "é")]).says(["© the bank"]);
    a_footer_in_gzip: input(gzip(&after_many("k,t\n", "1,some text\n", "2,x\nThe end\n\u{1a}")))
        .gives([many("k: Int64", "1", "2"), many("t: Utf8", "some text", "x")]).says(["The end", "Ctrl-Z"]);
    a_footer_beside_dropped_lines: input("k,v\nx\n1,2\n3,4\nThe end\n").with("--drop-lines 2").gives(KV);
    a_doubtful_footer_is_named_whole: input("k,v\na,2\nMade by\n\nthe bank\n").fails(["line 3", "--drop-lines 3-5"]);
    lines_dropped_to_the_end: input("k,v\n1,2\n3,4\n5\n\"\n").with("--drop-lines 4- --on-error skip").gives(KV);
    doubled_carriage_returns: input("v\r\r\n1\r\r\n\r\r\n3\r\r\n").gives(["v: Int64 = 1|∅|3"]);
    empty_fields_to_spare: input("k,v\n1,2\n3,4,,\n").gives(KV).says(["1 record, the first on line 3"]);
    a_record_without_the_last_delimiter: input("k,v,\n1,2,\n3,4\n").gives(KV);
    the_names_set_the_width: input("7,8,9\n7,8,9\n7,8,9\n1,2\n3,4\n").with("--no-header --names k,v --on-error skip").gives(KV);
    padding_is_told: input("a,b\n1,2\n3\n4\n5,6,7\n").with("--ragged pad --columns a").gives(["a: Int64 = 1|3|4|5"])
        .says(["2 short records, the first on line 3", "1 long record, the first on line 5"]);
    late_totals_are_told: input(after_many("t,v\n", "some text,1\n", "Total,7000\n\n")).piped()
        .gives([many("t: Utf8", "some text", "Total"), many("v: Int64", "1", "7000")]).says(["`Total` on line 7002", "--tidy"]);

    further_log_fields: input(hit("", " \"-\" \"a\" \"x\" 0.5")).with("--columns user_agent,column_10,column_11")
        .gives(["user_agent: Utf8 = a", "column_10: Utf8 = x", "column_11: Float64 = 0.5"]);
    a_further_field_of_clf: input(hit("", " 17")).with("--format clf --columns bytes,column_8")
        .gives(["bytes: Int64 = 5", "column_8: Int64 = 17"]);
    a_virtual_host: input(hit("a.example:443 ", "")).with("--columns vhost,host,bytes")
        .gives(["vhost: Utf8 = a.example:443", "host: Utf8 = h", "bytes: Int64 = 5"]);
    a_time_in_brackets: input("b [02/Jun/2031:08:30:05 +0100] - \"a, b\"\n").with("--columns column_2,column_3,column_4")
        .gives(["column_2: Timestamp(µs, \"UTC\") = 2031-06-02T07:30:05", "column_3: Utf8 = ∅", "column_4: Utf8 = a, b"]);

    declared_numbers_take_adornments: input("a;b\n\"$1,234.50\";18,75-\n($7.00);12,5 %\n").with("--type a=float64 --type 'b=decimal(4,2)'")
        .gives(["a: Float64 = 1234.5|-7.0", "b: Decimal128(4, 2) = -18.75|12.50"]);
    two_signs_are_no_number: input("a\n(-7)\n").with("--type a=float64").fails(["line 2"]);
    types_as_they_are_printed: input("a,b,c\n1,2031-06-02T08:30:05.000000001Z,1.5\n")
        .with("--type a=utf8 --type 'b=timestamp[ns, tz=UTC]' --type 'c=decimal128(3, 1)'")
        .gives(["a: Utf8 = 1", "b: Timestamp(ns, \"UTC\") = 2031-06-02T08:30:05.000000001", "c: Decimal128(3, 1) = 1.5"]);
    a_late_leading_zero: input(after_many("k,zip\n", "abcd,50590\n", "e,01300\n")).with("--columns zip")
        .gives([many("zip: Utf8", "50590", "01300")]).says(["line 7002", "leading zero", "--type zip=int64"]);
    one_note_names_tidy: input("k,v,w\na,$1,5%\nb,$2,6%\nTotal,$3,11%\n").with("--columns v,w")
        .gives(["v: Utf8 = $1|$2|$3", "w: Utf8 = 5%|6%|11%"]).says(["numbers, and column `w`", "numbers, and the row of totals"]);

    tidy_numbers: input("a,b,c,d\n\"$1,234.50\",5%,\"6,718\",+12\n($7.00),-2.5%,776,-3\n - ,,1,0\n").with("--tidy")
        .gives(["a: Float64 = 1234.5|-7.0|∅", "b: Float64 = 5.0|-2.5|∅", "c: Int64 = 6718|776|1", "d: Int64 = 12|-3|0"])
        .says(["currency", "percent", "1,234", "+5", "`-` as null"]);
    tidy_leaves_what_is_unclear: input("a,b,c\n$1,+4420,F\n€2,+4930,F\n").with("--tidy --header")
        .gives(["a: Utf8 = $1|€2", "b: Utf8 = +4420|+4930", "c: Utf8 = F|F"]);
    tidy_words_and_text: input("a,b,c,d\nt,Yes,=\"007\",\"NA\"\nf,no,=\"\",NA\n").with("--tidy --header")
        .gives(["a: Boolean = true|false", "b: Boolean = true|false", "c: Utf8 = 007|", "d: Utf8 = NA|∅"]);
    tidy_widens_late: input(after_many("a,b,c\n", "yes,1000,$1\n", "maybe,(2.5),€1\n")).with("--tidy")
        .gives([many("a: Utf8", "yes", "maybe"), many("b: Float64", "1000.0", "-2.5"), many("c: Utf8", "$1", "€1")]);
    tidy_rows: input(after_many("k,v\ns,m/s\n", "1000,2000\n", "k,v\n3,4\nTotal,9\n")).with("--tidy")
        .gives([many("k: Int64", "1000", "3"), many("v: Int64", "2000", "4")])
        .says(["units on line 2", "header, the first on line 7003", "Total,9"]);
}
