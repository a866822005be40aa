//! A strip holds the records and fields that stepping the table gives.

use fastrand::Rng;
use parparaw_kernels::paper::transition_table::{Table, emit};

use super::tables::Csv;
use super::{Guarded, draw_table, draw_text, levels};
use crate::{Level, Record, Scanner, Strip, Validity};

/// Each field's data symbols and whether it was quoted, or `None` for an invalid record.
type Fields = Option<Vec<(Vec<u8>, bool)>>;

/// The records, and whether the last is cut short.
fn by_stepping(table: &Table, text: &[u8], mut state: u8, max_fields: usize) -> (Vec<Fields>, bool) {
    let mut emitted = Vec::new();
    for &symbol in text {
        let transition = table.step(state, symbol);
        emitted.push((symbol, transition.emit));
        state = transition.next;
    }
    let at_end = table.at_end[usize::from(state)];
    let (mut records, mut fields, mut data, mut quoted) = (Vec::new(), Vec::new(), Vec::new(), false);
    for (symbol, bits) in emitted.into_iter().chain([(0, at_end)]) {
        let has = |flag: u8| bits & flag != 0;
        data.extend(has(emit::DATA).then_some(symbol));
        quoted |= has(emit::QUOTED);
        if has(emit::FIELD_END) {
            let delimiter = if has(emit::RECORD_END) { 0 } else { usize::from(table.delimiter_width) - 1 };
            fields.push((data[..data.len().saturating_sub(delimiter)].to_vec(), quoted));
        }
        if has(emit::FIELD_END | emit::RECORD_END) {
            (data, quoted) = (Vec::new(), false);
        }
        if has(emit::RECORD_END) {
            let record = Some(std::mem::take(&mut fields));
            let record = record.filter(|fields| !has(emit::INVALID) && fields.len() <= max_fields);
            records.extend((!has(emit::DISCARD)).then_some(record));
        }
    }
    (records, at_end & emit::INVALID != 0)
}

/// The records that a strip holds now, read column by column.
fn held(strip: &mut Strip, level: Level) -> Vec<Fields> {
    let widths: Vec<_> = strip.records().iter().map(|record| record.width()).collect();
    let common =
        widths.first().copied().flatten().filter(|&first| widths.iter().all(|&width| width == Some(first)));
    assert_eq!(strip.common_width(), common);
    strip.retain(|_, record| record.width().is_some());
    let rows: Vec<Record> = strip.records().to_vec();
    let (mut table, validity) = (vec![Vec::new(); rows.len()], strip.validity());
    for field in 0..=widths.iter().max().copied().flatten().unwrap_or(0) {
        let fields = strip.fields(level, field);
        assert_eq!(fields.count(), rows.len());
        let not_utf8 = (0..rows.len()).filter(|&row| str::from_utf8(fields.get(row).0).is_err());
        assert!(fields.not_utf8(validity).eq(not_utf8));
        for (row, record) in rows.iter().enumerate() {
            match fields.get(row) {
                (data, quoted) if Some(field) < record.width() => table[row].push((data.to_vec(), quoted)),
                missing => assert_eq!(missing, (&[][..], false)),
            }
        }
    }
    for (&record, fields) in rows.iter().zip(&table) {
        assert_eq!(strip.is_empty(record), fields.iter().all(|(data, _)| data.is_empty()));
    }
    let mut table = table.into_iter();
    widths.iter().map(|width| width.and_then(|_| table.next())).collect()
}

fn lines(text: &[u8], after_cr: bool) -> u64 {
    let before = [if after_cr { b'\r' } else { 0 }].into_iter().chain(text.iter().copied());
    before.zip(text).filter(|&(before, &byte)| byte == b'\r' || (byte == b'\n' && before != b'\r')).count()
        as u64
}

#[test]
fn the_validity_of_a_strip_is_that_of_its_complete_records() {
    let pieces: [(&[u8], _); 5] = [
        (b"a,b\nc,\xc3", Validity::Ascii),
        (b"\xa9\nd,\xff", Validity::Utf8),
        (b"", Validity::Ascii),
        (b"\ne,", Validity::Mixed),
        (b"f", Validity::Ascii),
    ];
    for level in levels() {
        let (scanner, mut strip) = (Scanner::new(&Csv::default().table(), level), Strip::default());
        strip.start(&scanner, 0, false, true, 2);
        for (number, (piece, validity)) in (1..).zip(pieces) {
            strip.advance(&scanner, piece, number == pieces.len()).unwrap();
            assert_eq!(strip.validity(), validity, "{level:?}, piece {number}");
        }
    }
}

#[test]
fn records_fields_and_lines_equal_stepping() {
    // One strip serves all, as in a worker, so what earlier text has left in it must not matter.
    let mut strip = Strip::default();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (table, len) = (draw_table(rng), rng.usize(..10_000));
        let text = draw_text(rng, &table, len);
        let start = if table.delimiter_width == 1 && rng.bool() { rng.u8(..table.states) } else { 0 };
        let (after_cr, max_fields) = (rng.bool(), rng.choice([1, 3, 10_000, 10_000]).unwrap());
        let size = rng.choice([7, 511, 512, 513, 1500, 4096, 5000, 10_000]).unwrap();
        let mut pieces: Vec<Guarded> =
            text.chunks(size.max(len / 40)).map(|piece| Guarded::new(piece, rng.bool())).collect();
        pieces.extend((len == 0 || rng.bool()).then(|| Guarded::new(&[], true)));
        let (expected, cut_short) = by_stepping(&table, &text, start, max_fields);
        let widths: Vec<_> = expected.iter().map(|fields| fields.as_ref().map(Vec::len)).collect();

        for (level, keeps_text) in levels().flat_map(|level| [(level, true), (level, false)]) {
            let (scanner, mut records, mut counted) = (Scanner::new(&table, level), Vec::new(), Vec::new());
            strip.start(&scanner, start, after_cr, keeps_text, max_fields);
            for (number, piece) in (1..).zip(&pieces) {
                strip.advance(&scanner, piece, number == pieces.len()).unwrap();
                counted.extend(strip.records().iter().map(|record| record.width()));
                if keeps_text {
                    records.extend(held(&mut strip, level));
                }
            }
            assert_eq!(counted, widths, "{level:?}, seed {seed}");
            assert!(
                !keeps_text || records == expected,
                "{level:?}, seed {seed}: {records:?} for {expected:?}"
            );
            assert_eq!(
                (strip.lines(), strip.is_cut_short()),
                (lines(&text, after_cr), cut_short),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn overlooking_quotes_around_data_changes_nothing_else() {
    let mut strip = Strip::default();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let table = draw_table(rng);
        let text = draw_text(rng, &table, 5000);
        let expected = by_stepping(&table, &text, 0, usize::MAX).0;
        for level in levels() {
            let (scanner, mut records) = (Scanner::new(&table, level), Vec::new());
            strip.start(&scanner, 0, false, true, text.len() + 1);
            strip.overlook_quotes_around_data();
            let (head, tail) = text.split_at(rng.usize(..text.len()));
            for (piece, last) in [(head, false), (tail, true)] {
                strip.advance(&scanner, piece, last).unwrap();
                records.extend(held(&mut strip, level));
            }
            for (field, stepped) in
                records.iter_mut().flatten().flatten().zip(expected.iter().flatten().flatten())
            {
                field.1 |= stepped.1 && !stepped.0.is_empty();
            }
            assert!(records == expected, "{level:?}, seed {seed}");
        }
    }
}
