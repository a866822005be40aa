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
    (0..WARP).fold(0, |mask, lane| mask | u64::from(test(lane)) << lane) as u32
}

/// One value per lane, zero-extended from the width of its register. A predicate is 0 or 1.
#[derive(Clone)]
#[repr(align(32))]
pub struct Row([u64; WARP]);

impl Row {
    pub fn splat(value: u64) -> Self {
        Self([value; WARP])
    }

    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> u64) -> Self {
        let mut row = Self::splat(0);
        for lane in 0..WARP {
            row[lane] = value(lane);
        }
        row
    }

    /// The lanes in which a predicate holds.
    pub fn truth(&self) -> u32 {
        (0..WARP).fold(0, |mask, lane| mask | (self[lane] & 1) << lane) as u32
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

pub struct Registers<'a> {
    rows: Vec<Row>,
    constants: &'a [Row],
}

impl<'a> Registers<'a> {
    pub fn new(variables: usize, constants: &'a [Row]) -> Self {
        Self { rows: vec![Row::splat(0); variables + 1], constants }
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> &Row {
        let is_variable = register.0 & Register::CONSTANT == 0;
        let bank = std::hint::select_unpredictable(is_variable, &self.rows[..], self.constants);
        &bank[(register.0 & !Register::CONSTANT) as usize]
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
    for lane in 0..WARP {
        let chosen = (u64::from(mask) >> lane & 1).wrapping_neg();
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
        let inputs: [&Row; N] = from_fn(|index| registers.get(op.inputs[index]));
        let result = |lane: usize| function(from_fn(|index| inputs[index][lane])) & keep;
        if mask.is_power_of_two() {
            let lane = mask.trailing_zeros() as usize;
            registers.get_mut(op.outputs[0])[lane] = result(lane);
        } else {
            let results = Row::from_fn(result);
            registers.set(op.outputs[0], &results, mask);
        }
    })
}
