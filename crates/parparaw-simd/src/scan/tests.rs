//! A scanner's marks equal what the table emits byte by byte.

use fastrand::Rng;
use parparaw_kernels::table::{START, emit};

use super::{Marks, RecordEnd, Scanner};
use crate::arch::{Isa, Task};
use crate::tests::{Csv, Guarded, draw_table, draw_text, levels};

/// Gives each block's marks, and the state after them.
struct Scan<'a>(&'a Scanner, &'a [u8], u8);

impl Task for Scan<'_> {
    type Output = (Vec<Marks>, u8);

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let mut blocks = Vec::new();
        let state = self.0.scan(isa, self.1, self.2, |_, marks| blocks.push(marks));
        (blocks, state)
    }
}

#[test]
fn marks_and_the_last_record_end_equal_stepping() {
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let (table, len) = (draw_table(rng), if seed < 200 { seed as usize } else { rng.usize(..1000) });
        let text = Guarded::new(&draw_text(rng, &table, len), rng.bool());
        let start = if rng.bool() { START } else { rng.u8(..table.states) };

        let (mut blocks, mut state, mut last) = (vec![Marks::default(); len / 64 + 1], start, None);
        blocks[len / 64].control = u64::MAX << (len % 64);
        for (at, &symbol) in text.iter().enumerate() {
            let (transition, marks) = (table.step(state, symbol), &mut blocks[at / 64]);
            let has = |flags: u8| u64::from(transition.emit & flags != 0);
            marks.control |= (1 - has(emit::DATA | emit::FIELD_END | emit::RECORD_END)) << (at % 64);
            marks.quoted |= has(emit::QUOTED) << (at % 64);
            marks.field_ends |= has(emit::FIELD_END) << (at % 64);
            marks.record_ends |= has(emit::RECORD_END) << (at % 64);
            marks.discards |= has(emit::DISCARD) << (at % 64);
            marks.invalid |= (has(emit::INVALID) & has(emit::RECORD_END)) << (at % 64);
            state = transition.next;
            if has(emit::RECORD_END) == 1 {
                last = Some(RecordEnd { offset: at + 1, state });
            }
        }
        for level in levels() {
            let scanner = Scanner::new(&table, level);
            assert_eq!(
                level.run(Scan(&scanner, &text, start)),
                (blocks.clone(), state),
                "{level:?}, seed {seed}"
            );
            assert_eq!(scanner.last_record_end(&text, start), last, "{level:?}, seed {seed}");
        }
    }
}

/// With its table wiped, a scanner can get a block right only by the shortcut.
#[test]
fn ordinary_csv_takes_the_shortcut() {
    let text = "12,\"a, \"\"b\"\"\r\n\",,#x\r\n\n".repeat(64);
    for level in levels() {
        for comments in [false, true] {
            let mut scanner = Scanner::new(&Csv { comments, ..Csv::default() }.table(), level);
            let expected = level.run(Scan(&scanner, text.as_bytes(), START));
            scanner.table.rows.iter_mut().for_each(|row| row.fill(Default::default()));
            assert_eq!(level.run(Scan(&scanner, text.as_bytes(), START)), expected);
        }
    }
}
