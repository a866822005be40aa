//! One instruction while it is decoded. Its modifiers and operands are taken as they are understood,
//! and any that is left over fails the load.

use super::builder::{Builder, Symbol};
use crate::error::{Result, fail};
use crate::program::{Action, Register, Special, lanewise};
use crate::ptx::{Class, Instruction, Operand, Type};

/// A register to write, with its declared type.
#[derive(Clone, Copy)]
pub struct Output(pub Register, pub Type);

pub struct Line<'a, 'b> {
    pub builder: &'b mut Builder<'a>,
    pub opcode: &'a str,
    modifiers: Vec<&'a str>,
    operands: &'a [Operand<'a>],
    /// Whether a register may be wider than the instruction's type, as in `ld`, `st` and `cvt`.
    allows_wider: bool,
}

impl<'a, 'b> Line<'a, 'b> {
    pub fn new(builder: &'b mut Builder<'a>, instruction: &'a Instruction) -> Self {
        let mut parts = instruction.name.split('.');
        let opcode = parts.next().unwrap_or_default();
        let allows_wider = matches!(opcode, "ld" | "st" | "cvt");
        Self { builder, opcode, modifiers: parts.collect(), operands: &instruction.operands, allows_wider }
    }

    pub fn finish(self) -> Result {
        match (self.modifiers.first(), self.operands) {
            (Some(modifier), _) => fail!(InvalidPtx, "unsupported modifier `.{modifier}`"),
            (None, []) => Ok(()),
            (None, _) => fail!(InvalidPtx, "too many operands"),
        }
    }

    pub fn is_float(&self) -> bool {
        matches!(self.modifiers.last(), Some(&("f32" | "f64")))
    }

    /// Takes the first modifier that `read` makes something of.
    pub fn modifier<T>(&mut self, read: impl Fn(&'a str) -> Option<T>) -> Option<T> {
        let (index, value) =
            self.modifiers.iter().enumerate().find_map(|(i, name)| Some((i, read(name)?)))?;
        self.modifiers.remove(index);
        Some(value)
    }

    /// Takes a modifier that is among the space-separated `names`.
    pub fn optional(&mut self, names: &str) -> Option<&'a str> {
        self.modifier(|modifier| names.split(' ').any(|name| name == modifier).then_some(modifier))
    }

    pub fn flag(&mut self, names: &str) -> bool {
        self.optional(names).is_some()
    }

    pub fn required(&mut self, names: &str) -> Result<&'a str> {
        let Some(modifier) = self.optional(names) else {
            fail!(InvalidPtx, "expected a modifier among: {names}")
        };
        Ok(modifier)
    }

    pub fn ty(&mut self, names: &str) -> Result<Type> {
        let Some(ty) = self.optional(names).and_then(Type::named) else {
            fail!(InvalidPtx, "expected a type among: {names}")
        };
        Ok(ty)
    }

    pub fn peek(&self) -> Option<&'a Operand<'a>> {
        self.operands.first()
    }

    pub fn operand(&mut self) -> Result<&'a Operand<'a>> {
        let Some(operand) = self.operands.split_off_first() else { fail!(InvalidPtx, "too few operands") };
        Ok(operand)
    }

    pub fn name(&mut self) -> Result<&'a str> {
        let Operand::Name(name, 0) = self.operand()? else { fail!(InvalidPtx, "expected a name") };
        Ok(name)
    }

    pub fn immediate(&mut self) -> Result<u64> {
        let Operand::Number(number) = self.operand()? else { fail!(InvalidPtx, "expected a number") };
        Ok(*number)
    }

    pub fn output(&mut self, ty: Type) -> Result<Output> {
        let operand = self.operand()?;
        self.output_of(operand, ty)
    }

    pub fn output_of(&mut self, operand: &Operand, ty: Type) -> Result<Output> {
        let Operand::Name(name, 0) = operand else { fail!(InvalidPtx, "expected a register") };
        self.register(name, ty)
    }

    /// A destination with an optional predicate, as in `d|p`.
    pub fn output_pair(&mut self, ty: Type) -> Result<[Register; 2]> {
        Ok(match self.operand()? {
            Operand::Pair(value, flag) => [self.register(value, ty)?.0, self.register(flag, Type::PRED)?.0],
            operand => [self.output_of(operand, ty)?.0, Register::SINK],
        })
    }

    fn register(&mut self, name: &str, ty: Type) -> Result<Output> {
        if name == "_" {
            return Ok(Output(Register::SINK, ty));
        }
        match self.builder.symbol(name)? {
            Symbol::Register(register, declared)
                if declared.bits == ty.bits || (self.allows_wider && declared.bits > ty.bits) =>
            {
                Ok(Output(register, declared))
            }
            _ => fail!(InvalidPtx, "`{name}` is not a register of {} bits", ty.bits),
        }
    }

    pub fn input(&mut self, ty: Type) -> Result<Register> {
        let operand = self.operand()?;
        self.input_of(operand, ty)
    }

    pub fn input_of(&mut self, operand: &Operand, ty: Type) -> Result<Register> {
        match *operand {
            Operand::Number(number) if ty.class == Class::Predicate => {
                Ok(self.builder.number((number != 0).into()))
            }
            Operand::Number(number) => Ok(self.builder.number(number & ty.mask())),
            Operand::Not(name) if ty.class == Class::Predicate => {
                let predicate = self.register(name, ty)?.0;
                Ok(self.derive(ty, [predicate], |[p]| !p))
            }
            Operand::Name(name, offset) => match self.builder.symbol(name) {
                Ok(Symbol::Variable(address)) => {
                    let address = self.builder.constant(address);
                    Ok(if offset == 0 {
                        address
                    } else {
                        self.derive(ty, [address], move |[a]| a.wrapping_add(offset))
                    })
                }
                _ if offset != 0 => fail!(InvalidPtx, "only a variable takes an offset"),
                Err(_) if let Some(special) = special(name) => {
                    let value = self.builder.temporary();
                    self.builder.emit(Action::Special(special), &[value], &[]);
                    Ok(value)
                }
                _ => Ok(self.register(name, ty)?.0),
            },
            _ => fail!(InvalidPtx, "expected a register or a number"),
        }
    }

    pub fn inputs<const N: usize>(&mut self, types: [Type; N]) -> Result<[Register; N]> {
        let mut registers = [Register::SINK; N];
        for (register, ty) in registers.iter_mut().zip(types) {
            *register = self.input(ty)?;
        }
        Ok(registers)
    }

    /// Decodes the usual operands, a destination and then sources, for a function of the sources.
    pub fn apply<const N: usize>(
        &mut self,
        output: Type,
        inputs: [Type; N],
        function: impl Fn([u64; N]) -> u64 + Send + Sync + 'static,
    ) -> Result {
        let (output, inputs) = (self.output(output)?, self.inputs(inputs)?);
        self.compute(output, inputs, function);
        Ok(())
    }

    pub fn compute<const N: usize>(
        &mut self,
        Output(register, ty): Output,
        inputs: [Register; N],
        function: impl Fn([u64; N]) -> u64 + Send + Sync + 'static,
    ) {
        self.builder.emit(Action::Compute(lanewise(ty.mask(), function)), &[register], &inputs);
    }

    /// Computes an intermediate value.
    pub fn derive<const N: usize>(
        &mut self,
        ty: Type,
        inputs: [Register; N],
        function: impl Fn([u64; N]) -> u64 + Send + Sync + 'static,
    ) -> Register {
        let value = self.builder.temporary();
        self.compute(Output(value, ty), inputs, function);
        value
    }

    pub fn copy(&mut self, output: Output, input: Register) {
        self.compute(output, [input], |[a]| a);
    }
}

fn special(name: &str) -> Option<Special> {
    let (name, axis) = match name.split_once('.') {
        Some((name, axis)) => (name, Some(["x", "y", "z"].iter().position(|&known| known == axis)?)),
        None => (name, None),
    };
    Some(match (name, axis) {
        ("%tid", Some(axis)) => Special::Thread(axis),
        ("%ntid", Some(axis)) => Special::BlockSize(axis),
        ("%ctaid", Some(axis)) => Special::Block(axis),
        ("%nctaid", Some(axis)) => Special::GridSize(axis),
        ("%laneid", None) => Special::OfLane(|lane| lane),
        ("%lanemask_eq", None) => Special::OfLane(|lane| 1 << lane),
        ("%lanemask_lt", None) => Special::OfLane(|lane| (1 << lane) - 1),
        ("%lanemask_le", None) => Special::OfLane(|lane| (2 << lane) - 1),
        ("%lanemask_ge", None) => Special::OfLane(|lane| (1 << 32) - (1 << lane)),
        ("%lanemask_gt", None) => Special::OfLane(|lane| (1 << 32) - (2 << lane)),
        ("WARP_SZ", None) => Special::OfLane(|_| 32),
        ("%warpid", None) => Special::Warp,
        ("%dynamic_smem_size", None) => Special::DynamicSharedBytes,
        _ => return None,
    })
}
