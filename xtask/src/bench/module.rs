//! The Python module as an entrant.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::Result;

use crate::shell::{Run, root};

/// Builds the module from this checkout, in place of any that is installed.
pub fn install(python: &Path) -> Result<()> {
    let mut pip = Command::new(python);
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--force-reinstall"]);
    pip.arg(root().join("crates/parparaw-python")).run()
}

pub fn is_installed(python: &Path) -> bool {
    let import = Command::new(python).args(["-c", "import parparaw"]).stderr(Stdio::null()).status();
    import.is_ok_and(|status| status.success())
}

/// Reads `input` to a pyarrow table, and prints the seconds that it took and the table's shape.
pub fn command(python: &Path, input: &Path, threads: usize) -> Command {
    let mut command = Command::new(python);
    command.arg("-B").arg(root().join("xtask/bench/module.py")).arg(input).arg(threads.to_string());
    command
}
