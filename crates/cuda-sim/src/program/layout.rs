//! Orders basic blocks so that always running the lanes with the lowest program counter reconverges them.
//!
//! Every edge goes forward, except one per loop: the blocks of a loop are contiguous, and its back edges
//! are gathered in a latch at its end. Lanes that part therefore meet at the first block they have in
//! common, which is at the latest their post-dominator. Lanes that `continue` wait in the latch, and
//! lanes that `break` wait after it.

use super::{Action, BasicBlock, Op};

/// Puts the reachable blocks in that order.
pub fn arrange(mut blocks: Vec<BasicBlock>) -> Vec<BasicBlock> {
    let mut order = Vec::new();
    let all: Vec<usize> = (0..blocks.len()).collect();
    place(&mut blocks, &all, &[0], &mut order);

    let mut position = vec![0; blocks.len()];
    for (index, &block) in order.iter().enumerate() {
        position[block] = index;
    }
    let renumber = |&block: &usize| {
        let mut block = std::mem::take(&mut blocks[block]);
        block.successors.iter_mut().for_each(|successor| *successor = position[*successor]);
        block
    };
    order.iter().map(renumber).collect()
}

/// Joins the blocks, and points each one's last operation at its successors.
pub fn flatten(blocks: Vec<BasicBlock>) -> Vec<Op> {
    let mut starts = vec![0];
    for block in &blocks {
        starts.push(starts[starts.len() - 1] + block.ops.len());
    }
    let mut ops = Vec::new();
    for block in blocks {
        ops.extend(block.ops);
        let targets = match ops.last_mut().map(|op| &mut op.action) {
            Some(Action::Jump(target)) => std::slice::from_mut(target),
            Some(Action::Branch(targets)) => targets,
            Some(Action::Switch(targets)) => &mut targets[..],
            _ => &mut [],
        };
        for (target, successor) in targets.iter_mut().zip(block.successors) {
            *target = starts[successor];
        }
    }
    ops
}

/// Appends the blocks of `region` that can be reached from `entries`.
fn place(blocks: &mut Vec<BasicBlock>, region: &[usize], entries: &[usize], order: &mut Vec<usize>) {
    for component in components(blocks, region, entries).into_iter().rev() {
        let header = component[0];
        order.push(header);
        if component.len() == 1 {
            continue;
        }
        let latch = blocks.len();
        for &block in &component {
            let back_edges = blocks[block].successors.iter_mut().filter(|successor| **successor == header);
            back_edges.for_each(|successor| *successor = latch);
        }
        blocks.push(BasicBlock { ops: vec![Op::new(Action::Jump(0), &[], &[])], successors: vec![header] });
        let entries = blocks[header].successors.clone();
        place(blocks, &component[1..], &entries, order);
        order.push(latch);
    }
}

#[derive(Clone, Copy)]
enum Visit {
    Unseen,
    /// At this depth of the stack.
    Open(usize),
    Closed,
}

/// Tarjan's strongly connected components, last first. Each starts with the block it was entered by.
fn components(blocks: &[BasicBlock], region: &[usize], entries: &[usize]) -> Vec<Vec<usize>> {
    struct Search<'a> {
        blocks: &'a [BasicBlock],
        visits: Vec<Visit>,
        stack: Vec<usize>,
        found: Vec<Vec<usize>>,
    }

    /// The least depth of the stack that `block` leads back to.
    fn visit(search: &mut Search, block: usize) -> usize {
        let depth = match search.visits[block] {
            Visit::Unseen => search.stack.len(),
            Visit::Open(depth) => return depth,
            Visit::Closed => return usize::MAX,
        };
        search.visits[block] = Visit::Open(depth);
        search.stack.push(block);
        let mut least = depth;
        for &successor in search.blocks[block].successors.iter().rev() {
            least = least.min(visit(search, successor));
        }
        if least == depth {
            let component = search.stack.split_off(depth);
            component.iter().for_each(|&member| search.visits[member] = Visit::Closed);
            search.found.push(component);
        }
        least
    }

    let mut search =
        Search { blocks, visits: vec![Visit::Closed; blocks.len()], stack: vec![], found: vec![] };
    region.iter().for_each(|&block| search.visits[block] = Visit::Unseen);
    for &entry in entries {
        visit(&mut search, entry);
    }
    search.found
}
