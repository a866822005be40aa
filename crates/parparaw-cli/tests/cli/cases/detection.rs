//! Files as people save them.

use encoding_rs::{SHIFT_JIS, WINDOWS_1252};

use super::{KV, gzip, input, utf16};

const PEOPLE: &str = "name,town\nRené Müller,Besançon\nZoë Lefèvre,Nîmes\nAnaïs Côté,Orléans\n";
const PEOPLE_COLUMNS: [&str; 2] =
    ["name: Utf8 = René Müller|Zoë Lefèvre|Anaïs Côté", "town: Utf8 = Besançon|Nîmes|Orléans"];

cases! {
    a_first_row_of_words_becomes_the_names: input("fig,green\nplum,blue\n")
        .gives(["fig: Utf8 = plum", "green: Utf8 = blue"]);
    replacing_that_row_is_told: input("fig,green\nplum,blue\n").with("--names a,b")
        .gives(["a: Utf8 = plum", "b: Utf8 = blue"]).says(["first row", "--no-header"]);
    no_header_keeps_that_row: input("fig,green\nplum,blue\n").with("--names a,b --no-header")
        .gives(["a: Utf8 = fig|plum", "b: Utf8 = green|blue"]);
    lines_of_a_log_have_no_header: input("Dec 2 10:00:01 alpha sshd[7] up\nDec 2 10:00:09 alpha cron ran it\n")
        .gives(["column_1: Utf8 = Dec 2 10:00:01 alpha sshd[7] up|Dec 2 10:00:09 alpha cron ran it"]).says(["no header"]);
    a_delimiter_that_does_not_occur: input("k;v\n1;2\n").with("--delimiter ,")
        .gives(["k;v: Utf8 = 1;2"]).says(["--delimiter ';'"]);
    an_escape_spoils_the_null_of_databases: input("k,v\n1,\\N\n3,4\n").with("--escape '\\'")
        .gives([KV[0], "v: Utf8 = N|4"]).says(["--null N"]);
    tabs: input("k\tv\n1\t2\n3\t4\n").gives(KV);
    space_after_delimiter: input("k, t\n1, \"a, b\"\n2, c\n").gives(["k: Int64 = 1|2", "t: Utf8 = a, b|c"]);
    sep_line: input("sep=;\r\nk;v\r\n1;2\r\n3;4\r\n").gives(KV);
    trailing_delimiter: input("k,v,\n1,2,\n3,4,\n").gives(KV);
    trailing_delimiter_in_data_only: input("k,v\n1,2,\n3,4,\n").gives(KV);
    bare_delimiters: input("k,v\n1,2\n,\n")
        .gives(["k: Int64 = 1|∅", "v: Int64 = 2|∅"]).says(["--skip-empty-records"]);

    title: input("Stock list\n\nk;v\n1;2\n3;4\n").gives(KV).says(["note:"]);
    padded_title: input("Stock list,,\n,,\nk,v,w\n1,2,5\n3,4,6\n")
        .gives([KV[0], KV[1], "w: Int64 = 5|6"]).says(["note:"]);
    hash_in_data_is_data: input("k,t\n#4,\"u,v\"\n5,#w\n").gives(["k: Utf8 = #4|5", "t: Utf8 = u,v|#w"]);
    no_header: input("1,2.5,2024-03-14\n3,4.5,2024-03-15\n").says(["--header"])
        .gives(["column_1: Int64 = 1|3", "column_2: Float64 = 2.5|4.5", "column_3: Date32 = 2024-03-14|2024-03-15"]);
    no_header_with_text: input("11,red,2.5\n12,blue,3\n13,red,4\n").says(["--header"])
        .gives(["column_1: Int64 = 11|12|13", "column_2: Utf8 = red|blue|red", "column_3: Float64 = 2.5|3.0|4.0"]);
    years_as_names: input("country,2020,2021\nChile,1.5,2.5\nGhana,3.5,4.5\n")
        .gives(["country: Utf8 = Chile|Ghana", "2020: Float64 = 1.5|3.5", "2021: Float64 = 2.5|4.5"]);
    totals_row: input("k,v\n1,2\n3,4\n5,6\nTotal,12\n")
        .gives(["k: Utf8 = 1|3|5|Total", "v: Int64 = 2|4|6|12"]).says(["Total", "line 5"]);

    decimal_comma: input("k;v\n1;8.045,25\n2;0,5\n")
        .gives(["k: Int64 = 1|2", "v: Float64 = 8045.25|0.5"]).says(["note:"]);
    a_comma_elsewhere_makes_points_thousands: input("k;v\n0,5;52.520\n")
        .gives(["k: Float64 = 0.5", "v: Int64 = 52520"]).says(["1.234 means 1234"]);
    thousands_commas: input("k,v\n1,\"1,234.5\"\n2,7.25\n")
        .gives(["k: Int64 = 1|2", "v: Float64 = 1234.5|7.25"]).says(["note:"]);
    day_first: input("k,d\n1,02/06/2031\n2,25/06/2031\n")
        .gives(["k: Int64 = 1|2", "d: Date32 = 2031-06-02|2031-06-25"]);
    month_first_with_clock: input("k,d\n1,6/2/2031 1:05 PM\n2,6/25/2031 12:00 AM\n")
        .gives(["k: Int64 = 1|2", "d: Timestamp(µs) = 2031-06-02T13:05:00|2031-06-25T00:00:00"]);
    ambiguous_dates: input("k,d\n1,02/06/2031\n")
        .gives(["k: Int64 = 1", "d: Utf8 = 02/06/2031"]).says(["--date-order"]);

    utf16_tabs: input(utf16("\u{feff}k\tt\r\n1\tĊ😀\r\n", u16::to_le_bytes)).gives(["k: Int64 = 1", "t: Utf8 = Ċ😀"]);
    utf16_big_endian: input(utf16(&format!("\u{feff}{PEOPLE}"), u16::to_be_bytes)).gives(PEOPLE_COLUMNS);
    windows_1252: input(WINDOWS_1252.encode(PEOPLE).0).gives(PEOPLE_COLUMNS).says(["--encoding"]);
    encoding_flag: input(SHIFT_JIS.encode("k,t\n1,東京ソ表\n").0).with("--encoding shift_jis")
        .gives(["k: Int64 = 1", "t: Utf8 = 東京ソ表"]);
    utf16_named_for_ascii: input("ab\ncd\n").with("--encoding utf-16")
        .gives(["扡挊੤: Utf8 = "]).says(["does not look like it"]);
    stray_byte: input([PEOPLE.as_bytes(), b"Jos\xe9,Lyon\n"].concat()).fails(["line 5", "UTF-8"]);

    gzip_members: input([gzip("k,v\n1,2\n3"), gzip(",4\n")].concat()).gives(KV);
    gzip_cut_short: input(gzip(&format!("k,v\n{}", "1,2\n".repeat(1000))).split_last_chunk::<12>().unwrap().0)
        .fails(["gzip"]);
    zstandard: input(zstd::encode_all(&b"k,v\n1,2\n3,4\n"[..], 0).unwrap()).gives(KV);
    workbook: input([&b"PK\x03\x04\x14\0\x06\0"[..], &[0; 64]].concat()).fails(["zip"]);
}
