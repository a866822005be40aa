//! Tests of the real binary. With the `cuda` feature, the cases run on the GPU engine too.
#![cfg(unix)]

mod advice;
mod cases;
mod commands;
mod docs;
mod faults;
mod large;
mod memory;
mod progress;
mod sandbox;
mod table;
