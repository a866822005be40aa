//! The kernels. Each is a struct of its arguments, and they run in this order:
//!
//! ```text
//! decode → prune → parse → scan → validate → select ┬→ tag → partition → index ┬→ convert → formed → infer → text
//!                                                   └→ direct ─────────────────┘
//! ```
//!
//! `sum` is the prefix sum that *partition*, *index* and *text* need between their kernels. The others serve
//! the host: `locate` finds records for it, `undecided` lists the values that it must finish and takes them
//! back, `tally` counts nulls, and `gather` carries all such small things to and fro.

pub mod convert;
pub mod decode;
pub mod direct;
pub mod formed;
pub mod gather;
pub mod index;
pub mod infer;
pub mod locate;
pub mod parse;
pub mod partition;
pub mod prune;
pub mod scan;
pub mod select;
pub mod sum;
pub mod tag;
pub mod tally;
pub mod test_entries;
pub mod text;
pub mod undecided;
pub mod validate;
