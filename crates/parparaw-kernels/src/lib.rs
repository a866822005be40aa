//! The device crate of parparaw: everything that runs on a GPU, and what the CPU engine shares with it.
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
pub mod cells;
pub mod dfa;
pub mod fields;
pub mod lookback;
pub mod marks;
pub mod memory;
pub mod mfira;
pub mod probe;
pub mod shortcut;
pub mod stage;
pub mod swar;
pub mod table;
pub mod value;
pub mod vector;
