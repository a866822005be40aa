//! The scanner on its own. The strip's tests hold its marks to stepping.

use fastrand::Rng;
use parparaw_kernels::table::{START, emit};

use super::{RecordEnd, Scanner};
use crate::Strip;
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
#[test]
fn ordinary_csv_takes_the_shortcut() {
    let text = "12,\"a, \"\"b\"\"\r\n\",,#x\r\n\n".repeat(512);
    for (level, comments) in levels().flat_map(|level| [(level, false), (level, true)]) {
        let mut scanner = Scanner::new(&Csv { comments, ..Csv::default() }.table(), level);
        scanner.table.rows.iter_mut().for_each(|row| row.fill(Default::default()));
        let mut strip = Strip::default();
        strip.start(&scanner, START, false, true, 4);
        strip.advance(&scanner, text.as_bytes(), false).unwrap();
        assert_eq!((strip.records().len(), strip.common_width()), (512, Some(4)));
    }
}
