//! NVIDIA's assembler, which says what each kernel needs on a real GPU.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::shell::target;

/// What a kernel, or a function that it calls, needs for each thread.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Usage {
    pub registers: u32,
    pub stack_bytes: u32,
    pub spilled_bytes: u32,
}

pub struct Ptxas(PathBuf);

impl Ptxas {
    /// Looks in `$PTXAS`, on the path, and in Python's package.
    pub fn find() -> Result<Self> {
        let in_package = |python: PathBuf| {
            let script = "import nvidia.cuda_nvcc as package; print(package.__path__[0])";
            let output = Command::new(python).args(["-c", script]).output().ok()?;
            output
                .status
                .success()
                .then(|| Path::new(String::from_utf8_lossy(&output.stdout).trim()).join("bin/ptxas"))
        };
        let pythons = [target().join("venv/bin/python"), "python3".into()];
        let named = env::var_os("PTXAS").into_iter().chain(["ptxas".into()]).map(PathBuf::from);
        let mut candidates = named.chain(pythons.into_iter().filter_map(in_package));
        candidates.find(|program| Command::new(program).arg("--version").output().is_ok()).map(Self).context(
            "cannot find ptxas. Run `pip install nvidia-cuda-nvcc-cu12`, install the CUDA toolkit, or name it in PTXAS",
        )
    }

    /// Assembles a module for an architecture such as `sm_70`.
    pub fn assemble(&self, ptx: &Path, architecture: &str) -> Result<BTreeMap<String, Usage>> {
        let mut command = Command::new(&self.0);
        command.args(["--verbose", "--gpu-name", architecture, "--output-file", "/dev/null"]).arg(ptx);
        let output = command.output().with_context(|| format!("cannot start {:?}", self.0))?;
        let log = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{command:?} failed:\n{log}");
        usages(&log).with_context(|| format!("cannot understand the log of ptxas:\n{log}"))
    }
}

fn usages(log: &str) -> Option<BTreeMap<String, Usage>> {
    let usage = |section: &str| {
        let before = |words: &str| section.split_once(words)?.0.rsplit(' ').next()?.parse::<u32>().ok();
        let usage = Usage {
            // A function that is not a kernel has no count of its own.
            registers: before(" registers").unwrap_or(0),
            stack_bytes: before(" bytes stack frame")?,
            spilled_bytes: before(" bytes spill stores")?,
        };
        Some((section.lines().next()?.to_owned(), usage))
    };
    let usages: BTreeMap<_, _> =
        log.split("Function properties for ").skip(1).map(usage).collect::<Option<_>>()?;
    (!usages.is_empty()).then_some(usages)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_gives_each_kernel_its_own_figures() {
        let log = "ptxas info    : Compiling entry function 'tag' for 'sm_70'
ptxas info    : Function properties for tag
    0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads
ptxas info    : Used 27 registers, used 1 barriers, 488 bytes cmem[0]
ptxas info    : Function properties for parse
    16 bytes stack frame, 8 bytes spill stores, 4 bytes spill loads
ptxas info    : Used 52 registers, used 1 barriers, 16 bytes cumulative stack size";
        let found = usages(log).unwrap();
        assert_eq!(found["tag"], Usage { registers: 27, ..Usage::default() });
        assert_eq!(found["parse"], Usage { registers: 52, stack_bytes: 16, spilled_bytes: 8 });
        assert_eq!(usages("a log of another form"), None);
    }
}
