//! Gives PTX its meaning, and refuses every instruction and modifier whose meaning is not implemented.

mod bits;
mod builder;
mod compare;
mod control;
mod convert;
mod float;
mod integer;
mod line;
mod memory;
mod warp;

use std::sync::Arc;

use builder::Builder;
use line::Line;

use crate::error::{Result, fail};
use crate::program::{Global, Module};
use crate::ptx::{self, Operand, Space, Variable};

pub fn decode(text: &str) -> Result<Module> {
    let source = ptx::parse(text)?;
    let globals: Vec<_> =
        source.variables.iter().filter(|variable| variable.space != Space::Shared).collect();
    let mut kernels = Vec::new();
    for function in &source.functions {
        // A device function is inlined where it is called. It is built here only to be checked.
        let kernel = Builder::build(&source, &globals, function)?;
        if function.is_kernel {
            kernels.push(Arc::new(kernel));
        }
    }
    let globals = globals.iter().map(|variable| global(variable, &globals)).collect::<Result<_>>()?;
    Ok(Module { target: source.target, globals, kernels })
}

fn global(variable: &Variable, globals: &[&Variable]) -> Result<Global> {
    let (name, size, element_bytes) = (variable.name, variable.size.unwrap_or(0), variable.element.bytes());
    if variable.initial.len() * element_bytes > size {
        fail!(InvalidPtx, "`{name}` has too many initial values");
    }
    let element = |value: &Operand| match *value {
        Operand::Number(number) => Ok((number, None)),
        Operand::Name(other, offset) if let Some(index) = globals.iter().position(|g| g.name == other) => {
            Ok((offset, Some(index)))
        }
        _ => fail!(InvalidPtx, "`{name}` has an unsupported initial value"),
    };
    let initial = variable.initial.iter().map(element).collect::<Result<_>>()?;
    Ok(Global { name: name.into(), size, element_bytes, initial })
}

/// Emits the operations of one instruction.
fn instruction(line: &mut Line) -> Result {
    match line.opcode {
        "add" | "sub" | "mul" | "mad" | "fma" | "div" | "neg" | "abs" | "min" | "max" | "sqrt" | "rcp"
        | "copysign"
            if line.is_float() =>
        {
            float::arithmetic(line)
        }
        "add" | "addc" | "sub" | "subc" => integer::add(line),
        "mul" | "mad" | "madc" => integer::multiply(line),
        "div" | "rem" | "min" | "max" => integer::binary(line),
        "neg" | "abs" => integer::unary(line),
        "dp4a" => integer::dot_product(line),
        "and" | "or" | "xor" | "not" => bits::logic(line),
        "lop3" => bits::lookup(line),
        "shl" | "shr" => bits::shift(line),
        "shf" => bits::funnel_shift(line),
        "popc" | "clz" | "brev" => bits::count(line),
        "bfind" => bits::find(line),
        "bfe" => bits::extract(line),
        "bfi" => bits::insert(line),
        "prmt" => bits::permute(line),
        "setp" => compare::set_predicate(line),
        "selp" => compare::select(line),
        "mov" => convert::copy(line),
        "cvt" => convert::convert(line),
        "cvta" => memory::convert_address(line),
        "ld" => memory::load(line),
        "st" => memory::store(line),
        "atom" | "red" => memory::atomic(line),
        "fence" | "membar" => memory::fence(line),
        "shfl" => warp::shuffle(line),
        "vote" => warp::vote(line),
        "match" => warp::match_values(line),
        "activemask" => warp::active_mask(line),
        "bar" | "barrier" => warp::barrier(line),
        "nanosleep" => warp::sleep(line),
        "bra" | "brx" | "call" | "ret" | "exit" | "trap" => control::transfer(line),
        _ => fail!(InvalidPtx, "unsupported instruction"),
    }
}
