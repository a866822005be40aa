//! Builds a kernel from statements: resolves names, lays out variables and inlines calls.

use std::collections::HashMap;

use super::{Line, control};
use crate::error::{Result, fail};
use crate::memory::{LOCAL, PARAM};
use crate::program::{Action, BasicBlock, Constant, Kernel, Op, Register};
use crate::ptx::{Function, Instruction, Source, Space, Statement, Type, Variable};

#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Register(Register, Type),
    /// A variable, by its address in its state space. The address of a parameter is generic.
    Variable(Constant),
    Label(usize),
    BranchTargets(&'a [&'a str]),
}

#[derive(Default)]
struct Scope<'a> {
    symbols: HashMap<&'a str, Symbol<'a>>,
    /// The prefix, first register, count and type of each declaration like `%r<9>`.
    numbered: Vec<(&'a str, u32, u32, Type)>,
}

impl<'a> Scope<'a> {
    fn find(&self, name: &str) -> Option<Symbol<'a>> {
        let numbered = self.numbered.iter().find_map(|&(prefix, first, count, ty)| {
            let index: u32 = name.strip_prefix(prefix)?.parse().ok()?;
            (index < count).then(|| Symbol::Register(Register::variable(first + index), ty))
        });
        numbered.or_else(|| self.symbols.get(name).copied())
    }
}

pub struct Builder<'a> {
    source: &'a Source<'a>,
    globals: &'a [&'a Variable<'a>],
    kernel: Kernel,
    constants: HashMap<Constant, Register>,
    /// Shared variables are placed on first use, since a kernel pays only for those it names.
    shared: HashMap<*const Variable<'a>, Constant>,
    dynamic_shared_align: usize,
    scopes: Vec<Scope<'a>>,
    /// The functions being inlined, each with the block that it returns to.
    calls: Vec<(&'a str, usize)>,
    block: usize,
    line: u32,
    /// Whether the next operation is the first of its instruction.
    counts_next: bool,
    /// The carry flag, `CC.CF`.
    pub carry: Register,
}

impl<'a> Builder<'a> {
    pub fn build(source: &'a Source, globals: &'a [&'a Variable], function: &'a Function) -> Result<Kernel> {
        let mut builder = Self {
            source,
            globals,
            kernel: Kernel { name: function.name.into(), bounds: function.bounds, ..Kernel::default() },
            constants: HashMap::new(),
            shared: HashMap::new(),
            dynamic_shared_align: 1,
            scopes: Vec::new(),
            calls: Vec::new(),
            block: 0,
            line: 0,
            counts_next: false,
            carry: Register::SINK,
        };
        builder.new_block();
        builder.carry = builder.temporary();
        let mut arguments = Vec::new();
        for parameter in function.results.iter().chain(&function.parameters) {
            let mut end = builder.kernel.parameter_bytes();
            let start = reserve(&mut end, parameter);
            builder.kernel.parameters.push(start..end);
            arguments.push(Symbol::Variable(Constant::Number(PARAM + start as u64)));
        }
        builder.inline(function, arguments)?;
        builder.end_block(Action::Exit, &[], vec![]);

        let mut kernel = builder.kernel;
        kernel.shared_bytes = kernel.shared_bytes.next_multiple_of(builder.dynamic_shared_align);
        Ok(kernel)
    }

    /// Inlines the function `name`. `arguments` holds its results and then its parameters.
    pub fn call(&mut self, name: &str, arguments: Vec<Symbol<'a>>) -> Result {
        let Some(function) = self.source.functions.iter().find(|function| function.name == name) else {
            fail!(InvalidPtx, "`{name}` is not defined");
        };
        if self.calls.iter().any(|&(caller, _)| caller == name) {
            fail!(InvalidPtx, "recursion is not supported");
        }
        if arguments.len() != function.results.len() + function.parameters.len() {
            fail!(InvalidPtx, "wrong number of arguments");
        }
        self.inline(function, arguments)
    }

    fn inline(&mut self, function: &'a Function, arguments: Vec<Symbol<'a>>) -> Result {
        let names = function.results.iter().chain(&function.parameters).map(|variable| variable.name);
        let scope = Scope { symbols: names.zip(arguments).collect(), numbered: Vec::new() };
        let outer = std::mem::replace(&mut self.scopes, vec![scope]);
        let after = self.new_block();
        self.calls.push((function.name, after));
        self.statements(&function.body)?;
        self.calls.pop();
        self.scopes = outer;
        self.fall_into(after);
        Ok(())
    }

    /// The block that `ret` goes to, unless it ends the kernel.
    pub fn return_block(&self) -> Option<usize> {
        self.calls[1..].last().map(|&(_, block)| block)
    }

    fn statements(&mut self, statements: &'a [Statement]) -> Result {
        let scope = self.declare(statements);
        self.scopes.push(scope);
        for statement in statements {
            match statement {
                Statement::Label(name) => {
                    let block = self.label(name)?;
                    self.fall_into(block);
                }
                Statement::Block(inner) => self.statements(inner)?,
                Statement::Instruction(instruction) => self.instruction(instruction).map_err(|error| {
                    error.at(format_args!("line {}: `{}`", instruction.line, instruction.name))
                })?,
                _ => {}
            }
        }
        self.scopes.pop();
        Ok(())
    }

    fn declare(&mut self, statements: &'a [Statement]) -> Scope<'a> {
        let mut scope = Scope::default();
        for statement in statements {
            let (name, symbol) = match *statement {
                Statement::Registers { name, count: Some(count), ty } => {
                    scope.numbered.push((name, self.kernel.named_registers, count, ty));
                    self.kernel.named_registers += count;
                    continue;
                }
                Statement::Registers { name, count: None, ty } => {
                    (name, Symbol::Register(self.temporary(), ty))
                }
                Statement::Variable(ref variable) => (variable.name, Symbol::Variable(self.place(variable))),
                Statement::Label(name) => (name, Symbol::Label(self.new_block())),
                Statement::BranchTargets(name, ref targets) => (name, Symbol::BranchTargets(targets)),
                Statement::Block(_) | Statement::Instruction(_) => continue,
            };
            scope.symbols.insert(name, symbol);
        }
        scope
    }

    fn place(&mut self, variable: &'a Variable<'a>) -> Constant {
        match variable.space {
            Space::Shared if variable.size.is_none() => {
                self.dynamic_shared_align = self.dynamic_shared_align.max(variable.align);
                Constant::AddressOfDynamicShared
            }
            Space::Shared => *(self.shared.entry(variable))
                .or_insert_with(|| Constant::Number(reserve(&mut self.kernel.shared_bytes, variable) as u64)),
            // The arguments of a call live in local memory.
            Space::Param => Constant::Number(LOCAL + reserve(&mut self.kernel.local_bytes, variable) as u64),
            _ => Constant::Number(reserve(&mut self.kernel.local_bytes, variable) as u64),
        }
    }

    fn instruction(&mut self, instruction: &'a Instruction) -> Result {
        (self.line, self.counts_next) = (instruction.line, true);
        let mut line = Line::new(self, instruction);
        match &instruction.guard {
            Some(guard) => control::guarded(&mut line, guard)?,
            None => super::instruction(&mut line)?,
        }
        line.finish()?;
        self.counts_next = false;
        Ok(())
    }

    pub fn symbol(&mut self, name: &str) -> Result<Symbol<'a>> {
        if let Some(symbol) = self.scopes.iter().rev().find_map(|scope| scope.find(name)) {
            Ok(symbol)
        } else if let Some(index) = self.globals.iter().position(|global| global.name == name) {
            Ok(Symbol::Variable(Constant::AddressOfGlobal(index)))
        } else if let Some(shared) = self.source.variables.iter().find(|variable| variable.name == name) {
            Ok(Symbol::Variable(self.place(shared)))
        } else {
            fail!(InvalidPtx, "`{name}` is not declared")
        }
    }

    pub fn label(&mut self, name: &str) -> Result<usize> {
        match self.symbol(name)? {
            Symbol::Label(block) => Ok(block),
            _ => fail!(InvalidPtx, "`{name}` is not a label"),
        }
    }

    pub fn parameter_bytes(&self) -> usize {
        self.kernel.parameter_bytes()
    }

    pub fn temporary(&mut self) -> Register {
        self.kernel.named_registers += 1;
        Register::variable(self.kernel.named_registers - 1)
    }

    pub fn constant(&mut self, constant: Constant) -> Register {
        *self.constants.entry(constant).or_insert_with(|| {
            self.kernel.constants.push(constant);
            Register::constant(self.kernel.constants.len() - 1)
        })
    }

    pub fn number(&mut self, number: u64) -> Register {
        self.constant(Constant::Number(number))
    }

    pub fn emit(&mut self, action: Action, outputs: &[Register], inputs: &[Register]) {
        let counted = std::mem::take(&mut self.counts_next);
        self.kernel.blocks[self.block].ops.push(Op {
            counted,
            line: self.line,
            ..Op::new(action, outputs, inputs)
        });
    }

    pub fn new_block(&mut self) -> usize {
        self.kernel.blocks.push(BasicBlock::default());
        self.kernel.blocks.len() - 1
    }

    /// Ends the current block with a transfer of control. What follows is unreachable until `resume`.
    pub fn end_block(&mut self, action: Action, inputs: &[Register], successors: Vec<usize>) {
        self.emit(action, &[], inputs);
        self.kernel.blocks[self.block].successors = successors;
        self.block = self.new_block();
    }

    pub fn resume(&mut self, block: usize) {
        self.block = block;
    }

    pub fn jump(&mut self, block: usize) {
        self.end_block(Action::Jump(0), &[], vec![block]);
    }

    pub fn fall_into(&mut self, block: usize) {
        self.jump(block);
        self.resume(block);
    }
}

/// Grows a state space of `size` bytes by a variable, and returns the variable's offset.
fn reserve(size: &mut usize, variable: &Variable) -> usize {
    let offset = size.next_multiple_of(variable.align);
    *size = offset + variable.size.unwrap_or(0);
    offset
}
