//! The released library as an entrant.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

use crate::released::Release;
use crate::shell::{Run, cargo, root, target};

/// Builds this checkout's `parparaw-bench` in the release's tree, so that one harness times both libraries.
pub fn build() -> Result<PathBuf> {
    const HARNESS: &str = "xtask/bench/src/main.rs";
    let release = Release::unpack()?;
    let (harness, copy) = (fs::read(root().join(HARNESS))?, release.root().join(HARNESS));
    if fs::read(&copy)? != harness {
        fs::write(copy, harness)?;
    }
    // The same packages as for this checkout give the same features, so compiled dependencies are shared.
    let mut build = cargo("build --release --package parparaw-cli --package parparaw-bench");
    let programs = release.root().join("target");
    build.current_dir(release.root()).env("CARGO_BUILD_BUILD_DIR", target());
    build.env("CARGO_TARGET_DIR", &programs).run()?;
    Ok(programs.join("release/parparaw-bench"))
}
