//! The second route to PTX: the same kernels through `cuda_builder` and `cuda_std`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::shell::{Run, cargo, load_libraries_from, root, target};

const NEEDS: &str = "\
the rust-cuda back end needs
  - a checkout of Rust-GPU/rust-cuda, named in RUST_CUDA, since the published releases predate Rust 2024
  - the nightly compiler in that checkout's rust-toolchain.toml, with rustc-dev and rust-src
  - the CUDA toolkit with libnvvm, named in CUDA_PATH unless it is in /usr/local/cuda
  - the LLVM that its guide names
The default back end needs none of these";

fn folder() -> PathBuf {
    target().join("rust-cuda")
}

fn manifest() -> PathBuf {
    root().join("rust-cuda/Cargo.toml")
}

/// Cargo's arguments for taking a crate from a folder in place of its published release.
fn patch(name: &str, folder: &Path) -> [String; 2] {
    ["--config".into(), format!("patch.crates-io.{name}.path={:?}", folder.display().to_string())]
}

pub fn compile() -> Result<String> {
    let checkout = env::var_os("RUST_CUDA").and_then(|path| fs::canonicalize(path).ok());
    let checkout = checkout.filter(|path| path.join("crates/rustc_codegen_nvvm").is_dir()).context(NEEDS)?;
    let toolkit = env::var_os("CUDA_PATH").map_or_else(|| "/usr/local/cuda".into(), PathBuf::from);
    // In the checkout, and with our own choice forgotten, rustup picks the checkout's compiler.
    let nightly_cargo = |subcommand| {
        let mut command = Command::new("cargo");
        command.current_dir(&checkout).env_remove("RUSTUP_TOOLCHAIN").env_remove("RUSTC");
        command.env("CARGO_TARGET_DIR", folder()).args([subcommand, "--release"]);
        // The code generator is linked against libnvvm, which is on no standard path.
        load_libraries_from(&toolkit.join("nvvm/lib64"), &mut command);
        command
    };
    nightly_cargo("build").args(["--package", "rustc_codegen_nvvm"]).run().context(NEEDS)?;

    let ptx = folder().join("kernels.ptx");
    let patches =
        ["cuda_builder", "cuda_std"].map(|name| patch(name, &checkout.join("crates").join(name))).concat();
    // Our lock file records the published releases. For this build the checkout's takes its place, since
    // `cuda_std` does not build with the newest `glam`.
    let lock_path = manifest().with_extension("lock");
    let lock = fs::read(&lock_path)?;
    fs::copy(checkout.join("Cargo.lock"), &lock_path).context("cannot copy the checkout's Cargo.lock")?;
    let mut builder = nightly_cargo("run");
    builder.arg("--manifest-path").arg(manifest()).args(&patches).arg("--").arg(&ptx).args(&patches);
    let built = builder.run();
    fs::write(lock_path, lock)?;
    built?;
    fs::read_to_string(&ptx).with_context(|| format!("cannot read {}", ptx.display()))
}

/// Type-checks the builder and the `cuda_std` half of `arch` on the host, against the published crates.
pub fn check() -> Result<()> {
    // A build script looks for this header to find the toolkit, and nothing reads it.
    let toolkit = folder().join("toolkit");
    fs::create_dir_all(toolkit.join("include"))?;
    fs::write(toolkit.join("include/cuda.h"), "")?;
    cargo("fmt --check --manifest-path").arg(manifest()).run()?;
    cargo("clippy --locked --workspace --manifest-path")
        .arg(manifest())
        .args(patch("rustc_codegen_nvvm", &root().join("rust-cuda/no-codegen")))
        .args(["--", "-D", "warnings"])
        .env("CUDA_PATH", toolkit)
        .env("CARGO_TARGET_DIR", folder())
        .run()
}
