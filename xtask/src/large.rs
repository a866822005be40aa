//! `cargo xtask large`

use anyhow::Result;

use crate::shell::{Run, cargo};

/// One test runs at a time, since some compare times.
pub fn run() -> Result<()> {
    cargo("test --release --locked --package parparaw-cli --test cli")
        .args(["--", "large::", "--ignored", "--nocapture", "--test-threads=1"])
        .run()
}
