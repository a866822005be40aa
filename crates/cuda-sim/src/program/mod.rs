//! Kernels in the form that the machine runs.

mod allocate;
mod layout;
mod registers;

use std::sync::{Arc, OnceLock};

pub use registers::{
    ALL_LANES, Compute, Register, Registers, Row, WARP, lanes, lanes_where, lanewise, union,
};

use crate::ptx::{LaunchBounds, Space, Type};

pub struct Module {
    pub target: u32,
    pub globals: Vec<Global>,
    pub kernels: Vec<Arc<Kernel>>,
}

/// A variable in `.global` or `.const`.
pub struct Global {
    pub name: String,
    pub size: usize,
    pub element_bytes: usize,
    /// Its first elements, each a number plus perhaps the address of another global. The rest are zero.
    pub initial: Vec<(u64, Option<usize>)>,
}

#[derive(Default)]
pub struct Kernel {
    pub name: String,
    pub bounds: LaunchBounds,
    /// Where each parameter lies in the parameter space.
    pub parameters: Vec<std::ops::Range<usize>>,
    /// Static shared memory, padded to where dynamic shared memory starts.
    pub shared_bytes: usize,
    pub local_bytes: usize,
    pub constants: Vec<Constant>,
    /// In source order, with a register for each name. The entry is the first block.
    pub blocks: Vec<BasicBlock>,
    pub named_registers: u32,
    pub code: OnceLock<Code>,
}

impl Kernel {
    pub fn parameter_bytes(&self) -> usize {
        self.parameters.last().map_or(0, |last| last.end)
    }

    /// Prepared at the first launch, since a run uses few of a module's kernels.
    pub fn code(&self) -> &Code {
        self.code.get_or_init(|| {
            let mut blocks = layout::arrange(self.blocks.clone());
            let registers = allocate::allocate(&mut blocks, self.named_registers);
            Code { ops: layout::flatten(blocks), registers }
        })
    }
}

pub struct Code {
    pub ops: Vec<Op>,
    pub registers: usize,
}

/// A value that is the same for every thread of a launch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Constant {
    Number(u64),
    AddressOfGlobal(usize),
    AddressOfDynamicShared,
    Parameter { offset: usize, bytes: usize },
}

/// Operations of which the last, and only the last, transfers control.
#[derive(Clone, Default)]
pub struct BasicBlock {
    pub ops: Vec<Op>,
    pub successors: Vec<usize>,
}

/// An instruction, or one step of it.
#[derive(Clone)]
pub struct Op {
    pub action: Action,
    pub outputs: [Register; 4],
    pub inputs: [Register; 5],
    /// Whether this step stands for its instruction in `warp_instructions`.
    pub counted: bool,
    pub line: u32,
}

impl Op {
    pub fn new(action: Action, outputs: &[Register], inputs: &[Register]) -> Self {
        let mut op = Self {
            action,
            outputs: [Register::SINK; 4],
            inputs: [Register::SINK; 5],
            counted: false,
            line: 0,
        };
        op.outputs[..outputs.len()].copy_from_slice(outputs);
        op.inputs[..inputs.len()].copy_from_slice(inputs);
        op
    }
}

/// What an operation does. Places to go to are filled in from the block's successors by `layout`.
#[derive(Clone)]
pub enum Action {
    Compute(Compute),
    Special(Special),
    /// The first input of an access is the base address, and the others are its values.
    Access(Box<Access>),
    /// The first input is the member mask.
    Collective(Collective),
    Barrier(Option<Reduction>),
    Jump(usize),
    /// Goes to the first place where the input is false and to the second where it is true.
    Branch([usize; 2]),
    Switch(Box<[usize]>),
    Exit,
    Trap,
}

/// A special register. The number is an axis.
#[derive(Clone, Copy)]
pub enum Special {
    Thread(usize),
    BlockSize(usize),
    Block(usize),
    GridSize(usize),
    OfLane(fn(u64) -> u64),
    Warp,
    DynamicSharedBytes,
    ActiveMask,
}

#[derive(Clone)]
pub struct Access {
    pub kind: AccessKind,
    /// `None` for a generic address.
    pub space: Option<Space>,
    pub offset: u64,
    /// Wraps an address that is held in 32 bits.
    pub address_mask: u64,
    pub element: Type,
    pub count: usize,
    /// The bits of the registers that a load fills.
    pub output_mask: u64,
    /// Volatile, atomic or ordered: meant to be seen by other threads without a barrier.
    pub strong: bool,
}

impl Access {
    pub fn bytes(&self) -> usize {
        self.element.bytes() * self.count
    }
}

#[derive(Clone, Copy)]
pub enum AccessKind {
    Load,
    Store,
    /// `update` makes the new value from the old one and two operands. Locks spin on those that `poll`.
    Atomic {
        update: fn(Type, [u64; 3]) -> u64,
        polls: bool,
    },
}

impl AccessKind {
    pub fn verb(self) -> &'static str {
        match self {
            Self::Load => "reads",
            Self::Store => "writes",
            Self::Atomic { .. } => "updates",
        }
    }
}

#[derive(Clone, Copy)]
pub enum Collective {
    Sync,
    Shuffle(Shuffle),
    Vote(Vote),
    MatchAny,
    MatchAll,
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy)]
pub enum Vote {
    All,
    Any,
    Uniform,
    Ballot,
}

#[derive(Clone, Copy)]
pub enum Reduction {
    Count,
    And,
    Or,
}
