//! The release's Python tests, on today's module.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::folder;
use super::release::Release;
use crate::shell::{Run, root, target};

const PACKAGE: &str = "crates/parparaw-python";

const LEFT_OUT: [&str; 4] = [
    // These demand that the release's manual names all that the module has, which any addition would fail.
    "test_docs.py::test_the_manual_lists_each_option",
    "test_docs.py::test_the_manual_has_each_public_name",
    // These demand that Dask gives fewer notes than one process does, and that it refuses a folder.
    "test_dask.py::test_the_files_of_a_glob_share_one_schema",
    "test_dask.py::test_wrong_calls[-arguments2-IsADirectoryError-directory]",
];

/// The module goes into a folder of its own, so whatever the environment has installed stays.
pub fn run(release: &Release) -> Result<()> {
    let tools = target().join("venv/bin");
    ensure!(
        tools.join("maturin").is_file(),
        "this needs the Python environment that `.ci/run install` makes"
    );
    let python = || Command::new(tools.join("python"));
    let scratch = tempfile::tempdir_in(folder())?;
    let (wheels, site) = (scratch.path().join("wheels"), scratch.path().join("site"));

    let mut build = Command::new(tools.join("maturin"));
    build.current_dir(root().join(PACKAGE)).env("CARGO_TARGET_DIR", target());
    build.args(["build", "--locked", "--out"]).arg(&wheels).run()?;
    let wheel = fs::read_dir(&wheels)?.next().context("maturin wrote no wheel")??.path();
    python()
        .args(["-m", "pip", "install", "--quiet", "--no-index", "--target"])
        .arg(&site)
        .arg(wheel)
        .run()?;

    let mut tests = python();
    tests.current_dir(release.root().join(PACKAGE)).env("PYTHONPATH", site).args(["-m", "pytest", "--quiet"]);
    tests.args(LEFT_OUT.map(|name| format!("--deselect=tests/{name}"))).run()
}
