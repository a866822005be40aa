//! How the kernels that make columns find a field's symbols, and visit the cells of the result.

pub mod cells;
pub mod fields;
