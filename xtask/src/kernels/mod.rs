//! `cargo xtask build-kernels`: compiles the device crate to the PTX that the `parparaw` crate embeds.

mod check;
mod ptxas;
mod rust_cuda;
mod spaces;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, bail};

pub use self::check::run as check;
pub use self::ptxas::{Ptxas, Usage};
use crate::driver::Driver;
use crate::shell::{Run, cargo, root, target};
use crate::test;

/// The committed PTX, from the workspace's root.
pub const PTX: &str = "crates/parparaw/src/engine/cuda/kernels.ptx";
const SOURCES: &str = "crates/parparaw-kernels/src";
const TARGET: &str = "nvptx64-nvidia-cuda";

/// With this many registers to a thread, four blocks fit a multiprocessor.
const REGISTERS: u32 = 64;

/// `nanosleep` needs PTX 6.3. Jump threading is off because it can copy a barrier into divergent branches.
const RUSTFLAGS: &str = "-Ctarget-cpu=sm_70 -Ctarget-feature=+ptx63 \
    -Zunstable-options -Cpanic=immediate-abort -Zmir-enable-passes=-JumpThreading";

/// These apply to the device crate alone, and save registers.
const CRATE_FLAGS: [&str; 4] = [
    // With inlining left to LLVM, a function's temporaries are gone before it joins a loop.
    "-Zinline-mir=no",
    // The assembly's comments name the undefined registers, for `tidy` to define.
    "-Zverbose-asm",
    // An array access becomes one multiply-add.
    "-Cllvm-args=-nvptx-mad-wide-opt",
    // Loops over a few symbols stay as they are.
    "-Cllvm-args=-unroll-runtime=false",
];

#[derive(clap::Args)]
pub struct Args {
    /// The compiler's back end
    #[arg(long, default_value = "nvptx")]
    backend: Backend,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Backend {
    /// The one in rustc
    Nvptx,
    /// cuda_builder and cuda_std, from the checkout that RUST_CUDA names
    RustCuda,
}

pub fn run(args: &Args) -> Result<()> {
    let ptx = build(args.backend)?;
    simulate(&ptx, args.backend).with_context(|| format!("{PTX} is left as it was"))?;
    replace(&root().join(PTX), &ptx).with_context(|| format!("cannot write {PTX}"))?;
    println!("wrote {PTX}");
    Ok(())
}

/// Runs the GPU engine's tests, with the simulator loading `ptx` in place of the committed module.
fn simulate(ptx: &str, backend: Backend) -> Result<()> {
    let candidate = target().join("candidate.ptx");
    fs::write(&candidate, ptx)?;
    let mut tests = test::on_device(&Driver::simulated()?);
    if let Backend::RustCuda = backend {
        // The budgets are those to which the default back end's code was tuned.
        tests.args(["--", "--skip", "counts_stay_within_the_budgets"]);
    }
    let outcome = tests.env("CUDA_SIM_MODULE", &candidate).run();
    outcome.with_context(|| format!("the simulated tests did not pass with {}", candidate.display()))
}

/// Writes beside the file and renames, so that an interruption leaves the old text or the new.
fn replace(path: &Path, text: &str) -> Result<()> {
    let beside = path.with_extension("new");
    fs::write(&beside, text)?;
    Ok(fs::rename(beside, path)?)
}

fn build(backend: Backend) -> Result<String> {
    let assembly = match backend {
        Backend::Nvptx => compile()?,
        Backend::RustCuda => rust_cuda::compile()?,
    };
    Ok(header()? + &spaces::resolve(&tidy(&assembly)?))
}

/// The first compiler that has the source of `core`: `$RUSTC`, the pinned one, or the system's.
fn compiler() -> Result<PathBuf> {
    let has_source = |rustc: &PathBuf| {
        let sysroot = Command::new(rustc).current_dir(root()).args(["--print", "sysroot"]).read();
        sysroot
            .is_ok_and(|sysroot| Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library/core").is_dir())
    };
    let candidates = env::var_os("RUSTC").into_iter().chain(["rustc".into(), "/usr/bin/rustc".into()]);
    candidates.map(PathBuf::from).find(has_source).context(
        "no compiler here has the source of `core`. Run `rustup component add rust-src`, or on Debian \
         `apt-get install rustc-web rust-web-src`, or name such a compiler in RUSTC",
    )
}

/// With one codegen unit and fat LTO the assembly is the whole module, so no linker is needed.
fn compile() -> Result<String> {
    let folder = target().join("kernels");
    let assembly = folder.join("kernels.s");
    let options = "--release --package parparaw-kernels -Zbuild-std=core --crate-type staticlib";
    cargo(&format!("rustc {options} --target {TARGET}"))
        .env("RUSTC", compiler()?)
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", RUSTFLAGS)
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env("CARGO_TARGET_DIR", &folder)
        .env("CARGO_PROFILE_RELEASE_LTO", "fat")
        .env("CARGO_PROFILE_RELEASE_CODEGEN_UNITS", "1")
        .args(["--", &format!("--emit=asm={}", assembly.display())])
        .args(CRATE_FLAGS)
        .run()?;
    fs::read_to_string(&assembly).with_context(|| format!("cannot read {}", assembly.display()))
}

fn register_type(register: &str) -> Result<&'static str> {
    Ok(match register.trim_end_matches(|digit: char| digit.is_ascii_digit()) {
        "%p" => "pred",
        "%rs" => "b16",
        "%r" => "b32",
        "%rd" => "b64",
        _ => bail!("{register} is of no known class of registers"),
    })
}

/// Drops comments and blank lines, defines and bounds the registers, and refuses what the driver could not link.
fn tidy(assembly: &str) -> Result<String> {
    let (mut ptx, mut is_bounded) = (String::new(), false);
    for line in assembly.lines() {
        // LLVM leaves the payload of a `None` undefined. To the assembler such a register is live around
        // the whole enclosing loop, which costs *convert* forty registers.
        if let Some((_, register)) = line.split_once("// implicit-def: ") {
            ptx += &format!("\tmov.{} \t{register}, 0;\n", register_type(register)?);
        }
        let code = line.split("//").next().unwrap_or_default().trim_end();
        if code.starts_with(".extern .func") {
            bail!("a kernel calls a function that nothing defines, as comparing slices does: {code}");
        }
        if !code.is_empty() {
            ptx += code;
            ptx += "\n";
        }
        // Rust has no attribute for this bound. The kernels for 34 states would spill under it.
        if let Some(name) = code.strip_prefix(".visible .entry ") {
            is_bounded = !name.ends_with("_34(");
        } else if code == ")" && std::mem::take(&mut is_bounded) {
            ptx += &format!(".maxnreg {REGISTERS}\n");
        }
    }
    Ok(ptx)
}

fn source_files(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            source_files(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") && !path.ends_with("tests.rs") {
            files.push(path);
        }
    }
    Ok(())
}

/// The PTX's first lines, with an FNV-1a hash of what feeds it: the flags, and the device crate's code
/// without its comments and tests.
fn header() -> Result<String> {
    let mut files = Vec::new();
    source_files(&root().join(SOURCES), &mut files)?;
    files.sort();
    let mut code = RUSTFLAGS.to_owned() + &CRATE_FLAGS.concat();
    for file in files {
        let text = fs::read_to_string(&file)?;
        let lines = text.lines().take_while(|&line| line != "mod tests {").map(str::trim);
        code.extend(lines.filter(|line| !line.starts_with("//")));
    }
    let hash = code.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    Ok(format!(
        "// @generated by `cargo xtask build-kernels` from {SOURCES}. Do not edit.\n// source {hash:016x}\n"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_committed_ptx_is_as_new_as_its_source() {
        let ptx = fs::read_to_string(root().join(PTX)).unwrap();
        assert!(ptx.starts_with(&header().unwrap()), "{PTX} is stale: run `cargo xtask build-kernels`");
    }

    /// LLVM may copy an `asm!` into divergent branches, where the lanes would wait for each other for ever.
    #[test]
    fn no_barrier_shuffle_or_vote_is_written_as_assembly() {
        let mut files = Vec::new();
        source_files(&root().join(SOURCES), &mut files).unwrap();
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            for word in code.flat_map(|line| line.split([' ', '"', ';', '{'])) {
                let opcode = word.split_once('.').map(|(opcode, _)| opcode);
                let is_collective =
                    matches!(opcode, Some("bar" | "barrier" | "shfl" | "vote" | "match" | "redux"));
                assert!(!is_collective, "{} has `{word}`: use LLVM's intrinsic", file.display());
            }
        }
    }

    #[test]
    fn a_call_to_an_undefined_function_fails_the_build() {
        assert!(tidy(".extern .func  (.param .b32 func_retval0) memcmp\n").is_err());
        assert_eq!(tidy("// note\n\n\tret; // done\n").unwrap(), "\tret;\n");
    }
}
