//! The default format: quotes, line ends, names and broken structure.

use super::{KV, input};

cases! {
    quoted_crlf_is_kept: input("k,t\r\n1,\"u\r\nv\"\r\n").gives(["k: Int64 = 1", "t: Utf8 = u\r\nv"]);
    doubled_quotes: input("\"a\"\"b\",c\n\"\"\"\",\"x\"\",\"\"y\"\n").gives(["a\"b: Utf8 = \"", "c: Utf8 = x\",\"y"]);
    inch_marks: input("k,t\n1,9\" nail\n2,m\"\"\n3,w\n")
        .gives(["k: Int64 = 1|2|3", "t: Utf8 = 9\" nail|m\"\"|w"]);
    space_after_closing_quote: input("k,t\n1,\"a\" \n").gives(["k: Int64 = 1", "t: Utf8 = a"]);
    mixed_line_ends: input("k,v\r1,2\r\n3,4\n").gives(KV);
    no_final_line_end: input("k,v\n1,2\n3,").gives(["k: Int64 = 1|3", "v: Int64 = 2|∅"]);
    blank_lines: input("k,v\r\n\r\n1,2\r\n   \r\n3,4\r\n\r\n").gives(KV);
    blank_line_in_one_column: input("v\r\n3\r\n\r\n4\r\n").gives(["v: Int64 = 3|∅|4"]);
    byte_order_mark: input("\u{feff}\"k\",v\n1,2\n3,4\n").gives(KV);
    standard_input: input("k,v\n1,2\n3,4\n").piped().gives(KV);
    control_characters_are_text: input("k,t\n1,a\0b\n2,c\x1e\x1fd\n")
        .gives(["k: Int64 = 1|2", "t: Utf8 = a\0b|c\x1e\x1fd"]);

    header_only: input("k,v\n").gives(["k: Utf8 = ", "v: Utf8 = "]);
    odd_names: input("m, m ,m_2,,z\n1,2,3,4,5\n")
        .gives(["m: Int64 = 1", "m_3: Int64 = 2", "m_2: Int64 = 3", "column_4: Int64 = 4", "z: Int64 = 5"]);
    no_header: input("a,b\n").with("--no-header").gives(["column_1: Utf8 = a", "column_2: Utf8 = b"]);
    names: input("1,2\n3,4\n").with("--no-header --names k,v").gives(KV);

    long_record: input("a,b\n1,2\n3,4,5\n6,7\n").fails(["in.csv", "line 3"]);
    short_record: input("a,b,c\n1,\"x\ny\",3\n4,5\n6,7,8\n").fails(["line 4"]);
    unclosed_quote: input("k,t\n1,ok\n2,\"cu\n3,x\n").fails(["line 3", "quote"]);
    missing_quote_merges_no_rows: input("k,t\n1,\"abc\n2,\"def\"\n3,\"g,h\"\n").fails(["line", "quote"]);
    empty_file: input("").fails(["empty"]);
}
