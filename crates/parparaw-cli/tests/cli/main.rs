//! Tests of the real binary. With the `cuda` feature, the cases run on the GPU engine.
#![cfg(unix)]

mod cases;
mod commands;
mod docs;
mod faults;
mod large;
mod sandbox;
mod table;
