//! The kernels. Each is a struct of its arguments, and they run in this order:
//!
//! ```text
//! decode → prune → parse → scan → validate → select ┬→ tag → partition → index ┬→ convert → formed → infer → text
//!                                                   └→ direct ─────────────────┘
//! ```
//!
//! `sum` is the prefix sum that *partition*, *index* and *text* need between their kernels.

pub mod convert;
pub mod decode;
pub mod direct;
pub mod formed;
pub mod index;
pub mod infer;
pub mod parse;
pub mod partition;
pub mod prune;
pub mod scan;
pub mod select;
pub mod sum;
pub mod tag;
pub mod text;
pub mod validate;
