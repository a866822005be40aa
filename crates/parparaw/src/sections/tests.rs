use std::io::{self, Cursor, Read, Write};

use arrow_array::cast::AsArray;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::testing::{open, pass, pass_over, read};
use crate::input::{Body, Bytes, CodePage, Coding, Endian, decode_utf16, for_label};
use crate::{ColumnType, Error, ErrorKind, Format, Options, Source};

const PEOPLE: &str = "name,town\nRené Müller,Besançon\nZoë Lefèvre,Nîmes\n";
const PEOPLE_SHOWN: &str = "[name/town] + René Müller/Besançon + Zoë Lefèvre/Nîmes";

fn shown(bytes: impl AsRef<[u8]>, options: &Options) -> String {
    read(bytes, options).unwrap().0.shown()
}

fn failure(source: Source, options: &Options) -> Error {
    open(source, options).and_then(|input| pass(&input)).unwrap_err()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, options: &Options, words: &str) {
    let message = failure(Source::bytes(bytes.as_ref().to_vec()), options).to_string();
    assert!(message.contains(words), "{message}");
}

fn utf16(text: &str, endian: Endian) -> Vec<u8> {
    text.encode_utf16().flat_map(|unit| endian.unit(unit.to_le_bytes()).to_le_bytes()).collect()
}

fn legacy(text: &str, label: &str) -> Vec<u8> {
    for_label(label).unwrap().encode(text).0.into_owned()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

/// A pipe that delivers a few bytes at a time.
struct Trickle(Cursor<Vec<u8>>, u64);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(self.1).read(buffer)
    }
}

fn pipe(bytes: impl Into<Vec<u8>>, at_a_time: u64) -> Source {
    Source::reader("pipe", Trickle(Cursor::new(bytes.into()), at_a_time))
}

#[test]
fn plain_files_and_bytes_stay_ranges() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.csv");
    let body =
        |source| open(source, &Options::new()).unwrap().sections(true).unwrap().next().unwrap().unwrap().body;

    std::fs::write(&path, "\u{feff}k,v\r\n1,2\r\n").unwrap();
    assert!(matches!(body(Source::path(&path)).bytes, Bytes::Stored(_, range) if range == (8..13)));
    std::fs::write(&path, utf16("\u{feff}😀,v\n1,2\n", Endian::Big)).unwrap();
    let Body { bytes, coding, .. } = body(Source::path(&path));
    assert!(
        matches!(bytes, Bytes::Stored(_, range) if range == (12..20)) && coding == Coding::Utf16(Endian::Big)
    );
    assert!(matches!(body(Source::bytes("k,v\n1,2\n")).bytes, Bytes::Stored(_, range) if range == (4..8)));
}

#[test]
fn paths_that_hold_no_text_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.csv");
    let error = failure(Source::path(&path), &Options::new());
    assert_eq!((error.io_kind(), error.file()), (Some(io::ErrorKind::NotFound), path.to_str()));
    assert!(failure(folder.path().into(), &Options::new()).to_string().contains("directory"));
    std::fs::write(&path, "").unwrap();
    assert!(failure(Source::path(&path), &Options::new()).to_string().ends_with("the input is empty"));
    for blank in ["\u{feff}", "\n\r\n  \n"] {
        assert_refused(blank, &Options::new(), "empty");
    }
    assert_refused("k,v\n1,2\n", &Options::new().skip_lines(u64::MAX), "--skip-lines");
}

#[test]
fn a_file_may_grow_between_passes_but_not_shrink() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"k,v\n1,2\n").unwrap();
    let input = open(file.path().into(), &Options::new()).unwrap();
    input.detect().unwrap();
    file.write_all(b"3,").unwrap();
    assert_eq!(pass(&input).unwrap()[0].shown(), "[k/v] + 1/2");
    file.as_file().set_len(6).unwrap();
    assert!(pass(&input).unwrap_err().to_string().contains("shrank"));
}

#[test]
fn a_stream_is_read_again_until_spooling_stops() {
    let text = format!("k,t\n{}", format!("1,{}\n", "x".repeat(999)).repeat(5000));
    let input = open(pipe(text, 70_000), &Options::new()).unwrap();
    let mut abandoned = input.sections(true).unwrap().next().unwrap().unwrap().body.into_reader();
    abandoned.read_exact(&mut vec![0; 4_500_000]).unwrap();
    assert_eq!(pass_over(input.sections(false).unwrap()).unwrap()[0].records.len(), 5000);
    assert!(pass(&input).unwrap_err().to_string().contains("twice"));
}

#[test]
fn all_members_and_frames_are_decompressed() {
    let (first, second) = ("k,v\n1,2\n3", ",4\n");
    for packed in [[gzip(first), gzip(second)], [zstd(first), zstd(second)]] {
        assert_eq!(shown(packed.concat(), &Options::new()), "[k/v] + 1/2 + 3/4");
    }
    assert_eq!(shown(gzip(legacy(PEOPLE, "latin1")), &Options::new()), PEOPLE_SHOWN);
    assert_eq!(shown(zstd(utf16(PEOPLE, Endian::Little)), &Options::new()), PEOPLE_SHOWN);
}

#[test]
fn a_cut_or_damaged_stream_names_its_codec() {
    let text: String = (0..20_000).map(|n| format!("{n},{}\n", n * 7)).collect();
    for (codec, packed) in [("gzip", gzip(&text)), ("zstd", zstd(&text))] {
        for len in [5, packed.len() / 2, packed.len() - 1] {
            assert_refused(&packed[..len], &Options::new(), &format!("the {codec} stream is cut short"));
        }
        assert_refused([&packed[..], b"bytes that follow the last member"].concat(), &Options::new(), codec);
    }
    let mut wrong_sum = gzip(&text);
    let sum = wrong_sum.len() - 6;
    wrong_sum[sum] ^= 1;
    assert_refused(wrong_sum, &Options::new(), "the gzip stream is damaged");
}

#[test]
fn binary_files_are_named() {
    let tar = [&b"a.csv"[..], &[0; 252], b"ustar\0"].concat();
    let noise: Vec<u8> = (0..2000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    for (bytes, kind) in [
        (b"PK\x03\x04\x14\0xl/workbook.xml".to_vec(), "Excel workbook"),
        (b"PAR1\x15\x04".to_vec(), "Parquet"),
        (b"%PDF-1.7\n".to_vec(), "PDF"),
        (gzip(tar), "tar archive"),
        (noise, "binary data"),
        (vec![0; 100], "binary data"),
        (b"[\n  {\"k\": 1}\n]".to_vec(), "JSON"),
    ] {
        assert_refused(bytes, &Options::new(), kind);
    }
}

#[test]
fn text_is_not_taken_for_binary() {
    assert_eq!(shown("PAR1,PK\n1,2\n", &Options::new()), "[PAR1/PK] + 1/2");
    assert_eq!(shown("k,t\n1,\0\n2,\0\n", &Options::new()), "[k/t] + 1/\0 + 2/\0");
    assert_eq!(shown("t\n\0\n\0\n", &Options::new().header(true)), "[t] + \0 + \0");
    for start in ["", "k,t\n\0"] {
        let mustard = format!("{start:x<255},mustard\n");
        assert_eq!(read(mustard, &Options::new()).unwrap().0.layout.fields, 2);
    }
}

#[test]
fn utf16_is_found_with_or_without_a_mark() {
    let japanese = "名前,住所\n山田太郎,東京都上野公園\n";
    for endian in [Endian::Little, Endian::Big] {
        for mark in ["", "\u{feff}"] {
            let (seen, notes) = read(utf16(&format!("{mark}{PEOPLE}"), endian), &Options::new()).unwrap();
            assert_eq!(seen.shown(), PEOPLE_SHOWN);
            assert!(notes.contains("UTF-16") && notes.contains("--encoding"));
            let bytes = utf16(&format!("{mark}{japanese}"), endian);
            assert_eq!(shown(&bytes, &Options::new()), "[名前/住所] + 山田太郎/東京都上野公園");
            assert_eq!(shown(&bytes, &Options::new().encoding("utf-16")), shown(&bytes, &Options::new()));
        }
    }
    assert_refused(utf16("\u{feff}k", Endian::Little), &Options::new().encoding("latin1"), "byte-order mark");
}

#[test]
fn code_pages_are_detected() {
    for (label, value) in [
        ("windows-1252", "Besançon"),
        ("windows-1252", "£12"),
        ("windows-1252", "21 °C"),
        ("windows-1252", "5 µg"),
        ("windows-1252", "9 €"),
        ("windows-1252", "it’s"),
        ("windows-1252", "José"),
        ("windows-1252", "Müller"),
        ("windows-1252", "m³ µS/cm ±2 °C £m"),
        ("windows-1252", "São Paulo"),
        ("windows-1252", "Tromsø"),
        ("windows-1250", "Łódź Kraków Gdańsk Wrocław"),
        ("macintosh", "René Müller Besançon"),
        ("windows-1251", "Москва Санкт-Петербург"),
        ("windows-1253", "Αθήνα Θεσσαλονίκη"),
        ("shift_jis", "東京都のソフト表示"),
        ("gbk", "北京市朝阳区的中国银行"),
        ("euc-kr", "서울특별시 강남구"),
    ] {
        let (seen, notes) = read(legacy(&format!("k,t\n1,{value}\n"), label), &Options::new()).unwrap();
        assert_eq!(seen.records[0][1], value, "{notes}");
        assert!(notes.contains("--encoding"));
    }
}

#[test]
fn labels_are_taken_in_common_spellings() {
    for (label, name) in [("latin-1", "windows-1252"), ("CP932", "Shift_JIS"), ("utf_8_sig", "UTF-8")] {
        assert_eq!(for_label(label).unwrap().name(), name);
    }
    assert_eq!(failure(Source::bytes("k"), &Options::new().encoding("klingon")).kind(), ErrorKind::Usage);
}

#[test]
fn a_late_legacy_byte_changes_the_encoding() {
    let text = legacy(&format!("k,t\n{}2,Besançon\n", "1,x\n".repeat(40_000)), "latin1");
    for source in [Source::bytes(text.clone()), pipe(text.clone(), 5000), Source::bytes(gzip(&text))] {
        let input = open(source, &Options::new()).unwrap();
        assert_eq!(pass(&input).unwrap()[0].records[40_000][1], "Besan\u{fffd}on");
        assert!(input.reconsider_encoding(u64::MAX).unwrap());
        assert_eq!(pass(&input).unwrap()[0].records[40_000][1], "Besançon");
        assert!(!input.reconsider_encoding(u64::MAX).unwrap());
    }
}

#[test]
fn a_stray_byte_in_utf8_stays_an_error() {
    let (stray, filler) = (&b"Jos\xe9,Lyon\n"[..], "a,b\n".repeat(40_000));
    let (people, filler) = (PEOPLE.as_bytes(), filler.as_bytes());
    for text in
        [[people, stray, filler], [people, filler, stray], [&[b"k,t\n", stray].concat(), filler, people]]
    {
        let input = open(Source::bytes(text.concat()), &Options::new()).unwrap();
        assert!(pass(&input).unwrap()[0].shown().contains("Jos\u{fffd}"));
        assert!(!input.reconsider_encoding(u64::MAX).unwrap());
    }
}

#[test]
fn bytes_in_a_binary_column_are_not_decoded() {
    let options = Options::new().column_type("b", ColumnType::Binary);
    let table = options.read(Source::bytes(b"k,b\n1,\xe9\xff\n")).unwrap();
    assert_eq!(table.batches()[0].column(1).as_binary::<i32>().value(0), b"\xe9\xff");
}

#[test]
fn malformed_text_becomes_a_byte_that_is_not_utf8() {
    let mut text = Vec::new();
    decode_utf16(&[0, 0, 0x00, 0xd8, b'a', 0, 0x00, 0xdc, b'b', 0, 0], Endian::Little, &mut text);
    assert_eq!(text, b"\xffa\xff\xff");
    assert_eq!(
        shown(b"k,t\n1,\x93\n2,\x93", &Options::new().encoding("sjis")),
        "[k/t] + 1/\u{fffd} + 2/\u{fffd}"
    );
}

#[test]
fn a_bad_header_is_located() {
    let options = Options::new().skip_lines(1);
    assert_refused("title\n\nk,\"v\n1,2\n", &options, "line 3: a quote in the header is never closed");
    assert_refused("title\n\"k\nk\"x,v\n1,2\n", &options, "line 3: the header has `x`");
    assert_refused(
        b"title\nk,\xff\n",
        &options.encoding("utf-8"),
        "line 2: the name `\\xff` is not valid UTF-8",
    );
}

#[test]
fn a_header_may_be_longer_than_the_sample() {
    let names: Vec<_> = (0..30_000).map(|n| format!("name {n}")).collect();
    let text = format!("{}\n{}\n", names.join(";"), vec!["1"; names.len()].join(";"));
    let (seen, _) = read(text, &Options::new()).unwrap();
    assert_eq!((seen.layout.names.as_ref(), seen.lines, seen.bad_line), (Some(&names), vec![2], None));
}

#[test]
fn an_endless_first_record_is_refused() {
    let options = Options::new().max_record_size(100_000);
    let endless = |start: &'static [u8], then| Source::reader("endless", start.chain(io::repeat(then)));
    assert!(failure(endless(b"k,\"", b'\n'), &options).to_string().contains("--max-record-size"));
    assert!(failure(endless(b"", b'\n'), &options).to_string().contains("--max-record-size"));
    assert_refused(",".repeat(250_000), &Options::new(), "250,000");
    assert_refused("abc,def\n1,2\n", &Options::new().max_record_size(6), "--max-record-size");
}

#[test]
fn a_w3c_log_is_cut_where_its_fields_change() {
    let log = "#Version: 1.0\r\n#Fields: a b\r\n1 #Fields:\r\n#Fields:  a b\r\n2 x\r\n#Fields: z\r\n3 y\r\n\
               #Fields: c a\r\nbad\r\n4\t5\r\n#Fields: d";
    let options = Options::new().drop_lines("6,9".parse().unwrap());
    for source in [Source::bytes(log), pipe(log, 1), Source::bytes(utf16(log, Endian::Little))] {
        let sections = pass(&open(source, &options).unwrap()).unwrap();
        let seen: Vec<_> = sections.iter().map(|section| (section.shown(), &section.lines[..])).collect();
        let expected =
            [("[a/b] + 1/#Fields: + 2/x + 3/y", &[3, 5, 7][..]), ("[c/a] + 4/5", &[10]), ("[d]", &[])];
        assert_eq!(seen, expected.map(|(shown, lines)| (shown.to_owned(), lines)));
    }
}

#[test]
fn w3c_sections_may_be_left_unread() {
    let log = format!("#Fields: a\n{}#Fields: b\n2\n", "1\n".repeat(200_000));
    let sections = open(Source::bytes(log), &Options::new()).unwrap().sections(true).unwrap();
    assert_eq!(
        sections.map(|section| section.unwrap().numbering.first_line).collect::<Vec<_>>(),
        [1, 200_002]
    );
}

#[test]
fn w3c_records_need_names() {
    let options = Options::new().format(Format::W3C);
    assert_refused("#Version: 1.0\n1 2\n#Fields: a b\n", &options, "line 2: a w3c log needs a `#Fields:`");
    assert_refused("#Version: 1.0\n", &options, "`#Fields:`");
    assert_eq!(shown("1 2\n", &options.names(["a", "b"])), "[a/b] + 1/2");
}

#[test]
fn lines_are_skipped_far_past_the_sample() {
    let text = format!("{}k,v\r1,2\r", "\"junk\r".repeat(50_000));
    let (seen, notes) = read(text, &Options::new().skip_lines(50_000)).unwrap();
    assert_eq!((seen.shown().as_str(), &seen.lines[..], notes.as_str()), ("[k/v] + 1/2", &[50_002][..], ""));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn utf16_decodes_alike_wherever_it_is_cut(text in "([ -~]{0,40}\\PC{0,3}[😀-😎]?){0,4}", cut: usize, big: bool) {
        let endian = if big { Endian::Big } else { Endian::Little };
        let units = utf16(&format!("\0{text}\0"), endian);
        let cut = 2 + cut % (units.len() / 2 - 1) * 2;
        let mut decoded = Vec::new();
        decode_utf16(&units[..cut + 2], endian, &mut decoded);
        decode_utf16(&units[cut - 2..], endian, &mut decoded);
        prop_assert_eq!(Coding::Utf16(endian).stored_len(&decoded), units.len() as u64 - 4);
        prop_assert_eq!(decoded, text.as_bytes());
    }

    #[test]
    fn a_code_page_decodes_in_runs_as_it_does_in_a_stream(
        bytes in prop::collection::vec(prop_oneof![9 => 0..0x80u8, 1 => 0x80..=0xffu8], 0..200),
        label in prop::sample::select(&["latin1", "windows-1253", "windows-874", "macintosh"][..]),
    ) {
        let (encoding, mut expected) = (for_label(label).unwrap(), Vec::new());
        let body = Body { coding: Coding::SingleByte(encoding), ..Body::new(bytes.clone().into()) };
        body.into_reader().read_to_end(&mut expected).unwrap();
        let mut text = vec![0; CodePage::room(&bytes)];
        let len = CodePage::new(encoding).decode(&bytes, &mut text);
        prop_assert_eq!(&text[..len], &expected[..]);
        prop_assert_eq!(Coding::SingleByte(encoding).stored_len(&expected), bytes.len() as u64);
    }

    #[test]
    fn removed_lines_leave_the_others_their_numbers(
        ends in prop::collection::vec(prop::sample::select(&["\n", "\r\n", "\r"][..]), 12),
        dropped in prop::collection::btree_set(1..=12u64, 0..8),
        empty in prop::collection::btree_set(1..=12u64, 0..4),
        skipped in 0..4u64,
        at_a_time in 1..9u64,
        wide: bool,
    ) {
        let is_kept = |line: &u64| *line > skipped && !dropped.contains(line);
        // An empty line follows a dropped one, which must not end in a CR, or the two would be one line.
        let is_empty = |line: &u64| empty.contains(line) && dropped.contains(&(line - 1));
        let line = |(line, end)| match is_kept(&line) {
            false => format!("\"{}", if is_empty(&(line + 1)) { "\n" } else { end }),
            true if is_empty(&line) => "\n".to_owned(),
            true => format!("é{line},x{end}"),
        };
        let text: String = (1..).zip(ends).map(line).collect();
        let bytes = if wide { utf16(&format!("\u{feff}{text}"), Endian::Little) } else { text.into_bytes() };
        let kept: Vec<_> = (1..=12).filter(|line| is_kept(line) && !is_empty(line)).collect();
        prop_assume!(!kept.is_empty());
        let options = Options::new().header(true).skip_lines(skipped).drop_lines(dropped.iter().copied().collect());
        let seen = pass(&open(pipe(bytes, at_a_time), &options).unwrap()).unwrap().remove(0);
        let rows: Vec<_> = kept.iter().map(|line| vec![format!("é{line}"), "x".to_owned()]).collect();
        prop_assert_eq!(seen.layout.names.as_ref(), Some(&rows[0]));
        prop_assert_eq!((&seen.records[..], &seen.lines[..]), (&rows[1..], &kept[1..]));
    }
}
