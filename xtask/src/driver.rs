//! Building and running against the simulated or the real CUDA driver.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::{cargo, load_libraries_from, target};

/// The `libcuda.so.1` that programs with the `cuda` feature run on.
///
/// Those of this workspace load it when they need it. The packaged crates link it, for which the simulator
/// serves, since it has the driver's soname.
pub struct Driver {
    pub is_simulated: bool,
}

impl Driver {
    pub fn simulated() -> Result<Self> {
        build_simulator().map(|()| Self { is_simulated: true })
    }

    pub fn real() -> Result<Self> {
        build_simulator().map(|()| Self { is_simulated: false })
    }

    /// A command that runs `program` on this driver.
    pub fn command(&self, program: &Path) -> Command {
        self.with_library(Command::new(program))
    }

    /// A cargo command that can build and run code with the `cuda` feature.
    ///
    /// It shares compiled dependencies with ordinary builds, but its programs go to `target/cuda`, where
    /// they replace none of theirs.
    pub fn cargo(&self, words: &str) -> Command {
        let mut command = self.with_library(cargo(words));
        command.env("CUDA_LIBRARY_PATH", folder().join("link"));
        command.env("CARGO_BUILD_BUILD_DIR", target()).env("CARGO_TARGET_DIR", target().join("cuda"));
        command
    }

    /// Builds the command line with the GPU engine, and returns its path.
    pub fn build_cli(&self, release: bool) -> Result<PathBuf> {
        let mut build = self.cargo("build --quiet --package parparaw-cli --features cuda");
        build_quietly(build.args(release.then_some("--release")))?;
        Ok(target().join("cuda").join(if release { "release" } else { "debug" }).join("parparaw"))
    }

    fn with_library(&self, mut command: Command) -> Command {
        if self.is_simulated {
            load_libraries_from(&folder().join("lib64"), &mut command);
        }
        command
    }
}

fn folder() -> PathBuf {
    target().join("sim")
}

/// Shows cargo's messages only if it fails, so that standard error is the program's alone.
fn build_quietly(build: &mut Command) -> Result<()> {
    let output = build.output().context("cannot start cargo")?;
    ensure!(output.status.success(), "{build:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}

fn build_simulator() -> Result<()> {
    let mut build = cargo("rustc --quiet --package cuda-sim --lib --target-dir");
    build.arg(folder());
    // The simulator works on 32 lanes at a time, which wide vectors speed up.
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("fma")
    {
        build.args(["--", "-Ctarget-cpu=x86-64-v3"]);
    }
    build_quietly(&mut build)?;

    // Cargo adds a folder it links from to the loader's path, so `link` lacks the name that is loaded.
    for name in ["lib64/libcuda.so", "lib64/libcuda.so.1", "link/lib64/libcuda.so"] {
        let link = folder().join(name);
        let library = "../".repeat(name.matches('/').count()) + "debug/libcuda_sim.so";
        match link.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| symlink(library, &link)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            outcome => outcome.with_context(|| format!("cannot create {link:?}"))?,
        }
    }
    Ok(())
}
