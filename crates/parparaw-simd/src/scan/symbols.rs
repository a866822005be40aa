//! Finds a batch's special symbols.

use super::{Batch, Bitmap, Pass, STRETCH, Stretch, groups};
use crate::arch::{Isa, Words};

/// Where a batch has some symbols.
#[derive(Default)]
pub(super) struct Found {
    pub bits: Bitmap,
    /// Whether this batch or an earlier one had any. Until then no bit is set.
    pub seen: bool,
}

#[inline(always)]
fn contains<I: Isa>(batch: Batch<'_, I>, symbol: u8) -> bool {
    let mut any = batch.isa.words(|_| 0);
    for stretch in batch.stretches {
        for first in (0..size_of::<Stretch>()).step_by(size_of::<I::Words>()) {
            any = any | batch.isa.read(&stretch.as_flattened()[first..]).bytes_equal(symbol);
        }
    }
    !any.is_zero()
}

impl Found {
    /// Marks each of `symbols`. Most text lacks some, such as CR, which is quicker to tell than where they are.
    #[inline(always)]
    pub fn find<I: Isa>(&mut self, batch: Batch<'_, I>, symbols: &[u8], pass: Option<Pass>) {
        for &symbol in symbols {
            self.seen = self.seen || contains(batch, symbol);
        }
        let (true, [first, others @ ..]) = (self.seen, symbols) else { return };
        let (isa, words) = (batch.isa, self.bits.stretches_mut());
        for (number, (words, stretch)) in words.iter_mut().zip(batch.stretches).enumerate() {
            if let Some(pass) = pass {
                batch.fetch_ahead(pass, number);
            }
            for block in 0..STRETCH {
                isa.write_matches(isa.load(&stretch[block]), *first, &mut words[block]);
            }
        }
        for &symbol in others {
            for (bits, block) in words.as_flattened_mut().iter_mut().zip(batch.blocks()) {
                *bits |= isa.matches(isa.load(block), symbol);
            }
        }
    }

    #[inline(always)]
    pub fn set_before(&mut self, block: usize, bit: bool) {
        self.bits.set_before(block, bit);
        self.seen |= bit;
    }
}

/// The symbols that the shortcut looks for.
#[derive(Default)]
pub(super) struct Symbols {
    pub line_ends: Found,
    pub quotes: Found,
    pub delimiters: Found,
    /// The opening ones, and the closing ones.
    pub brackets: [Found; 2],
    /// The exceptions, by their reach.
    pub exceptions: [Found; 3],
    cr: Found,
    /// The CRs, and the LFs that follow none.
    lines: Bitmap,
}

impl Symbols {
    /// Finds the line ends, and counts the lines. A CRLF counts at its CR.
    #[inline(always)]
    pub fn find_lines<I: Isa>(&mut self, batch: Batch<'_, I>, after_cr: bool) -> u64 {
        let (isa, Self { cr, line_ends, lines, .. }) = (batch.isa, self);
        cr.set_before(0, after_cr);
        cr.find(batch, b"\r", None);
        // It holds the CRs of earlier batches too, so it is always written anew.
        line_ends.seen = true;
        line_ends.find(batch, b"\n", Some(Pass::LineEnds));
        if !cr.seen {
            return batch.count(&line_ends.bits);
        }
        for block in groups::<I>(0..batch.blocks().len()) {
            let (crs, lfs) = (cr.bits.get(isa, block), line_ends.bits.get(isa, block));
            line_ends.bits.put(block, crs | lfs);
            lines.put(block, crs | (lfs & !cr.bits.after(isa, block)));
        }
        batch.count(lines)
    }
}
