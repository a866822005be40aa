//! Holds every instruction set that the CPU has to plain code.
//!
//! These tests also run under emulation and a sanitizer, so they are quick and need only the device crate.

mod context;
mod convert;
mod form;
mod guarded;
mod memory;
mod strip;
mod tables;

pub(crate) use guarded::Guarded;
pub(crate) use tables::{Csv, draw_table, draw_text};

use crate::Level;

pub(crate) fn levels() -> impl Iterator<Item = Level> {
    Level::NAMES.into_iter().filter_map(Level::named)
}

#[test]
fn the_cpus_own_instruction_set_is_found() {
    assert_eq!(levels().last().map(Level::name), Some("portable"));
    assert_eq!(levels().next().map(Level::name), Some(Level::best().name()));
    assert_eq!(Level::named("neon").is_some(), cfg!(all(target_arch = "aarch64", target_endian = "little")));
}
