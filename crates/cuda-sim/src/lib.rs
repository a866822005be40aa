//! A stand-in for `libcuda.so.1` that interprets PTX and reports what a GPU would let pass unnoticed.
//!
//! A kernel's text goes through `ptx` (syntax), `decode` (meaning) and `program` (block order and
//! registers), and then runs on the `machine`. The `driver` holds contexts and streams, and `api` gives
//! them the C names of the CUDA driver API. `README.md` lists the checks and the settings.

mod api;
mod decode;
mod driver;
mod error;
mod machine;
mod memory;
mod program;
mod ptx;
mod random;
#[cfg(test)]
mod tests;
mod v100;
