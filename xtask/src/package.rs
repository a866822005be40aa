//! `cargo xtask package`: uses the product as others get it, outside the checkout.
//!
//! These are debug builds that keep their intermediate files in `target/`, so that they share the compiled
//! dependencies of the tests.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::driver::Driver;
use crate::shell::{Run, cargo, root, target};

const PUBLISHED: [&str; 4] = ["parparaw-kernels", "parparaw-simd", "parparaw", "parparaw-cli"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The files of a folder, in unlike dialects.
const INPUTS: [(&str, &str); 2] =
    [("in/a.csv", "id,text\n1,\"two\nlines\"\n"), ("in/b.csv", "text;id\nplain;2\n")];

/// A user's program, which reads on the engine that its argument names.
const PROGRAM: &str = r#"
fn main() -> parparaw::Result<()> {
    let engine = std::env::args().nth(1).unwrap_or_default().parse()?;
    let table = parparaw::Options::new().engine(engine).read(parparaw::Source::path("in"))?;
    println!("{} rows on {}", table.num_rows(), table.report().stats.engine);
    Ok(())
}
"#;

pub fn run() -> Result<()> {
    let outside = tempfile::tempdir()?;
    let outside = outside.path();
    fs::create_dir(outside.join("in"))?;
    INPUTS.iter().try_for_each(|(name, text)| fs::write(outside.join(name), text))?;

    eprintln!("installing the last commit");
    // Cargo takes what it has checked out for unchanged, and would reuse a build of older source.
    cargo("clean --quiet").args(PUBLISHED.map(|name| format!("--package={name}"))).run()?;
    let mut install = cargo("install --locked --debug parparaw-cli --features cuda --git");
    install.arg(format!("file://{}", root().display())).arg("--root").arg(outside);
    build_in(outside, &mut install).run()?;
    let (installed, driver) = (outside.join("bin/parparaw"), Driver::simulated()?);
    converts(Command::new(&installed), "auto", outside)?;
    converts(driver.command(&installed), "cuda", outside)?;
    names_a_missing_driver(&installed, outside)?;

    eprintln!("building the packaged crates");
    unpack_crates(outside)?;
    let manifest = outside.join("Cargo.toml");
    build_in(outside, cargo("build --workspace --manifest-path").arg(&manifest)).run()?;
    converts(Command::new(outside.join("target/debug/parparaw")), "auto", outside)?;
    let program = outside.join("target/debug/user");
    reads(Command::new(&program), "cpu", outside)?;

    eprintln!("building them with the GPU engine");
    let mut build = driver.cargo("build --workspace --features parparaw/cuda --manifest-path");
    build_in(outside, build.arg(&manifest)).run()?;
    reads(driver.command(&program), "cuda", outside)
}

fn build_in<'a>(outside: &Path, cargo: &'a mut Command) -> &'a mut Command {
    cargo.env("CARGO_BUILD_BUILD_DIR", target()).env("CARGO_TARGET_DIR", outside.join("target"))
}

/// Makes `outside` a workspace of the user's program, in which the packaged crates stand in for published ones.
fn unpack_crates(outside: &Path) -> Result<()> {
    let packages = PUBLISHED.map(|name| format!("--package={name}"));
    cargo("package --locked --allow-dirty --no-verify").args(packages).run()?;
    for name in PUBLISHED {
        let archive = target().join(format!("package/{name}-{VERSION}.crate"));
        Command::new("tar").arg("-xzf").arg(archive).current_dir(outside).run()?;
    }
    let patches = PUBLISHED.map(|name| format!("{name}.path = '{name}-{VERSION}'")).join("\n");
    let manifest = format!(
        "package = {{ name = 'user', edition = '2024' }}
         dependencies.parparaw = '{VERSION}'
         workspace = {{ members = ['parparaw-cli-{VERSION}'] }}
         profile.dev.debug = false
         [patch.crates-io]
         {patches}"
    );
    fs::write(outside.join("Cargo.toml"), manifest)?;
    fs::copy(root().join("Cargo.lock"), outside.join("Cargo.lock"))?;
    fs::create_dir(outside.join("src"))?;
    Ok(fs::write(outside.join("src/main.rs"), PROGRAM)?)
}

/// On a machine with a GPU there is nothing to name.
fn names_a_missing_driver(parparaw: &Path, outside: &Path) -> Result<()> {
    let output =
        Command::new(parparaw).args(["count", "in", "--engine", "cuda"]).current_dir(outside).output()?;
    let message = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success() == Path::new("/dev/nvidiactl").exists(),
        "{parparaw:?} ended with {}",
        output.status
    );
    ensure!(output.status.success() || message.contains("libcuda.so.1"), "{parparaw:?} said {message:?}");
    Ok(())
}

fn converts(mut parparaw: Command, engine: &str, outside: &Path) -> Result<()> {
    parparaw.args(["convert", "in", "-o", "out.arrow", "--engine", engine]).current_dir(outside).run()?;
    let output = fs::read(outside.join("out.arrow"))?;
    let holds = |bytes: &[u8]| output.windows(bytes.len()).any(|window| window == bytes);
    ensure!(output.ends_with(b"ARROW1") && holds(b"two\nlinesplain"), "{parparaw:?} wrote a wrong file");
    Ok(fs::remove_file(outside.join("out.arrow"))?)
}

fn reads(mut program: Command, engine: &str, outside: &Path) -> Result<()> {
    let printed = program.arg(engine).current_dir(outside).read()?;
    ensure!(printed == format!("2 rows on {engine}\n"), "the user's program printed {printed:?}");
    Ok(())
}
