//! Inferred and declared types, and nulls.

use super::input;

cases! {
    codes_stay_text: input("zip,tel,n\n0042,+4420,0\n7000,+3310,-0\n")
        .gives(["zip: Utf8 = 0042|7000", "tel: Utf8 = +4420|+3310", "n: Int64 = 0|0"]);
    integer_edges: input(
        "a,b,c\n-9223372036854775808,18446744073709551615,-1\n9223372036854775807,0,18446744073709551617\n"
    ).gives([
        "a: Int64 = -9223372036854775808|9223372036854775807",
        "b: UInt64 = 18446744073709551615|0",
        "c: Utf8 = -1|18446744073709551617",
    ]);
    null_keeps_integers_exact: input("k,n\n1,\n2,9007199254740993\n")
        .gives(["k: Int64 = 1|2", "n: Int64 = ∅|9007199254740993"]);
    floats_round_correctly: input(
        "x\n0.3\n.50\n7.11300000\n1e23\n2.2250738585072011e-308\n4.9e-324\n\
         9007199254740993.0000000001\n-inf\nNaN\n"
    ).gives(["x: Float64 = 0.3|0.5|7.113|1e23|2.225073858507201e-308|5e-324|9007199254740994.0|-inf|NaN"]);
    spaces_around_values: input("t,n\n a ,7 \nb, 8\n").gives(["t: Utf8 =  a |b", "n: Int64 = 7|8"]);
    bool_date_time: input("b,d,t\ntrue,2024-02-29,08:30\nFALSE,1969-12-31,23:59:59.25\n").gives([
        "b: Boolean = true|false",
        "d: Date32 = 2024-02-29|1969-12-31",
        "t: Time64(µs) = 08:30:00|23:59:59.250",
    ]);
    no_such_day: input("k,d\n1,2023-02-28\n2,2023-02-29\n")
        .gives(["k: Int64 = 1|2", "d: Utf8 = 2023-02-28|2023-02-29"]);
    timestamps: input("a,z,n\n2018-01-01 00:21:05,2031-07-01T02:00:00+02:00,1970-01-01T00:00:01.000000007\n")
        .gives([
            "a: Timestamp(µs) = 2018-01-01T00:21:05",
            "z: Timestamp(µs, \"UTC\") = 2031-07-01T00:00:00",
            "n: Timestamp(ns) = 1970-01-01T00:00:01.000000007",
        ]);

    namibia: input("c,n\nNA,NA\nSE,4\n").gives(["c: Utf8 = NA|SE", "n: Int64 = ∅|4"]);
    quoted_empty_is_not_null: input("k,t,n\n1,\"\",\"\"\n2,,\n3,w,\"5\"\n")
        .gives(["k: Int64 = 1|2|3", "t: Utf8 = |∅|w", "n: Int64 = ∅|∅|5"]);
    null_flag: input("t,n\n-,-999\nNA,4\n").with("--null - --null -999")
        .gives(["t: Utf8 = ∅|NA", "n: Int64 = ∅|4"]);
    defaults: input("k,t,n\n1,,\n2\n3,w,5\n").with("--ragged pad --default 't=?' --default n=0")
        .gives(["k: Int64 = 1|2|3", "t: Utf8 = ?|?|w", "n: Int64 = 0|0|5"]);

    declared: input("a,b,c,d=e\n007,12.30,1.1,5\n")
        .with("--type a=uint8 --type 'b=decimal(6,2)' --type c=float32 --type d=e=string")
        .gives(["a: UInt8 = 7", "b: Decimal128(6, 2) = 12.30", "c: Float32 = 1.1", "d=e: Utf8 = 5"]);
    all_strings: input("a,b\n1.50,\n").with("--all-strings").gives(["a: Utf8 = 1.50", "b: Utf8 = ∅"]);
    narrow: input("a,b,c\n-128,128,1\n127,1,3000000000\n").with("--narrow")
        .gives(["a: Int8 = -128|127", "b: Int16 = 128|1", "c: Int64 = 1|3000000000"]);
    separators: input("k;v\n1;1.234\n").with("--decimal , --thousands .")
        .gives(["k: Int64 = 1", "v: Int64 = 1234"]);
    date_order: input("k,d\n1,02/06/2031\n").with("--date-order mdy")
        .gives(["k: Int64 = 1", "d: Date32 = 2031-02-06"]);
    date_format: input("k,d\n1,20310602\n").with("--date-format d=%Y%m%d")
        .gives(["k: Int64 = 1", "d: Date32 = 2031-06-02"]);
}
