//! Integer arithmetic.

use super::line::{Line, Output};
use crate::error::{Result, fail};
use crate::program::Register;
use crate::ptx::{Class, Type};

const INTEGERS: &str = "u16 u32 u64 s16 s32 s64";

pub fn add(line: &mut Line) -> Result {
    let ty = line.ty(INTEGERS)?;
    let (output, inputs) = (line.output(ty)?, line.inputs([ty; 2])?);
    sum(line, output, inputs);
    Ok(())
}

/// Adds or subtracts, with the carry that the opcode reads and the one that `.cc` writes.
fn sum(line: &mut Line, output: Output, [a, b]: [Register; 2]) {
    let subtracts = line.opcode.starts_with("sub");
    let (reads_carry, writes_carry) = (line.opcode.ends_with('c'), line.flag("cc"));
    if !reads_carry && !writes_carry {
        return match subtracts {
            true => line.compute(output, [a, b], |[a, b]| a.wrapping_sub(b)),
            false => line.compute(output, [a, b], |[a, b]| a.wrapping_add(b)),
        };
    }
    let flag = line.builder.carry;
    let inputs = [a, b, if reads_carry { flag } else { line.builder.number(0) }];
    let exact = move |[a, b, carry]: [u64; 3]| {
        let term = i128::from(b) + i128::from(carry);
        if subtracts { i128::from(a) - term } else { i128::from(a) + term }
    };
    let bits = output.1.bits;
    let carry = line.derive(Type::PRED, inputs, move |inputs| (exact(inputs) >> bits) as u64);
    line.compute(output, inputs, move |inputs| exact(inputs) as u64);
    if writes_carry {
        line.copy(Output(flag, Type::PRED), carry);
    }
}

pub fn multiply(line: &mut Line) -> Result {
    let (part, ty) = (line.required("lo hi wide")?, line.ty(INTEGERS)?);
    if part == "wide" && ty.bits == 64 {
        fail!(InvalidPtx, "the product would have 128 bits");
    }
    let result = if part == "wide" { ty.with_bits(2 * ty.bits) } else { ty };
    let (output, factors) = (line.output(result)?, line.inputs([ty; 2])?);
    let product = if line.opcode == "mul" { output } else { Output(line.builder.temporary(), result) };
    let shift = if part == "hi" { ty.bits } else { 0 };
    match (part, ty.bits) {
        ("lo", 64) => line.compute(product, factors, |[a, b]| a.wrapping_mul(b)),
        (_, 64) => line.compute(product, factors, move |[a, b]| {
            (ty.integer(a).wrapping_mul(ty.integer(b)) >> 64) as u64
        }),
        _ if part == "lo" || ty.class == Class::Unsigned => {
            line.compute(product, factors, move |[a, b]| {
                (u64::from(a as u32) * u64::from(b as u32)) >> shift
            });
        }
        _ => line.compute(product, factors, move |[a, b]| ty.extend(a).wrapping_mul(ty.extend(b)) >> shift),
    }
    if line.opcode != "mul" {
        let addend = line.input(result)?;
        sum(line, output, [product.0, addend]);
    }
    Ok(())
}

pub fn binary(line: &mut Line) -> Result {
    let ty = line.ty(INTEGERS)?;
    let sign = ty.sign();
    // The result of dividing by zero is unspecified.
    match line.opcode {
        "div" => line
            .apply(ty, [ty; 2], move |[a, b]| ty.integer(a).checked_div(ty.integer(b)).unwrap_or(-1) as u64),
        "rem" => line
            .apply(ty, [ty; 2], move |[a, b]| ty.integer(a).checked_rem(ty.integer(b)).unwrap_or(-1) as u64),
        "min" => line.apply(ty, [ty; 2], move |[a, b]| (a ^ sign).min(b ^ sign) ^ sign),
        _ => line.apply(ty, [ty; 2], move |[a, b]| (a ^ sign).max(b ^ sign) ^ sign),
    }
}

pub fn unary(line: &mut Line) -> Result {
    let ty = line.ty("s16 s32 s64")?;
    match line.opcode {
        "neg" => line.apply(ty, [ty], |[a]| a.wrapping_neg()),
        _ => line.apply(ty, [ty], move |[a]| (ty.extend(a) as i64).unsigned_abs()),
    }
}

pub fn dot_product(line: &mut Line) -> Result {
    let (left, right) = (line.ty("u32 s32")?.with_bits(8), line.ty("u32 s32")?.with_bits(8));
    line.apply(Type::U32, [Type::U32; 3], move |[a, b, c]| {
        let product =
            |shift: u32| left.extend(a >> shift & 0xff).wrapping_mul(right.extend(b >> shift & 0xff));
        (0..4).fold(c, |sum, byte| sum.wrapping_add(product(8 * byte)))
    })
}
