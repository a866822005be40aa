//! The building blocks that the paper describes, each by itself. The [stages](crate::stage) put them together.

pub mod bitmaps;
pub mod dfa;
pub mod lookback;
pub mod mfira;
pub mod swar;
pub mod transition_table;
pub mod transition_vector;
