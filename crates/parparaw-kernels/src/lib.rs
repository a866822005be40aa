//! The device crate of parparaw: everything that runs on a GPU, and what the CPU engine shares with it.
//!
//! | module    | holds                                                               |
//! | --------- | ------------------------------------------------------------------- |
//! | `paper`   | the paper's building blocks                                         |
//! | `stage`   | the kernels, in the order in which they run                         |
//! | `columns` | how those that make columns reach fields and cells                  |
//! | `value`   | the parsers of numbers, dates and times, which both engines use     |
//! | `memory`  | how a kernel is declared, and how it reaches memory                 |
//! | `arch`    | the GPU's instructions, and what differs between the two compilers  |
//!
//! After a change here, `cargo xtask build-kernels` writes the PTX that the `parparaw` crate embeds.
//!
//! This is a part of the `parparaw` crate's implementation, with no stable interface of its own.
#![no_std]
#![deny(clippy::disallowed_methods)]
#![cfg_attr(target_arch = "nvptx64", allow(internal_features))]
#![cfg_attr(target_arch = "nvptx64", feature(asm_experimental_arch, link_llvm_intrinsics))]
#![cfg_attr(all(target_arch = "nvptx64", not(feature = "rust-cuda")), feature(abi_ptx, stdarch_nvptx))]

pub mod arch;
pub mod columns;
pub mod memory;
pub mod paper;
pub mod stage;
pub mod value;
