//! The machines that were compiled last. Compiling one takes longer than parsing a small file with it.

use std::cell::RefCell;

use super::{Machine, Rules};
use crate::Result;

/// More than detection tries on any but an odd input.
const CAPACITY: usize = 32;

/// Machines by their rules, the last used first. Each thread has its own, so none ever waits for another.
pub(super) struct Recent<R>(RefCell<Vec<(R, Machine)>>);

impl<R: Rules + Clone + PartialEq> Recent<R> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    /// As [`Machine::compile`].
    pub fn compile(&self, rules: &R) -> Result<Machine> {
        let mut known = self.0.borrow_mut();
        match known.iter().position(|(other, _)| other == rules) {
            Some(at) => known[..=at].rotate_right(1),
            None => known.insert(0, (rules.clone(), Machine::compile(rules)?)),
        }
        known.truncate(CAPACITY);
        Ok(known[0].1.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Dialect;

    #[test]
    fn the_machines_used_last_are_kept() {
        let recent = Recent::new();
        let with = |mark: usize| Dialect { comment: Some(vec![b'A' + mark as u8]), ..Dialect::default() };
        let [used, unused] = [0, 1].map(|mark| recent.compile(&with(mark)).unwrap());
        for mark in 2..=CAPACITY {
            assert_eq!(recent.compile(&with(mark)).unwrap(), Machine::compile(&with(mark)).unwrap());
            assert!(std::ptr::eq(&*used, &*recent.compile(&with(0)).unwrap()));
        }
        assert!(!std::ptr::eq(&*unused, &*recent.compile(&with(1)).unwrap()));
    }
}
