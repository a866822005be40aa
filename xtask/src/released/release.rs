//! The released commit's files and command, which are kept in `target/`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::{build_command, folder};
use crate::shell::{Run, root, target};

/// The commit that users have.
const COMMIT: &str = "ae9366f";

pub struct Release {
    root: PathBuf,
}

impl Release {
    pub fn unpack() -> Result<Self> {
        let release = Self { root: folder().join(COMMIT) };
        if !release.root.is_dir() {
            fs::create_dir_all(folder())?;
            let scratch = tempfile::tempdir_in(folder())?;
            let mut git = Command::new("git");
            git.current_dir(root()).args(["archive", "--prefix=tree/", COMMIT, "--output"]);
            let archived = git.arg(scratch.path().join("tree.tar")).run();
            archived.with_context(|| format!("this needs a clone that has the released commit {COMMIT}"))?;
            Command::new("tar").args(["-xf", "tree.tar"]).current_dir(&scratch).run()?;
            mark_version(&scratch.path().join("tree/Cargo.toml"))?;
            fs::rename(scratch.path().join("tree"), &release.root)?;
        }
        Ok(release)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Builds the command, unless that has been done. It shares compiled dependencies with ordinary builds.
    pub fn command(&self) -> Result<PathBuf> {
        let programs = self.root.join("target");
        let command = programs.join("debug/parparaw");
        if !command.is_file() {
            let mut build = build_command();
            build.current_dir(&self.root).env("CARGO_BUILD_BUILD_DIR", target());
            build.env("CARGO_TARGET_DIR", programs).run()?;
        }
        Ok(command)
    }
}

/// Cargo names what it compiles by a crate's version and its place in the workspace. Without a version of
/// their own, the release's crates and today's could pass for each other.
fn mark_version(manifest: &Path) -> Result<()> {
    let text = fs::read_to_string(manifest)?;
    let version = text.lines().find(|line| line.starts_with("version = \""));
    let version = version.context("the release's manifest has no version")?;
    let marked = format!("{}+{COMMIT}\"", version.trim_end_matches('"'));
    Ok(fs::write(manifest, text.replacen(version, &marked, 1))?)
}
