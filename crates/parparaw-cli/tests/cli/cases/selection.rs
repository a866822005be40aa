//! Choosing columns, lines and records.

use super::{KV, input};

cases! {
    columns: input("a,b,c\n1,x,3\n").with("--columns c,a").gives(["c: Int64 = 3", "a: Int64 = 1"]);
    column_with_a_comma: input("\"a,b\",c\n1,2\n").with("--columns '\"a,b\"'").gives(["a,b: Int64 = 1"]);
    limit: input("k,v\n1,2\n3,4\nx,y\n").with("--limit 2").gives(KV);
    skip_lines_ignores_quotes: input("\"3 pipes\rk,v\r1,2\r3,4\r").with("--skip-lines 1").gives(KV);
    drop_lines: input("k,v\n\"kg,m\n1,2\nx\ny\n3,4\n").with("--drop-lines 2,4-5").gives(KV);
    drop_lines_above_the_header: input("# a\rx\n\nk,v\n1,2\n3,4\n").with("--drop-lines 2").gives(KV);
    drop_records: input("k,v\n\"a\nb\",c\n1,2\nx,y\n3,4\n").with("--drop-records 1,3").gives(KV);
    skip_empty_records: input("k,v\n1,2\n,\n3,4\n,\n").with("--skip-empty-records").gives(KV);
}
