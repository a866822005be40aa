//! The scanner on its own. The strip's tests hold its marks to stepping.

use fastrand::Rng;
use parparaw_kernels::paper::transition_table::{START, Transition, emit};

use super::{Marks, RecordEnd, Scanner};
use crate::Strip;
use crate::arch::{Isa, Task};
use crate::tests::{Csv, Guarded, draw_table, draw_text, levels};

#[test]
fn the_last_record_end_equals_stepping() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (table, len) = (draw_table(rng), if seed < 100 { seed as usize } else { rng.usize(..10_000) });
        let text = Guarded::new(&draw_text(rng, &table, len), rng.bool());
        let start = if rng.bool() { START } else { rng.u8(..table.states) };
        let (mut state, mut last) = (start, None);
        for (&symbol, offset) in text.iter().zip(1..) {
            let transition = table.step(state, symbol);
            state = transition.next;
            if transition.emit & emit::RECORD_END != 0 {
                last = Some(RecordEnd { offset, state });
            }
        }
        for level in levels() {
            assert_eq!(
                Scanner::new(&table, level).last_record_end(&text, start),
                last,
                "{level:?}, seed {seed}"
            );
        }
    }
}

/// With its table wiped, a scanner can find records only by the shortcut.
fn assert_takes_the_shortcut(csv: Csv, record: &str, width: usize) {
    for level in levels() {
        let mut scanner = Scanner::new(&csv.table(), level);
        scanner.table.rows.iter_mut().for_each(|row| row.fill(Default::default()));
        let mut strip = Strip::default();
        strip.start(&scanner, START, false, true, width);
        strip.advance(&scanner, record.repeat(512).as_bytes(), false).unwrap();
        assert_eq!((strip.records().len(), strip.common_width()), (512, Some(width)));
    }
}

#[test]
fn ordinary_csv_takes_the_shortcut() {
    for comments in [false, true] {
        assert_takes_the_shortcut(Csv { comments, ..Csv::default() }, "12,\"a, \"\"b\"\"\r\n\",,#x\r\n\n", 4);
    }
}

#[test]
fn a_log_takes_the_shortcut() {
    let log = Csv { escapes: true, brackets: true, strict: true, ..Csv::default() };
    assert_takes_the_shortcut(log, "host,-,[14/Mar,+0000],\"GET,/a[]=[1\",200,\"-\"\r\n", 6);
}

/// Whatever one cell of a table does, and wherever a symbol comes to stand, the shortcut does not overlook it.
#[test]
fn each_changed_cell_and_each_stray_symbol_is_noticed() {
    const RECORD: &[u8] = b"ab,[c,d],\"e],\",f\n[g],\"\"\"h\"\n";
    let plain = Csv { brackets: true, ..Csv::default() }.table();
    let cells = (0..usize::from(plain.groups)).flat_map(|group| (0..6).map(move |state| (group, state)));
    for (group, state) in cells {
        let mut table = plain.clone();
        table.rows[group][state] = Transition { next: 8, emit: emit::INVALID };
        let scanners: Vec<_> = levels().map(|level| Scanner::new(&table, level)).collect();
        for (at, stray) in (0..RECORD.len()).flat_map(|at| b"x,\"[]\r\n".map(|stray| (at, stray))) {
            // The stray symbol ends a stretch, or starts one, or stands amid one.
            for lead in [511 - at, 512 - at, 300] {
                let mut text = vec![b'x'; lead - 1];
                text.extend([b"\n", &RECORD[..at], &[stray], &RECORD[at..]].concat());
                text.resize(1024, b'x');
                assert_marks_equal_stepping(&scanners, &text);
            }
        }
    }
}

fn assert_marks_equal_stepping(scanners: &[Scanner], text: &[u8]) {
    struct Scan<'a>(&'a Scanner, &'a [u8]);

    impl Task for Scan<'_> {
        type Output = (u8, Vec<[u64; 6]>);

        fn run<I: Isa>(self, isa: I) -> Self::Output {
            let mut blocks = Vec::new();
            let state = self.0.scan(isa, self.1, (START, false), |batch, marks| {
                let Marks { control, quoted, field_ends, record_ends, discards, invalid, .. } = marks;
                let bitmaps = [control, quoted, field_ends, record_ends, discards, invalid];
                blocks.extend((0..batch.blocks().len()).map(|block| bitmaps.map(|bitmap| bitmap[block])));
                None
            });
            (state, blocks)
        }
    }

    let stepper = Scanner {
        table: scanners[0].table.clone(),
        shortcut: None,
        symbols: scanners[0].symbols.clone(),
        skips: [None, None],
        ..scanners[0]
    };
    let expected = stepper.level.run(Scan(&stepper, text));
    for scanner in scanners {
        assert!(
            scanner.level.run(Scan(scanner, text)) == expected,
            "{:?}: {}",
            scanner.level,
            text.escape_ascii()
        );
    }
}
