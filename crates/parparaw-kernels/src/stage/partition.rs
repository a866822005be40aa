//! One pass of the stable radix partition that brings each column's symbols together (section 3.3 of the
//! paper): a histogram, a [prefix sum](super::sum) over it, and a scatter.
//!
//! A warp takes a segment of the symbols, 32 at a time and in order, which is what keeps the pass stable.
//! Symbols that are not wanted are left behind by the first pass.

use super::select::NONE;
use super::tag::{Mode, Tagged};
use crate::arch::{WARP, WARPS, below, bfind, block, lane, peers, shuffle, strided, warp, warp_barrier};
use crate::memory::{Array, Slots, kernel};

/// The bits of a column's number that one pass sorts by.
pub const DIGIT_BITS: u32 = 8;
const DIGITS: u32 = 1 << DIGIT_BITS;
const SEGMENT: u32 = 2048;

type Counters = Slots<u32, { (WARPS * DIGITS) as usize }>;

/// What the kernels of one pass share.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Pass {
    /// The symbols.
    pub from: Tagged,
    /// Their number.
    pub len: u32,
    /// The number of columns.
    pub columns: u32,
    /// The position of the digit in a column's number.
    pub shift: u32,
    /// [`Pass::bins`] counts, by digit and then by segment, and then their prefix sum.
    pub histogram: Array<u32>,
}

impl Pass {
    #[inline(always)]
    fn segments(&self) -> u32 {
        self.len.div_ceil(SEGMENT)
    }

    #[inline(always)]
    fn digits(&self) -> u32 {
        DIGITS.min(((self.columns - 1) >> self.shift) + 1)
    }

    /// The size of the histogram.
    pub fn bins(&self) -> u32 {
        self.digits() * self.segments()
    }

    /// Counts the symbols of the warp's segment by digit. Each digit's count starts from what `first`
    /// says of its bin, `visit` sees each symbol with the count before it, and `last` each bin's total.
    #[inline(always)]
    fn count(
        &self,
        counters: &Counters,
        first: impl Fn(u32) -> u32,
        visit: impl Fn(u32, u32),
        last: impl Fn(u32, u32),
    ) {
        let (segment, counters) = (block() * WARPS + warp(), counters.array().skip(warp() * DIGITS));
        if segment >= self.segments() {
            return;
        }
        for digit in strided(lane(), self.digits(), WARP) {
            counters.set(digit, first(digit * self.segments() + segment));
        }
        warp_barrier();
        for round in strided(segment * SEGMENT, self.len.min((segment + 1) * SEGMENT), WARP) {
            let at = round + lane();
            let column = if at < self.len { self.from.columns.get(at) } else { NONE };
            let peers = peers(if column == NONE { NONE } else { (column >> self.shift) % DIGITS });
            // The last of the lanes that have one digit keeps the count for all.
            let (digit, keeper) = ((column >> self.shift) % DIGITS, bfind(peers));
            let mut count = 0;
            if lane() == keeper && column != NONE {
                count = counters.get(digit);
                counters.set(digit, count + peers.count_ones());
            }
            let place = shuffle(count, keeper) + (peers & below(lane())).count_ones();
            if column != NONE {
                visit(at, place);
            }
            warp_barrier();
        }
        for digit in strided(lane(), self.digits(), WARP) {
            last(digit * self.segments() + segment, counters.get(digit));
        }
    }
}

/// Writes the pass's histogram.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Histogram(pub Pass);

kernel!(histogram: Histogram, |it| blocks it.0.segments().div_ceil(WARPS), shared Counters);

impl Histogram {
    #[inline(always)]
    fn run(&self, counters: &Counters) {
        self.0.count(counters, |_| 0, |_, _| (), |bin, count| self.0.histogram.set(bin, count));
    }
}

/// Moves each wanted symbol and its tags to their place.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Scatter {
    /// Its histogram has been summed.
    pub pass: Pass,
    /// The mode, which says what tags there are.
    pub mode: Mode,
    /// Written.
    pub to: Tagged,
}

kernel!(scatter: Scatter, |it| blocks it.pass.segments().div_ceil(WARPS), shared Counters);

impl Scatter {
    #[inline(always)]
    fn run(&self, counters: &Counters) {
        let Self { pass: Pass { from, histogram, .. }, mode, to } = *self;
        let carry = |at, place| {
            to.columns.set(place, from.columns.get(at));
            to.symbols.set(place, from.symbols.get(at));
            match mode {
                Mode::Tagged => to.rows.set(place, from.rows.get(at)),
                Mode::Delimited => to.flags.set(place, from.flags.get(at)),
                Mode::Inline => {}
            }
        };
        self.pass.count(counters, |bin| histogram.get(bin), carry, |_, _| ());
    }
}
