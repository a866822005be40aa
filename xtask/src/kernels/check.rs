//! `cargo xtask check-kernels`: what can be known about the kernels with neither a GPU nor the simulator.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use super::ptxas::Ptxas;
use super::{Backend, PTX, build, rust_cuda};
use crate::shell::{root, target};

/// The oldest that is supported, and the newest of the data-centre and desktop lines.
const ARCHITECTURES: [&str; 3] = ["sm_70", "sm_90", "sm_120"];

pub fn run() -> Result<()> {
    let ptxas = Ptxas::find()?;
    let committed = root().join(PTX);
    assemble(&ptxas, &committed)?;
    // Another release of the compiler writes other PTX, which has to be as good.
    let ptx = build(Backend::Nvptx)?;
    if ptx != fs::read_to_string(&committed)? {
        let rebuilt = target().join("kernels/rebuilt.ptx");
        fs::write(&rebuilt, ptx)?;
        assemble(&ptxas, &rebuilt)?;
    }
    rust_cuda::check()
}

fn assemble(ptxas: &Ptxas, ptx: &Path) -> Result<()> {
    let mut faults = Vec::new();
    for architecture in ARCHITECTURES {
        let usages = ptxas.assemble(ptx, architecture)?;
        let registers: Vec<_> =
            usages.iter().map(|(name, usage)| format!("{name} {}", usage.registers)).collect();
        println!("registers on {architecture}: {}", registers.join(", "));
        for (name, usage) in usages.iter().filter(|(_, usage)| usage.stack_bytes + usage.spilled_bytes > 0) {
            let (stack, spilled) = (usage.stack_bytes, usage.spilled_bytes);
            faults.push(format!("{name} on {architecture}: {stack} bytes of stack, {spilled} spilled"));
        }
    }
    ensure!(faults.is_empty(), "{} uses local memory:\n{}", ptx.display(), faults.join("\n"));
    Ok(())
}
