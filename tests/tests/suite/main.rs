//! End-to-end tests of the library, in one binary.

mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod named;
mod reference;
mod streams;
