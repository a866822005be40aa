//! Linear-scan register allocation. PTX names thousands of registers, and at 256 bytes each they would
//! push a single warp out of the host's cache.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{BasicBlock, Register};

/// Where a named register occurs.
#[derive(Clone, Default)]
struct Usage {
    /// The first and last operation at which it may hold a value that is needed.
    span: Option<(usize, usize)>,
    written_in: Vec<usize>,
    /// Blocks that read it before they write it.
    needed_by: Vec<usize>,
}

impl Usage {
    fn cover(&mut self, position: usize) {
        let (first, last) = self.span.unwrap_or((position, position));
        self.span = Some((first.min(position), last.max(position)));
    }
}

/// Renames the registers of `blocks` and returns how many are left.
pub fn allocate(blocks: &mut [BasicBlock], named: u32) -> usize {
    let usages = usages(blocks, named).into_iter().enumerate();
    let mut spans: Vec<_> = usages.filter_map(|(name, usage)| Some((usage.span?, name))).collect();
    spans.sort_unstable();

    let mut renamed = vec![Register::SINK; named as usize];
    let mut taken = BinaryHeap::new();
    let mut free = Vec::new();
    for ((first, last), name) in spans {
        while let Some(&Reverse((until, row))) = taken.peek()
            && until < first
        {
            taken.pop();
            free.push(row);
        }
        let row = free.pop().unwrap_or(taken.len() as u32);
        taken.push(Reverse((last, row)));
        renamed[name] = Register::variable(row);
    }

    for op in blocks.iter_mut().flat_map(|block| &mut block.ops) {
        for register in op.inputs.iter_mut().chain(&mut op.outputs) {
            *register = register.as_variable().map_or(*register, |name| renamed[name]);
        }
    }
    taken.len() + free.len()
}

fn usages(blocks: &[BasicBlock], named: u32) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); named as usize];
    let mut predecessors = vec![Vec::new(); blocks.len()];
    let mut starts = vec![0];
    for (index, block) in blocks.iter().enumerate() {
        for (op, position) in block.ops.iter().zip(starts[index]..) {
            for name in op.inputs.iter().filter_map(|register| register.as_variable()) {
                usages[name].cover(position);
                if usages[name].written_in.last() != Some(&index) {
                    usages[name].needed_by.push(index);
                }
            }
            for name in op.outputs.iter().filter_map(|register| register.as_variable()) {
                usages[name].cover(position);
                usages[name].written_in.push(index);
            }
        }
        starts.push(starts[index] + block.ops.len());
        block.successors.iter().for_each(|&successor| predecessors[successor].push(index));
    }

    // Walk back from each read to the writes that can reach it.
    let mut last_visitor = vec![usize::MAX; blocks.len()];
    for (name, usage) in usages.iter_mut().enumerate() {
        while let Some(block) = usage.needed_by.pop() {
            if std::mem::replace(&mut last_visitor[block], name) == name {
                continue;
            }
            usage.cover(starts[block]);
            for &predecessor in &predecessors[block] {
                usage.cover(starts[predecessor + 1] - 1);
                if usage.written_in.binary_search(&predecessor).is_err() {
                    usage.needed_by.push(predecessor);
                }
            }
        }
    }
    usages
}
