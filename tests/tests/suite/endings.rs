//! The end of a file: a cut record is never a footer, and a footer is found on every route.

use std::io::Cursor;

use arrow_select::concat::concat_batches;
use parparaw::{Findings, Format, Options, Source, Summary};

/// A table's lines, each a whole record, the first of them its header.
const TABLES: [&[&str]; 5] = [
    &[
        "Date,Text,Amount\n",
        "03/14/2031,Bakery,-4.50\n",
        "03/15/2031,\"Pay\n\nEnd of month\n\",9\n",
        "03/16/2031,Rent,-4\n",
    ],
    &["item,qty,cost\r\n", "nails,4,2.5\r\n", "\r\nSource: a very long name,1,3\r\n", "(3 rows),2,1\r\n"],
    &["ok;at;n\n", "true;08:30;1\n", "false;09:30;2\n", "NULL;;3\n", "\ntrue;10:00;4\n"],
    &["when\tnote\n", "14 Mar 2031\ta\n", "March 15th, 2031\tb\n", "\nApril 1st, 2031\t\"c\n(2 rows)\n\"\n"],
    &["id|v\n", "1|a\n", "2|b\n", "NA|c\n", "\"3\"|d\n"],
];

/// Cuts `text` at every byte from `first` on. Whatever is read then has a row for each record that has begun.
fn cut_everywhere(text: &[u8], first: usize, starts: &[usize]) {
    for len in first..=text.len() {
        let Ok(table) = Options::new().threads(1).header(true).read(Source::bytes(text[..len].to_vec()))
        else {
            assert!(len < text.len());
            continue;
        };
        let (begun, notes) = (starts.iter().filter(|&&start| start < len).count(), &table.report().notes);
        let shown = String::from_utf8_lossy(&text[len.saturating_sub(200)..len]);
        assert!(notes.iter().all(|note| !note.to_string().contains("footer")), "{shown:?}: {notes:?}");
        assert_eq!(table.num_rows(), begun, "{shown:?}: {notes:?}");
    }
}

#[test]
fn no_cut_of_a_table_passes_for_a_footer() {
    for lines in TABLES {
        let (mut text, mut starts) = (String::new(), Vec::new());
        for line in lines {
            starts.push(text.len() + line.len() - line.trim_start().len());
            text += line;
        }
        cut_everywhere(text.as_bytes(), lines[0].len() + lines[1].len(), &starts[1..]);
    }
}

#[test]
fn no_cut_of_a_sample_passes_for_a_footer() {
    for name in ["taxi", "reviews", "mixed"] {
        let text = std::fs::read(format!("{}/../datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut reader = csv::Reader::from_reader(&text[..]);
        let starts = reader.byte_records().map(|record| record.unwrap().position().unwrap().byte() as usize);
        // The reader takes the LF of a CRLF for the start of the next record.
        let starts: Vec<_> = starts.take(6).map(|start| start + usize::from(text[start] == b'\n')).collect();
        cut_everywhere(&text[..starts[5]], starts[2], &starts);
    }
}

/// The table from ranges of `size` bytes equals that from one read, and has so many rows.
fn split(options: &Options, text: &[u8], size: usize, rows: usize) {
    let whole = options.read(Source::bytes(text.to_vec())).unwrap();
    let mut splitter = options.splitter("in.csv", Cursor::new(text.to_vec())).unwrap();
    assert_eq!(splitter.obstacle(), None);
    let (mut before, mut ranges, mut findings) = (Summary::default(), Vec::new(), Findings::default());
    for start in (0..text.len()).step_by(size) {
        let end = text.len().min(start + size) as u64;
        findings = findings.merge(&splitter.survey(&before, end).unwrap());
        let next = before.then(&splitter.summarize(start as u64..end).unwrap()).unwrap();
        ranges.push((std::mem::replace(&mut before, next), end));
    }
    splitter.settle(&findings).unwrap();
    let tables: Vec<_> = ranges.iter().map(|(before, end)| splitter.read(before, *end).unwrap()).collect();
    let joined = concat_batches(&splitter.schema(), tables.iter().flat_map(|table| table.batches())).unwrap();
    assert_eq!(joined, concat_batches(&whole.schema(), whole.batches()).unwrap());
    assert_eq!(joined.num_rows(), rows);
}

#[test]
fn the_splitter_reads_exports_as_one_pass_does() {
    let report = "k,v\n--,--\n1,é\n2,\\N,\n\nMade by the bank\nfor its own use\n\u{1a}";
    let utf16: Vec<u8> = format!("\u{feff}{report}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for size in [1, 7, 100] {
        split(&Options::new(), report.as_bytes(), size, 2);
        split(&Options::new(), &utf16, size, 2);
        split(
            &Options::new().format(Format::DUMP).header(false),
            b"1\ta\\\nb\n2\t\\N\n3\t\\\\N\n\\.\n",
            size,
            3,
        );
        split(&Options::new().tidy(true), b"k,v,w\nt,$1,+1\nk,v,w\nf,(2),-1\nt,-,0\nTotal,$-1,0\n", size, 3);
    }
    let long = format!("k,v\n{}(9000 rows)\n", "1,\"a\n\nb\"\n".repeat(9000));
    split(&Options::new(), long.as_bytes(), 30_001, 9000);
}

#[test]
fn a_footer_after_compressed_blocks_is_found() {
    let frames = ["k,v\n".to_owned(), "1,2\n".repeat(30_000), "3,4\n\nThe end\n".to_owned()];
    let packed: Vec<u8> =
        frames.iter().flat_map(|text| zstd::bulk::compress(text.as_bytes(), 1).unwrap()).collect();
    for source in [Source::bytes(packed.clone()), Source::reader("pipe", Cursor::new(packed))] {
        assert_eq!(Options::new().read(source).unwrap().num_rows(), 30_001);
    }
}

#[test]
fn a_format_file_can_map_symbols() {
    let file = r#"
        version = 1
        start = "between"
        columns = [{ name = "text" }]
        escapes = { mark = "%", meanings = { s = " ", n = "\n" } }
        groups = { mark = "%", stop = ";" }
        states.between = { mark = "data -> marked", stop = "discard", other = "data -> text", end = "discard" }
        states.text = { mark = "data -> marked", stop = "end-record -> between", other = "data", end = "end-record" }
        states.marked = { other = "data -> text", end = "invalid" }
    "#;
    let table =
        Options::new().format(Format::from_toml(file).unwrap()).read(Source::bytes("a%sb%n;%;%%s")).unwrap();
    let expected = arrow_array::StringArray::from(vec!["a b\n", ";%s"]);
    assert_eq!(table.batches()[0].column(0).as_any().downcast_ref(), Some(&expected));
    let error = Format::from_toml(&file.replace("s = \" \"", "s = \"é\"")).unwrap_err();
    assert_eq!(error.line(), Some(5));
}
