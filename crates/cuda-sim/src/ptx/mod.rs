//! The syntax of PTX. What an instruction means is left to `decode`.

mod parse;
mod tokens;
mod types;

pub use parse::parse;
pub use types::{Class, Type};

#[derive(Default)]
pub struct Source<'a> {
    /// The number in `.target sm_70`.
    pub target: u32,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
}

pub struct Function<'a> {
    pub name: &'a str,
    pub is_kernel: bool,
    pub results: Vec<Variable<'a>>,
    pub parameters: Vec<Variable<'a>>,
    pub bounds: LaunchBounds,
    pub body: Vec<Statement<'a>>,
}

/// What `.maxntid` and `.reqntid` ask of a launch.
#[derive(Clone, Copy, Default)]
pub struct LaunchBounds {
    pub max_threads: Option<u32>,
    pub block: Option<[u32; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Global,
    Const,
    Shared,
    Local,
    Param,
}

impl Space {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "global" => Self::Global,
            "const" => Self::Const,
            "shared" => Self::Shared,
            "local" => Self::Local,
            "param" => Self::Param,
            _ => return None,
        })
    }
}

pub struct Variable<'a> {
    pub name: &'a str,
    pub space: Space,
    pub element: Type,
    pub align: usize,
    /// In bytes. Only dynamic shared memory has no size.
    pub size: Option<usize>,
    pub initial: Vec<Operand<'a>>,
}

pub enum Statement<'a> {
    /// One register, or with a count the registers `name0`, `name1` and so on.
    Registers {
        name: &'a str,
        count: Option<u32>,
        ty: Type,
    },
    Variable(Variable<'a>),
    Label(&'a str),
    BranchTargets(&'a str, Vec<&'a str>),
    Block(Vec<Statement<'a>>),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    pub line: u32,
    pub guard: Option<Operand<'a>>,
    /// The opcode with its modifiers, as in `mul.hi.u32`.
    pub name: &'a str,
    pub operands: Vec<Operand<'a>>,
}

#[derive(Debug)]
pub enum Operand<'a> {
    /// An integer, or the bits of a `0f` or `0d` float.
    Number(u64),
    /// A name and what is added to it.
    Name(&'a str, u64),
    /// `!p`
    Not(&'a str),
    /// `d|p`
    Pair(&'a str, &'a str),
    /// `[a+4]`
    Address(Box<Operand<'a>>),
    /// `{a, b}` or `(a, b)`
    List(Vec<Operand<'a>>),
}
