//! Each case is an input and how it reads: `[names] + record + record`, with `/` between fields.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::sections::testing::read;
use crate::{ErrorKind, Format, Options, Ragged};

/// Checks each input with each kind of line end. Its notes must name `flag`, or be none if that is empty.
#[track_caller]
fn check_with(options: &Options, flag: &str, cases: &[(&str, &str)]) {
    let mut wrong = Vec::new();
    for &(input, expected) in cases {
        for end in ["\n", "\r\n", "\r"] {
            let (seen, notes) = read(input.replace('\n', end), options).expect(input);
            let is_told = if flag.is_empty() { notes.is_empty() } else { notes.contains(flag) };
            if seen.shown() != expected.replace('\n', end) || seen.bad_line.is_some() || !is_told {
                wrong.push(format!("{input:?} with {end:?}\n  reads as {:?}\n{notes}", seen.shown()));
                break;
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[track_caller]
fn check(flag: &str, cases: &[(&str, &str)]) {
    check_with(&Options::new(), flag, cases);
}

#[test]
fn clean_files_have_no_note() {
    check(
        "",
        &[
            ("k,v\n1,2\n", "[k/v] + 1/2"),
            ("\n\nk,v\n\n1,2\n", "[k/v] + 1/2"),
            ("name,town\nAnn,Oslo\nBob,Oslo\n", "[name/town] + Ann/Oslo + Bob/Oslo"),
            ("id,tags\n1,a;b;c\n2,d;e;f\n", "[id/tags] + 1/a;b;c + 2/d;e;f"),
            ("id,a|b\n1,c|d\n2,e|f\n", "[id/a|b] + 1/c|d + 2/e|f"),
            ("k,t\n1,\"a\tb;c\nd, e\"\n", "[k/t] + 1/a\tb;c\nd, e"),
            ("k,path\n1,\"C:\\dir\\\"\n2,\\\\host\\n\n", "[k/path] + 1/C:\\dir\\ + 2/\\\\host\\n"),
            ("k,t\n1,'tis\n2,'90s\n3,dogs'\n", "[k/t] + 1/'tis + 2/'90s + 3/dogs'"),
            ("k,t\n1,'yes'\n2,no\n", "[k/t] + 1/'yes' + 2/no"),
            ("zip,n\n'0042,1\n'0043,2\n", "[zip/n] + '0042/1 + '0043/2"),
            ("t,n\n a,7\nb, 8\n", "[t/n] +  a/7 + b/ 8"),
            ("#,name\n1,Ann\n", "[#/name] + 1/Ann"),
            ("#id,name\nab,Ann\n", "[#id/name] + ab/Ann"),
            ("k,t\n#4,a\n5,#b\n", "[k/t] + #4/a + 5/#b"),
            (",name\nx,Ann\ny,Bob\n", "[/name] + x/Ann + y/Bob"),
            (",0,1\n0,.5,.2\n1,.3,.1\n", "[/0/1] + 0/.5/.2 + 1/.3/.1"),
            ("a,,\n1,2,3\n", "[a//] + 1/2/3"),
            ("Name:,Town:\nAnn,Oslo\n", "[Name:/Town:] + Ann/Oslo"),
            ("Time:,level\nnoon,low\ndusk,high\n", "[Time:/level] + noon/low + dusk/high"),
            ("k,v\n1,\n2,\n", "[k/v] + 1/ + 2/"),
            ("k,v\n,\n1,2\n", "[k/v] + / + 1/2"),
            ("name,qty\nFruit,\napple,3\npear,4\n", "[name/qty] + Fruit/ + apple/3 + pear/4"),
            ("name,type\nname,text\nage,int\n", "[name/type] + name/text + age/int"),
            ("land,2020,2021\nChile,1.5,2\n", "[land/2020/2021] + Chile/1.5/2"),
            ("2020,2021\n1.5,2\n3,4\n", "[2020/2021] + 1.5/2 + 3/4"),
            ("land,2020-01-01\nChile,5\n", "[land/2020-01-01] + Chile/5"),
            ("land,18-24,25-34\nChile,5,6\n", "[land/18-24/25-34] + Chile/5/6"),
            ("Column 1,col_2\nValue 1,val_2\n", "[Column 1/col_2] + Value 1/val_2"),
            ("q1,q2\na1,b2\na3,b4\n", "[q1/q2] + a1/b2 + a3/b4"),
        ],
    );
}

#[test]
fn odd_rows_stay_and_are_told_of() {
    check("--no-header", &[("k,v", "[k/v]")]);
    check(
        "--tidy",
        &[
            ("time,temp\ns,K\n1,2\n3,4\n", "[time/temp] + s/K + 1/2 + 3/4"),
            ("k,v\na,2\n\nk,v\nb,4\nc,6\n", "[k/v] + a/2 + k/v + b/4 + c/6"),
            ("k,v\n1,2\n\nk,v\n3,4\n5,6\n", "[k/v] + 1/2 + k/v + 3/4 + 5/6"),
            ("a,b\nx,y\na,b\nz,w\n", "[a/b] + x/y + a/b + z/w"),
        ],
    );
    check("--quote none", &[("k\tt\n1\t\"Go\n2\tx\n3\t5\"\n", "[k/t] + 1/Go\n2\tx\n3\t5")]);
    check_with(
        &Options::new().tidy(true),
        "--tidy",
        &[
            ("t,v,w\ns,m/s,\nAvg,Max,Min\n1,2,3\n4,5,6\n", "[t/v/w] + 1/2/3 + 4/5/6"),
            ("k,v\na,2\nb,3\nTotal:,5\n\n(3 rows)\n", "[k/v] + a/2 + b/3"),
        ],
    );
    check_with(
        &Options::new().tidy(true),
        "",
        &[
            ("who,age\nAnn,unsure\nBob,3\nCy,4\n", "[who/age] + Ann/unsure + Bob/3 + Cy/4"),
            ("k,v\n?,?\n1,2\n3,4\n", "[k/v] + ?/? + 1/2 + 3/4"),
            ("film,year\nHeat,1995\nTotal Recall,1990\n", "[film/year] + Heat/1995 + Total Recall/1990"),
            ("k,v\na,1\nTotal,1\nb,2\nTotal,2\n", "[k/v] + a/1 + Total/1 + b/2 + Total/2"),
        ],
    );
}

#[test]
fn footers() {
    check(
        "footer",
        &[
            ("k,v\n1,2\n3,4\nTotal\n", "[k/v] + 1/2 + 3/4"),
            ("k|v\n(0 rows)\n", "[k/v]"),
            ("k;v\na;b\n(1 row)\n", "[k/v] + a/b"),
            ("k,v\na,b\n\n1 row selected.", "[k/v] + a/b"),
            ("k,v\n1,\"a\n\nb\"\n\n\"Provisional,\nand unchecked\"\n", "[k/v] + 1/a\n\nb"),
            ("land,n\nChile,2\nPeru,3\n\nSource: the census\n", "[land/n] + Chile/2 + Peru/3"),
            ("k,v,w\n1,2,3,\n4,5,6,\nMade by,Ann\n", "[k/v/w] + 1/2/3/ + 4/5/6/"),
            ("x y\n1 2\n3 4\n\nEnd of the run\n", "[x/y] + 1/2 + 3/4"),
        ],
    );
    check("Ctrl-Z", &[("k,v\n1,a\u{1a}\0\0", "[k/v] + 1/a"), ("k\n1\n\u{1a}", "[k] + 1")]);
}

#[test]
fn dumps() {
    check(
        "dump",
        &[
            ("1\t\\N\n2\t\"a\"\n3\tb\\tc\\\\\n4\td\n\\.\n", "1/\\N + 2/\"a\" + 3/b\tc\\ + 4/d"),
            ("k,t\n1,\"\\\"a\"\n2,\\N\n", "[k/t] + 1/\"a + 2/\\N"),
            ("k\\\\1|t\n1|a\\|b\n2|\\N\n", "[k\\1/t] + 1/a|b + 2/\\N"),
        ],
    );
    check(
        "",
        &[("k,t\n1,C:\\dir\n2,\\N\n", "[k/t] + 1/C:\\dir + 2/\\N"), ("k,t\n1,a\\Nb\n", "[k/t] + 1/a\\Nb")],
    );
    check("underlines", &[("id,name\n--,----\n1,Ann\n", "[id/name] + 1/Ann")]);
    check(
        "underlines",
        &[(" id | name\n----+-----\n  1 | Ann\n  2 | Bo\n(2 rows)\n", "[id /name] + 1 /Ann + 2 /Bo")],
    );
    check("--header", &[("1,2,\n3,4\n5,6\n", "1/2/ + 3/4 + 5/6")]);
    check("", &[("a,b\n-,-\nx,y\n", "[a/b] + -/- + x/y")]);
    check("row names", &[("a,b\n1,x,y\n2,x,z\n3,w,y\n", "[/a/b] + 1/x/y + 2/x/z + 3/w/y")]);
}

#[test]
fn logs_with_commas() {
    check(
        "blanks",
        &[("h 1 \"a, b\" 5\nh 2 \"c\" 6\nh 3 \"d, e, f\" 7\n", "h/1/a, b/5 + h/2/c/6 + h/3/d, e, f/7")],
    );
    for lines in [
        "2031-03-14 08:00:01,120 ERROR failed, badly\n\tat a.B(B.java:1)\n2031-03-14 08:00:02,007 INFO \"ok\n",
        "Mar  4 08:00:01 alpha cron: a, b\nMar 14 08:00:02 alpha cron: c, d\n",
        "[Sun Dec 04 04:47:44 2005] [notice] ok\n[Sun Dec 04 04:47:45 2005] [error] state 6\n",
        "03-17 16:13:38.811  17 D Window: a, b\n03-17 16:13:38.819  17 D Power: c, d, e\n",
        "[2031-03-14T08:00:01Z] up\n[2031-03-14T08:00:02Z] down again; why\n",
    ] {
        check("one column", &[(lines, &lines.trim_end().replace('\n', " + "))]);
    }
    for table in [
        "14 Mar 2031 08:00:00 PM\n15 Mar 2031 08:00:00 PM\n",
        "2031-03-14 08:00:01 PDT, a b, 5\n2031-03-14 08:00:02 PDT, c d, 6\n",
    ] {
        assert!(!read(table, &Options::new()).unwrap().1.contains("log"), "{table}");
    }
    let table = "2031-03-14 08:00:01 UTC,up now\n2031-03-14 08:00:02 UTC,up now\n";
    check("--header", &[(table, &table.trim_end().replace('\n', " + ").replace(',', "/"))]);
}

#[test]
fn one_column_is_not_split() {
    check(
        "",
        &[
            ("v\n3\n\n4\n", "[v] + 3 +  + 4"),
            ("\nv\n\n3\n", "[v] +  + 3"),
            ("full name\nAnn Lee\nBob Ray\n", "[full name] + Ann Lee + Bob Ray"),
            ("item name\nItem 1\nItem 2\n", "[item name] + Item 1 + Item 2"),
            ("start time\n2024-03-14 08:30\n", "[start time] + 2024-03-14 08:30"),
            ("at\n08:30:05\n09:00:00\n", "[at] + 08:30:05 + 09:00:00"),
            ("url\nhttp://a.example\nhttp://b.example\n", "[url] + http://a.example + http://b.example"),
            ("name\n\"Lee, Ann\"\n\"Ray, Bob\"\n", "[name] + Lee, Ann + Ray, Bob"),
            ("address\n12 High Street\n3 Mill Lane\n", "[address] + 12 High Street + 3 Mill Lane"),
            ("Note\ngood; cheap\nbad\nfine\n", "[Note] + good; cheap + bad + fine"),
        ],
    );
    check(
        "--delimiter",
        &[
            ("Name\nLee, Ann\nRay, Bob\n", "[Name] + Lee, Ann + Ray, Bob"),
            ("Remark\nyes, no, maybe\nfine\nwell, well\n", "[Remark] + yes, no, maybe + fine + well, well"),
            ("Preis\n1,5\n2,25\n3\n", "[Preis] + 1,5 + 2,25 + 3"),
            ("tags\na;b\nc;d\n", "[tags] + a;b + c;d"),
            (
                "name      town\nAnn Lee   Oslo\nBob       Rome\n",
                "[name      town] + Ann Lee   Oslo + Bob       Rome",
            ),
        ],
    );
    check(
        "--header",
        &[
            ("08:30:05\n09:00:00\n", "08:30:05 + 09:00:00"),
            ("14 Mar 2024\n15 Mar 2024\n", "14 Mar 2024 + 15 Mar 2024"),
            ("\n1\n2\n", " + 1 + 2"),
            ("ann@a.example\nbob@b.example\n", "ann@a.example + bob@b.example"),
        ],
    );
}

#[test]
fn delimiters() {
    check(
        "--delimiter",
        &[
            ("k;v\n1,5;2,5\n", "[k/v] + 1,5/2,5"),
            ("1,5;2,5\n3,5;4,5\n", "1,5/2,5 + 3,5/4,5"),
            ("Name, Vorname;Alter\nLee, Ann;3\n", "[Name, Vorname/Alter] + Lee, Ann/3"),
            ("k;t\n1;a, b, c\n2;d, e, f\n", "[k/t] + 1/a, b, c + 2/d, e, f"),
            ("\"k\";\"t\"\n\"1\";\"a,b\"\n", "[k/t] + 1/a,b"),
            ("k;v", "[k/v]"),
            ("a,b\tc\nd,e\tf\n", "[a,b/c] + d,e/f"),
            ("k|t\n1|a,b\n", "[k/t] + 1/a,b"),
            ("k||t\n1||a\n", "[k/t] + 1/a"),
            ("k¦t\n1¦a\n", "[k/t] + 1/a"),
            ("k\u{1}t\n1\u{1}a\n", "[k/t] + 1/a"),
            ("k~t\na~b\n", "[k/t] + a/b"),
            ("k#t\na#b\n", "[k/t] + a/b"),
            ("n A(1,1) A(2,1)\n1 .5 .2\n2 .7 .3\n", "[n/A(1,1)/A(2,1)] + 1/.5/.2 + 2/.7/.3"),
            ("name:age\nAnn:3\n", "[name/age] + Ann/3"),
            ("x y\n1 2\n3 4\n", "[x/y] + 1/2 + 3/4"),
            ("x y\n1,5 2,5\n3,5 4,5\n", "[x/y] + 1,5/2,5 + 3,5/4,5"),
            ("  1.5   2\n 10.5  20\n", "1.5/2 + 10.5/20"),
            ("name   town\nAnn    Oslo\n", "[name/town] + Ann/Oslo"),
            ("\"a b\" \"c\"\n\"x y\" \"z\"\n", "[a b/c] + x y/z"),
            ("k, t\n1, \"a, b\"\n2, c\n", "[k/t] + 1/a, b + 2/c"),
            ("\"k\", \"t,u\"\n1, \"a,b\"\n", "[k/t,u] + 1/a,b"),
            ("k,t\n1, \"a, b\"\n2, \"c\"\n", "[k/t] + 1/a, b + 2/c"),
            ("k, t, u\n1,\"a, b\", c\n2,, d\n", "[k/t/u] + 1/a, b/c + 2//d"),
            ("k,\tt\n1,\ta\n", "[k/t] + 1/a"),
            ("sep=;\nk,x;v\n1,5;2\n", "[k,x/v] + 1,5/2"),
            ("\"sep=,\"\nk,v\n1,2\n", "[k/v] + 1/2"),
        ],
    );
}

#[test]
fn quotes_and_escapes() {
    check(
        "--quote",
        &[
            ("'k','t'\n1,'a,b'\n", "[k/t] + 1/a,b"),
            ("k,t\n1,'a'\n2,'it''s'\n", "[k/t] + 1/a + 2/it's"),
            ("k,t\n1,a\n2,'b,c'\n", "[k/t] + 1/a + 2/b,c"),
            ("k, t\n1, 'a, b'\n", "[k/t] + 1/a, b"),
            ("k\tt\n1\t\"Go\" now\n2\t\"Hi\"\n", "[k/t] + 1/\"Go\" now + 2/\"Hi\""),
            ("k\tt\n1\t\"open\n2\tb\n", "[k/t] + 1/\"open + 2/b"),
        ],
    );
    check(
        "--escape",
        &[
            ("k,t\n1,\"say \\\"hi\\\"\"\n2,\"a\\\\b\"\n", "[k/t] + 1/say \"hi\" + 2/a\\b"),
            ("k,t\n1,a\\,b\n2,c\n", "[k/t] + 1/a,b + 2/c"),
            ("k,t\n1,'it\\'s'\n2,'b'\n", "[k/t] + 1/it's + 2/b"),
        ],
    );
    check("--null N", &[("k,t\n1,\"\\\"\\a\"\n2,\\N\n", "[k/t] + 1/\"a + 2/N")]);
    check("tabs", &[("k\tt\n1\t\"a\tb\"\n", "[k/t] + 1/a\tb")]);
}

#[test]
fn titles() {
    check(
        "--skip-lines",
        &[
            ("Stock\nk,v\n1,2\n", "[k/v] + 1/2"),
            ("Stock list,,\n,,\nk,v,w\n1,2,3\n", "[k/v/w] + 1/2/3"),
            ("Stock list,\nk,v\n1,2\n", "[k/v] + 1/2"),
            ("Sales, March\n\nk,v\n1,2\n", "[k/v] + 1/2"),
            ("Sales, March, all shops\nk;v\n1;2\n", "[k/v] + 1/2"),
            ("\"Best\" sellers\nk,v\n1,2\n", "[k/v] + 1/2"),
            ("Staff\nname,town\nAnn,Oslo\n", "[name/town] + Ann/Oslo"),
            ("Staff,,\nname,town,job\nAnn,Oslo,cook\n", "[name/town/job] + Ann/Oslo/cook"),
            ("Staff list\n\nname,town\n", "[name/town]"),
            ("Made:,2024-03-14\nname,town,job\nAnn,Oslo,cook\n", "[name/town/job] + Ann/Oslo/cook"),
            (
                "Konto;DE12\nSaldo;1,5\n\nTag;Text;Betrag\n14.03.2024;Miete;-5,0\n",
                "[Tag/Text/Betrag] + 14.03.2024/Miete/-5,0",
            ),
            ("Model,X\nSpeed,100\nUser,Ann\n\nnm,abs\n200,.5\n", "[nm/abs] + 200/.5"),
            ("Model,X,,\nRun,2024-03-14,08:30,\nt,x,y,z\n1,2,3,4\n", "[t/x/y/z] + 1/2/3/4"),
            ("7231,\"Old Field\",NC\nday,a,b,c\n1,2,3,4\n", "[day/a/b/c] + 1/2/3/4"),
            ("Model,X\nRate,5\nGain,2\nUnit,s\nt,volt\n0,.5\n1,.6\n2,.7\n", "[t/volt] + 0/.5 + 1/.6 + 2/.7"),
            ("What,,Sum\nIn,,5\nOut,,3\n\nday,a,b,c\n1,2,3,4\n5,6,7,8\n", "[day/a/b/c] + 1/2/3/4 + 5/6/7/8"),
            ("Who,,Score,\nfirst,last,art,maths\nAnn,Lee,1,2\n", "[first/last/art/maths] + Ann/Lee/1/2"),
            ("Account:,X1\nPeriod:,Q1\n\nname,town\nAnn,Oslo\n", "[name/town] + Ann/Oslo"),
            ("Staff list\nMade,2024-03-14\n\nname,town\nAnn,Oslo\n", "[name/town] + Ann/Oslo"),
            ("Staff list,\nname,town\nAnn,Oslo\n", "[name/town] + Ann/Oslo"),
            ("Stock list\nk\tv\n1\t2\n", "[k/v] + 1/2"),
            ("Made;2024-03-14\n\nwho;day\nLee, Ann;2024-03-15\n", "[who/day] + Lee, Ann/2024-03-15"),
            ("Yearly sums\nland,2020,2021\nChile,1,2\n", "[land/2020/2021] + Chile/1/2"),
            ("Sensor log\n1,2.5\n2,3.5\n", "1/2.5 + 2/3.5"),
            ("Model,X\nRate,5\n\n1,2,3\n4,5,6\n", "1/2/3 + 4/5/6"),
            ("Daily totals\n\nv\n1\n2\n", "[v] + 1 + 2"),
            ("Test run\n\nx  y\n1  2\n", "[x/y] + 1/2"),
            ("Model,X\nKind,A,\nGain,1,1\nBias,0,0\nt,x,y\n0,1,2\n1,2,3\n", "[t/x/y] + 0/1/2 + 1/2/3"),
            ("Stock\nk,v\n1,2,\n3,4,\n", "[k/v] + 1/2/ + 3/4/"),
            ("# 5\" pipes, \"cut\n#\n\nk,v\n1,2\n", "[k/v] + 1/2"),
            ("# by Ann, today\nname,town\nBob,Oslo\n", "[name/town] + Bob/Oslo"),
            ("# made by Ann, last week\n1,2\n3,4\n", "1/2 + 3/4"),
            ("# x,y\n1,2\n", "[x/y] + 1/2"),
            ("# run 4\n# x y\n1 2\n3 4\n", "[x/y] + 1/2 + 3/4"),
            ("##format=4\n#CHROM\tPOS\nchr1\t5\nchr1\t6\n", "[#CHROM/POS] + chr1/5 + chr1/6"),
            ("#Software: Mail\n#Fields: id,event\n1,SEND\n", "[id/event] + 1/SEND"),
        ],
    );
    let remarks = format!("{}k,v\n1,2\n", "# a remark, \"with a quote\n".repeat(10_000));
    assert_eq!(read(remarks, &Options::new()).unwrap().0.layout.skip_lines, 10_000);
}

#[test]
fn missing_headers() {
    check(
        "pass --header",
        &[
            ("1,2\n", "1/2"),
            ("1,2.5,2024-03-14\n3,4,2024-03-15\n", "1/2.5/2024-03-14 + 3/4/2024-03-15"),
            ("2020,5\n2021,6\n", "2020/5 + 2021/6"),
            ("1,red\n2,blue\n3,red\n", "1/red + 2/blue + 3/red"),
            ("1,Ann,3.5\n2,Bob,4.5\n", "1/Ann/3.5 + 2/Bob/4.5"),
            ("AB-1,5,6\nCD-22,7,8\n", "AB-1/5/6 + CD-22/7/8"),
            ("007,NA\n008,4\n", "007/NA + 008/4"),
            ("192.0.2.1,$5\n192.0.2.9,$7\n", "192.0.2.1/$5 + 192.0.2.9/$7"),
            ("Ann,Oslo\nBob,Oslo\nCy,Oslo\n", "Ann/Oslo + Bob/Oslo + Cy/Oslo"),
            (",\n1,2\n", "/ + 1/2"),
            ("2048\n512\n64\n", "2048 + 512 + 64"),
            ("s1,.1,.2\ns2,.3,.4\n", "s1/.1/.2 + s2/.3/.4"),
            ("1,A12\n2,34\n3,B56\n4,78\n", "1/A12 + 2/34 + 3/B56 + 4/78"),
            ("3f2a9c1e-4b77,Ann\n9b1c2d3e-1111,Bob\n", "3f2a9c1e-4b77/Ann + 9b1c2d3e-1111/Bob"),
            ("1,\"a\\\"\",\\N\n2,\"b\",5\n", "1/a\"/\\N + 2/b/5"),
            ("1::20::5\n2::31::4\n", "1/20/5 + 2/31/4"),
            ("#4,5\n#5,6\n7,8\n", "#4/5 + #5/6 + 7/8"),
        ],
    );
    check(
        "pass --no-header",
        &[
            ("size,10,20\nsmall,1,2\nlarge,3,4\n", "[size/10/20] + small/1/2 + large/3/4"),
            ("Land,2020\nChile,15\n", "[Land/2020] + Chile/15"),
            ("Ann,3\n", "[Ann/3]"),
            ("a,,\n,1,\n,,\n,2,b\nc,3,d\n", "[a//] + /1/ + // + /2/b + c/3/d"),
            ("gene,5\nTP53,7\nBRCA,9\n", "[gene/5] + TP53/7 + BRCA/9"),
        ],
    );
}

#[test]
fn delimiters_at_the_edge() {
    for input in ["k,v,\n1,2,\n", "k,v\n1,2,\n", "1,2,\n3,4,\n", "k, v, \n1, 2, \n"] {
        let (seen, notes) = read(input, &Options::new()).unwrap();
        assert_eq!((seen.layout.fields, seen.layout.trailing_delimiter), (3, true), "{input:?}");
        assert!(notes.contains("end in a delimiter"));
    }
    for input in ["k,v,w\n1,2,\n", "k,v,\n1,2,\n3,4,5\n"] {
        assert!(!read(input, &Options::new()).unwrap().0.layout.trailing_delimiter, "{input:?}");
    }
    check(
        "--names",
        &[
            ("k,v,\n1,2\n3,4\n", "[k/v] + 1/2 + 3/4"),
            ("\"x\" \"y\"\n\"1\" 5 \"a\"\n\"2\" 6 \"b\"\n", "[/x/y] + 1/5/a + 2/6/b"),
        ],
    );
}

#[test]
fn broken_files_fail_at_their_first_bad_line() {
    let cases = [
        ("a,b\n1,2\n3,4,5\n6,7\n", 3),
        ("a,b\n1,2,3\n4,5,6\n7,8,9\n", 2),
        ("a,b,c\n1,2\n3,4\n5,6\n", 2),
        ("a,b\nx,y,z\np,q,r\ns,t,u\n", 2),
        ("a,b\n1,2\n3,4,5\n6,7,8\n9,1,2\n", 3),
        ("a,b\n1,2\n3\nx,y\n4,5\n6,7\n", 3),
        ("1,2\n3,4,5\n6,7,8\n", 1),
        ("a\n1\n2,3\n4\n", 3),
        ("id\n1,2,3\n4,5,6\n", 2),
        ("a;b\n1;2\n3\n4\n5\n", 3),
        ("a,b\n1,2,\n3,4,5\n", 3),
        ("a,b\n1,2\n3,4,,5\n", 3),
        ("a b,c\n1 2,3\n4 5\n", 3),
        ("a,b\n1,x;y\n2,z;w,v\n3,u,t;s\n", 3),
        ("\"a\",\"b\"\n\"1\",\"2\",\"3\"\n\"4\",\"5\",\"6\"\n", 2),
        ("k,v\n1,2\n3,4\nTotal", 4),
        ("k,v\na,2\nb,4\nTotal\n", 4),
        ("k,v\nab,2\ncd,4\n\nef\n", 5),
        ("k,v\n1,2\n3,4\n\nEnd\n5\n", 5),
        ("k,v\n1,2\n\n\"End\nof it\n", 4),
        (&format!("k,v\n1,2\n{}", "text\n".repeat(128)), 3),
        (&format!("who,age\n{}\n{}", "Ann,3\n".repeat(9), "x,y,z\n".to_owned() + &"1,2,3\n".repeat(9)), 12),
        ("Stock list\n\na,b,c\n1,2\n3,4\n", 4),
        ("a,b,c\n1,2,3\n4,5,6\n7,8,9\n\nx,y\n1,2\n3,4\n5,6\n7,8\n9,1\n2,3\n", 6),
        ("k,t\n1,\"abc\n2,\"def\"\n3,\"g,h\"\n", 2),
        ("k,t\n1,\"Go\" now\n2,b\n", 2),
        ("k,path\n1,C:\\dir\\a\\,x\n2,D:\\e\n", 2),
        ("name\nAnn\nCy\n\nBob,x\n", 5),
        ("k;t\n1;ok\n2;\"cu", 3),
        ("k\tt\n1\t\"ok\"\n2\t\"cu", 3),
        ("\"k\"\t\"t\"\n\"1\"\t\"a\n\"2\"\t\"b\"\n", 2),
    ];
    let bad_line = |input| read(input, &Options::new()).map(|(seen, _)| seen.bad_line).ok().flatten();
    let wrong: Vec<_> = cases.iter().filter(|&&(input, line)| bad_line(input) != Some(line)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn ragged_files_keep_their_first_rows() {
    let options = Options::new().ragged(Ragged::Pad);
    for (input, expected) in [
        ("k,t,n\n1,,\n2\n3,w,5\n", "[k/t/n] + 1// + 2 + 3/w/5"),
        ("first name\n1,2\n3,4\n", "[first name] + 1/2 + 3/4"),
        ("Stock list\n\na,b\n1,2,3\n4\n5,6,7\n", "[a/b] + 1/2/3 + 4 + 5/6/7"),
    ] {
        assert_eq!(read(input, &options).unwrap().0.shown(), expected);
    }
}

#[test]
fn flags_beat_guesses() {
    let new = Options::new;
    check_with(&new().delimiter(","), "", &[("k\n1;2\n", "[k] + 1;2"), ("k, v\n1, 2\n", "[k/ v] + 1/ 2")]);
    check_with(&new().delimiter(","), "--delimiter ';'", &[("k;v\n1;2\n", "[k;v] + 1;2")]);
    check_with(&new().delimiter(","), "sep=", &[("sep=;\nk;x,v\n1,2\n", "[k;x/v] + 1/2")]);
    check_with(&new().names(["a", "b"]), "--no-header", &[("Ann,Oslo\nBob,Rome\n", "[Ann/Oslo] + Bob/Rome")]);
    check_with(&new().header(true), "", &[("1,2\n3,4\n", "[1/2] + 3/4")]);
    check_with(&new().header(false), "", &[("k,v\n3,4\n", "k/v + 3/4")]);
    check_with(
        &new().skip_lines(0),
        "",
        &[("# x,y\n1,2\n", "[# x/y] + 1/2"), ("Stock,\nk,v\n", "[Stock/] + k/v")],
    );
    check_with(&new().quote(Some('"')), "", &[("'k','t'\n1,'a'\n", "['k'/'t'] + 1/'a'")]);
    check_with(&new().quote(None), "", &[("k,t\n1,\"a\"\n", "[k/t] + 1/\"a\"")]);
    check_with(&new().comment("//"), "", &[("// a\nv\n// b\n1\n", "[v] + 1")]);
    check_with(&new().format(Format::TSV), "", &[("k,x\tt\n\"1\"\ta\n", "[k,x/t] + \"1\"/a")]);
    check_with(&new().format(Format::RFC4180), "", &[("k;v\n1;2\n", "[k;v] + 1;2")]);
    assert_eq!(read("k,t\n1,a\\,b\n", &new().escape('"')).unwrap().0.bad_line, Some(2));
}

#[test]
fn flags_that_make_no_sense_are_refused() {
    let new = Options::new;
    for options in [
        new().format(Format::CLF).delimiter(";"),
        new().format(Format::COMBINED).header(true),
        new().format(Format::W3C).header(false),
        new().quote(Some('«')),
        new().delimiter(""),
        new().delimiter("'").quote(Some('\'')),
    ] {
        assert_eq!(read("k\n", &options).unwrap_err().kind(), ErrorKind::Usage, "{options:?}");
    }
}

#[test]
fn logs() {
    let common = "192.0.2.1 - ann [10/Oct/2023:13:55:36 -0700] \"GET /a,b HTTP/1.1\" 200 5\n";
    let combined = common.replace('\n', " \"-\" \"Agent (X, y)\"\n");
    for (input, format) in [
        (common.to_owned(), "clf"),
        (format!("{}{combined}{combined}", &combined[30..]), "combined"),
        ("#Version: 1.0\n#Fields: date time\n2024-03-14 08:30\n".to_owned(), "w3c"),
        (format!("id;line\n1;{common}2;{common}"), "csv"),
    ] {
        let (seen, notes) = read(&input, &Options::new()).unwrap();
        assert_eq!(seen.layout.format, format);
        assert_eq!(notes.contains("--format"), format != "csv");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_table_reads_back_whatever_its_values_hold(
        values in prop::collection::vec("[ab1 ,;|\t\"'#\\\\\n]{0,6}", 1..6),
        delimiter in prop::sample::select(&[",", ";", "\t", "|"][..]),
    ) {
        let write = |value: &String| match value.contains(delimiter) || value.contains(['"', '\n', '\'']) {
            true => format!("\"{}\"", value.replace('"', "\"\"")),
            false => value.clone(),
        };
        let rows = (1..).zip(&values).map(|(id, value)| format!("{id}{delimiter}{}\n", write(value)));
        let (seen, _) = read(format!("id{delimiter}text\n{}", rows.collect::<String>()), &Options::new()).unwrap();
        let expected: Vec<_> = (1..).zip(values).map(|(id, value)| vec![format!("{id}"), value]).collect();
        prop_assert_eq!(seen.records, expected);
    }

    #[test]
    fn no_line_is_lost_without_a_note(text in "([ab1]|[,;\t \"'#\\\\]|\n|\n|\r\n|sep=){0,40}") {
        if let Ok((seen, notes)) = read(&text, &Options::new()) {
            let skipped = text.lines().take(seen.layout.skip_lines as usize);
            prop_assert!(skipped.into_iter().all(|line| line.trim().is_empty()) || notes.contains("skipped"));
        }
    }
}
