//! End-to-end tests of the library, in one binary.

mod cpu;
mod named;
mod reference;
mod streams;
