//! The vector code of parparaw's CPU engine. It knows tables and bytes, and no format or Arrow type.
//!
//! A [`Scanner`] runs a table over 64 bytes at a time. It gives a tile's [`TransitionVector`], and fills
//! a [`Strip`] with the offsets of fields. A strip hands out one column's [`Fields`], which convert several
//! to an instruction into a [`Block`] of memory. Each algorithm is written once, against the traits in
//! `arch`, and a [`Level`] picks the instruction set at run time.
//!
//! This is a part of the `parparaw` crate's implementation, with no stable interface of its own.

mod arch;
mod context;
mod convert;
mod memory;
mod scan;
mod strip;
#[cfg(test)]
mod tests;

pub use arch::Level;
pub use context::TransitionVector;
pub use convert::{Fields, RowSets, TEXT_SLACK, Validity, rows_in};
pub use memory::{Arena, Block, Pool, reserve_huge, trim_heap};
pub use scan::{RecordEnd, ScannedEnd, Scanner};
pub use strip::{Record, Strip};
