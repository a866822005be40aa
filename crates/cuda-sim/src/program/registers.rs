//! A warp's registers. Each is a row of 32 values, so that an instruction is a loop that vectorises.

use std::array::from_fn;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use super::Op;

pub const WARP: usize = 32;
pub const ALL_LANES: u32 = u32::MAX;

/// The positions of the set bits, lowest first.
pub fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

#[inline(always)]
pub fn lanes_where(test: impl Fn(usize) -> bool) -> u32 {
    union(|lane| u64::from(test(lane)) << lane) as u32
}

/// The bits that are set in any lane's value.
#[inline(never)]
pub fn union(value: impl Fn(usize) -> u64) -> u64 {
    (0..WARP).fold(0, |union, lane| union | value(lane))
}

/// One value per lane, zero-extended from the width of its register. A predicate is 0 or 1.
#[derive(Clone)]
#[repr(align(32))]
pub struct Row([u64; WARP]);

impl Row {
    /// Replaces the values of the lanes outside `mask`.
    #[inline(always)]
    pub fn fill_inactive(&mut self, mask: u32, value: u64) {
        if mask != ALL_LANES {
            blend(self, &Self::splat(value), !mask);
        }
    }

    pub fn splat(value: u64) -> Self {
        Self([value; WARP])
    }

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> u64) -> Self {
        let mut row = Self::splat(0);
        row.fill_with(value);
        row
    }

    /// Once inlined, the row is split into 32 scalars and no longer vectorises.
    #[inline(never)]
    fn fill_with(&mut self, value: impl Fn(usize) -> u64) {
        for lane in 0..WARP {
            self[lane] = value(lane);
        }
    }

    /// The lanes in which a predicate holds.
    pub fn truth(&self) -> u32 {
        union(|lane| (self[lane] & 1) << lane) as u32
    }
}

impl Deref for Row {
    type Target = [u64; WARP];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// A row of the warp or, with the top bit set, of the launch's constants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Register(u32);

impl Register {
    const CONSTANT: u32 = 1 << 31;
    /// Takes results that nobody reads, and fills unused operands.
    pub const SINK: Self = Self(0);

    pub fn variable(index: u32) -> Self {
        Self(index + 1)
    }

    pub fn constant(index: usize) -> Self {
        Self(index as u32 | Self::CONSTANT)
    }

    pub fn as_variable(self) -> Option<usize> {
        (1..Self::CONSTANT).contains(&self.0).then(|| self.0 as usize - 1)
    }
}

/// Rows are boxed so that a result, which is made in the spare row, moves to its register by a swap.
pub struct Registers<'a> {
    rows: Box<[Box<Row>]>,
    spare: Box<Row>,
    constants: &'a [Box<Row>],
}

#[inline(always)]
fn find<'a>(register: Register, rows: &'a [Box<Row>], constants: &'a [Box<Row>]) -> &'a Row {
    let bank = std::hint::select_unpredictable(register.0 & Register::CONSTANT == 0, rows, constants);
    &bank[(register.0 & !Register::CONSTANT) as usize]
}

impl<'a> Registers<'a> {
    pub fn new(variables: usize, constants: &'a [Box<Row>]) -> Self {
        let spare = Box::new(Row::splat(0));
        Self { rows: vec![spare.clone(); variables + 1].into(), spare, constants }
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> &Row {
        find(register, &self.rows, self.constants)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, register: Register) -> &mut Row {
        &mut self.rows[register.0 as usize]
    }

    #[inline(always)]
    pub fn set(&mut self, register: Register, values: &Row, mask: u32) {
        let row = self.get_mut(register);
        if mask == ALL_LANES { row.clone_from(values) } else { blend(row, values, mask) }
    }
}

#[inline(never)]
fn blend(row: &mut Row, values: &Row, mask: u32) {
    /// Each bit of a nibble, widened to a lane. Testing bits would compile to masked stores, which are slow.
    static WIDENED: [[u64; 4]; 16] = {
        let mut table = [[0; 4]; 16];
        let mut index = 0;
        while index < 64 {
            table[index / 4][index % 4] = ((index as u64 / 4) >> (index % 4) & 1).wrapping_neg();
            index += 1;
        }
        table
    };
    for lane in 0..WARP {
        let chosen = WIDENED[mask as usize >> (lane & !3) & 15][lane % 4];
        row[lane] ^= (row[lane] ^ values[lane]) & chosen;
    }
}

/// Executes an operation for the lanes of a mask.
pub type Compute = Arc<dyn Fn(&mut Registers, &Op, u32) + Send + Sync>;

/// Applies `function` in each lane and keeps the bits of `keep`. It also sees the stale values of
/// inactive lanes, so it must not panic on any input.
pub fn lanewise<const N: usize>(
    keep: u64,
    function: impl Fn([u64; N]) -> u64 + Send + Sync + 'static,
) -> Compute {
    Arc::new(move |registers, op, mask| {
        let Registers { rows, spare, constants } = registers;
        let inputs: [&Row; N] = from_fn(|index| find(op.inputs[index], rows, constants));
        let result = |lane: usize| function(from_fn(|index| inputs[index][lane])) & keep;
        let output = op.outputs[0].0 as usize;
        if mask.is_power_of_two() {
            let lane = mask.trailing_zeros() as usize;
            rows[output][lane] = result(lane);
            return;
        }
        spare.fill_with(result);
        if mask == ALL_LANES {
            std::mem::swap(&mut rows[output], spare)
        } else {
            blend(&mut rows[output], spare, mask)
        }
    })
}
