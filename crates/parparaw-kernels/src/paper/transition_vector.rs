//! Transition vectors: for each state in which a chunk could start, the state in which it ends.
//!
//! Up to eight states are the bytes of two registers, which `prmt` composes in two instructions. More are
//! held in a [`Mfira`].

use core::marker::PhantomData;

use crate::arch::{bfi, prmt};
use crate::paper::lookback::Operator;
use crate::paper::mfira::Mfira;
use crate::paper::transition_table::MAX_STATES;

/// A map from states to states, in registers.
pub trait Vector: Copy {
    /// The most states.
    const STATES: u32;
    /// Every state leads to itself.
    const IDENTITY: Self;

    /// Where `state` leads.
    fn get(&self, state: u32) -> u32;

    /// Makes `state` lead to `next`.
    fn set(&mut self, state: u32, next: u32);

    /// The vector in which each of the first `states` leads where `next` says.
    #[inline(always)]
    fn from_fn(states: u32, next: impl Fn(u32) -> u32) -> Self {
        let mut vector = Self::IDENTITY;
        for state in 0..states {
            vector.set(state, next(state));
        }
        vector
    }

    /// This vector and then `later`, for the first `states`.
    #[inline(always)]
    fn then(self, later: Self, states: u32) -> Self {
        Self::from_fn(states, |state| later.get(self.get(state)))
    }
}

/// Eight states, a byte each.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Bytes {
    pub(crate) low: u32,
    pub(crate) high: u32,
}

impl Bytes {
    /// The states as nibbles, which is how `prmt` takes its indexes.
    #[inline(always)]
    pub(crate) fn nibbles(self) -> u32 {
        prmt(self.low | self.low >> 4, self.high | self.high >> 4, 0x6420)
    }

    /// The vector whose [`Bytes::nibbles`] are `earlier`, and then this one.
    #[inline(always)]
    pub(crate) fn after(self, earlier: u32) -> Self {
        Self { low: self.pick(earlier), high: self.pick(earlier >> 16) }
    }

    /// A word whose lowest byte is the one that the lowest nibble of `state` names.
    #[inline(always)]
    pub(crate) fn pick(&self, state: u32) -> u32 {
        prmt(self.low, self.high, state)
    }
}

impl Vector for Bytes {
    const STATES: u32 = 8;
    const IDENTITY: Self = Self { low: 0x0302_0100, high: 0x0706_0504 };

    #[inline(always)]
    fn get(&self, state: u32) -> u32 {
        self.pick(state) & 0xff
    }

    #[inline(always)]
    fn set(&mut self, state: u32, next: u32) {
        let with = |half| bfi(next, half, state % 4 * 8, 8);
        *self = if state < 4 {
            Self { low: with(self.low), ..*self }
        } else {
            Self { high: with(self.high), ..*self }
        };
    }

    #[inline(always)]
    fn then(self, later: Self, _: u32) -> Self {
        later.after(self.nibbles())
    }
}

/// Sixteen states in two registers.
pub type Narrow = Mfira<16, 4, 2>;

impl<const COUNT: u32, const BITS: u32, const FRAGMENTS: usize> Vector for Mfira<COUNT, BITS, FRAGMENTS> {
    const STATES: u32 = COUNT;
    const IDENTITY: Self = Self::counting(0);

    #[inline(always)]
    fn get(&self, state: u32) -> u32 {
        Mfira::get(self, state)
    }

    #[inline(always)]
    fn set(&mut self, state: u32, next: u32) {
        Mfira::set(self, state, next);
    }
}

/// Any table's states. One array holds at most 32 items, so the last two states have another.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Wide(Mfira<32, 6, 6>, Mfira<{ MAX_STATES as u32 - 32 }, 6, 1>);

impl Vector for Wide {
    const STATES: u32 = MAX_STATES as u32;
    const IDENTITY: Self = Self(Mfira::counting(0), Mfira::counting(32));

    #[inline(always)]
    fn get(&self, state: u32) -> u32 {
        if state < 32 { self.0.get(state) } else { self.1.get(state - 32) }
    }

    #[inline(always)]
    fn set(&mut self, state: u32, next: u32) {
        if state < 32 { self.0.set(state, next) } else { self.1.set(state - 32, next) }
    }
}

/// The composition of vectors over a machine's states.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Compose<V> {
    states: u32,
    vector: PhantomData<V>,
}

impl<V: Vector> Compose<V> {
    /// For at most [`Vector::STATES`] `states`.
    #[inline(always)]
    pub fn new(states: u32) -> Self {
        Self { states, vector: PhantomData }
    }
}

impl<V: Vector> Operator for Compose<V> {
    type Item = V;

    #[inline(always)]
    fn identity(&self) -> V {
        V::IDENTITY
    }

    #[inline(always)]
    fn combine(&self, earlier: V, later: V) -> V {
        earlier.then(later, self.states)
    }
}
