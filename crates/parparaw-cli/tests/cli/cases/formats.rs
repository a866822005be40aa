//! Dialects and logs.

use super::{KV, input};

const REQUEST: &str = r#"192.0.2.1 - ann [10/Oct/2023:13:55:36 -0700] "GET /a?q=\"x y\" HTTP/1.1" 200 2326"#;
const REQUEST_COLUMNS: [&str; 7] = [
    "host: Utf8 = 192.0.2.1",
    "ident: Utf8 = ∅",
    "user: Utf8 = ann",
    "time: Timestamp(µs, \"UTC\") = 2023-10-10T20:55:36",
    r#"request: Utf8 = GET /a?q=\"x y\" HTTP/1.1"#,
    "status: Int64 = 200",
    "bytes: Int64 = 2326",
];
const W3C: &str = "#Version: 1.0\n#Fields: date time c-ip sc-bytes\n2024-03-14 08:30:05 192.0.2.1";

cases! {
    strict_rejects_inch_marks: input("k,t\n1,9\" nail\n").with("--format rfc4180").fails(["line 2"]);
    tsv_has_no_quotes: input("k\tt\n1\t\"Go\" now\n").with("--format tsv")
        .gives(["k: Int64 = 1", "t: Utf8 = \"Go\" now"]);
    no_quote: input("k,t\n1,\"Go\n").with("--quote none").gives(["k: Int64 = 1", "t: Utf8 = \"Go"]);
    other_quote: input("k,t\n1,'a,b'\n").with("--quote \\'").gives(["k: Int64 = 1", "t: Utf8 = a,b"]);
    trim: input("k,t\n1,a \n2, b\n").with("--trim").gives(["k: Int64 = 1|2", "t: Utf8 = a|b"]);
    quote_in_comment: input("k,v\n#,\"4 gap\n1,2\n# \"\n3,4\n").with("--comment '#'").gives(KV);
    comment_of_dashes: input("k,v\n1,2\n-- gap\n3,4\n").with("--comment --").gives(KV);
    hash_beside_quote: input("k,t\n1,\"a\n#b\"\n2,#c\n").with("--comment '#'")
        .gives(["k: Int64 = 1|2", "t: Utf8 = a\n#b|#c"]);
    an_escape_protects_one_byte_of_a_crlf: input("p,q\r\n1,a\\\r\\\nb\r\n2,c\\\r\n").with(r"--escape '\'")
        .gives(["p: Int64 = 1|2", "q: Utf8 = a\r\nb|c\r"]);
    backslash_escape: input([r"p,q", r#""d:\\","e\"f""#, r"a\,b,c", ""].join("\n")).with(r"--escape '\'")
        .gives([r"p: Utf8 = d:\|a,b", "q: Utf8 = e\"f|c"]);

    bar_delimiter: input("k|v\n1|2\n3|4\n").with("--delimiter '|'").gives(KV);
    two_byte_delimiter: input("k~~t\n1~~u~v\n2~~w~\n").with("--delimiter '~~'")
        .gives(["k: Int64 = 1|2", "t: Utf8 = u~v|w~"]);
    non_ascii_delimiter: input("k¦t\n1¦£5 æ\n").with("--delimiter ¦").gives(["k: Int64 = 1", "t: Utf8 = £5 æ"]);
    whitespace: input("k   v\n 1 \t 2\n3 4  \n").with("--delimiter whitespace").gives(KV);

    clf: input(format!("{REQUEST}\n")).with("--format clf").gives(REQUEST_COLUMNS);
    clf_is_detected: input(format!("{REQUEST}\n")).gives(REQUEST_COLUMNS);
    cut_log_line: input(format!("{}\n{REQUEST}\n", &REQUEST[..60])).with("--format clf --on-error skip")
        .gives(REQUEST_COLUMNS).says(["note:"]);
    combined: input(format!("{REQUEST} \"-\" \"Agent/1.0 (X; [y])\"\n")).with("--format combined")
        .gives(REQUEST_COLUMNS.into_iter().chain(["referer: Utf8 = ∅", "user_agent: Utf8 = Agent/1.0 (X; [y])"]));
    w3c: input(format!("{W3C} 12\n{W3C} -\n")).with("--format w3c").gives([
        "date: Date32 = 2024-03-14|2024-03-14",
        "time: Time64(µs) = 08:30:05|08:30:05",
        "c-ip: Utf8 = 192.0.2.1|192.0.2.1",
        "sc-bytes: Int64 = 12|∅",
    ]);
    w3c_fields_change: input("#Fields: a b\n1 2\n#Fields: c a\n3\t4\n").with("--format w3c")
        .gives(["a: Int64 = 1|4", "b: Int64 = 2|∅", "c: Int64 = ∅|3"]);
}
