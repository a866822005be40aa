//! The device crate of parparaw: everything that runs on a GPU, and what the CPU engine shares with it.
//!
//! This is a part of the `parparaw` crate's implementation, with no stable interface of its own.
#![no_std]

pub mod table;
pub mod value;
