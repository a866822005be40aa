//! Tests of the real binary. With the `cuda` feature, the cases run on the GPU engine too.
#![cfg(unix)]

mod advice;
mod archives;
mod cases;
mod commands;
mod docs;
mod faults;
mod folders;
mod large;
mod memory;
mod portable;
mod progress;
mod sandbox;
#[cfg(feature = "remote")]
mod server;
mod table;
mod urls;
