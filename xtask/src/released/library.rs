//! Programs that were written against the released library, on today's.

use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use serde_json::Value;

use super::release::Release;
use super::{build_command, folder};
use crate::shell::{Run, root, target};

/// The crates that the programs name.
const CRATES: [&str; 2] = ["parparaw", "arrow_schema"];

/// It calls rustc itself, because as a package of their own the programs would compile the library again.
pub fn run(release: &Release) -> Result<()> {
    let messages = build_command().args(["--locked", "--message-format=json-render-diagnostics"]).read()?;
    let externs = CRATES.map(|name| rlib(&messages, name).map(|path| format!("--extern={name}={path}")));
    let externs = externs.into_iter().collect::<Result<Vec<_>>>()?;

    let (package, programs) = (release.root().join("crates/parparaw"), folder().join("programs"));
    fs::create_dir_all(&programs)?;
    let compile = |source: &str, kind: &str| {
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
        rustc.current_dir(root()).env("CARGO_MANIFEST_DIR", &package);
        rustc.arg(package.join(source)).args(["--edition=2024", kind]).args(&externs);
        rustc.arg("-L").arg(target().join("debug/deps")).arg("--out-dir").arg(&programs).run()
    };
    compile("tests/public.rs", "--test")?;
    Command::new(programs.join("public")).run()?;
    compile("examples/summarise.rs", "--crate-type=bin")?;
    Command::new(programs.join("summarise")).arg(release.root().join("datasets/mixed.csv")).run()
}

/// The library of this name among cargo's `messages`.
fn rlib(messages: &str, name: &str) -> Result<String> {
    let messages = messages.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    let mut files = messages.filter(|message| message["target"]["name"] == name).filter_map(|message| {
        message["filenames"][0].as_str().filter(|file| file.ends_with(".rlib")).map(str::to_owned)
    });
    files.next().with_context(|| format!("cargo built no library called {name}"))
}
