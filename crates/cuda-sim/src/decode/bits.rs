//! Logic, shifts and bit fields.

use super::line::Line;
use crate::error::Result;
use crate::ptx::{Class, Type};

const U32: Type = Type::U32;

fn shift_left(value: u64, by: u64) -> u64 {
    value << (by & 63) & u64::from(by < 64).wrapping_neg()
}

fn shift_right(value: u64, by: u64) -> u64 {
    value >> (by & 63) & u64::from(by < 64).wrapping_neg()
}

fn low_bits(count: u64) -> u64 {
    !shift_left(u64::MAX, count)
}

/// All ones if the value is negative.
fn sign_fill(ty: Type, value: u64) -> u64 {
    u64::from(value & ty.sign() != 0).wrapping_neg()
}

pub fn logic(line: &mut Line) -> Result {
    let ty = line.ty("pred b16 b32 b64")?;
    match line.opcode {
        "and" => line.apply(ty, [ty; 2], |[a, b]| a & b),
        "or" => line.apply(ty, [ty; 2], |[a, b]| a | b),
        "xor" => line.apply(ty, [ty; 2], |[a, b]| a ^ b),
        _ => line.apply(ty, [ty], |[a]| !a),
    }
}

pub fn lookup(line: &mut Line) -> Result {
    let ty = line.ty("b32")?;
    let (output, inputs, table) = (line.output(ty)?, line.inputs([ty; 3])?, line.immediate()?);
    line.compute(output, inputs, move |[a, b, c]| {
        let entry = |index: u32| (table >> index & 1).wrapping_neg();
        let choose = |by: u64, set: u64, clear: u64| by & set | !by & clear;
        let by_c = |index| choose(c, entry(index + 1), entry(index));
        choose(a, choose(b, by_c(6), by_c(4)), choose(b, by_c(2), by_c(0)))
    });
    Ok(())
}

pub fn shift(line: &mut Line) -> Result {
    if line.opcode == "shl" {
        let ty = line.ty("b16 b32 b64")?;
        return line.apply(ty, [ty, U32], |[a, by]| shift_left(a, by));
    }
    let ty = line.ty("b16 b32 b64 u16 u32 u64 s16 s32 s64")?;
    match ty.class {
        Class::Signed => line.apply(ty, [ty, U32], move |[a, by]| (ty.extend(a) as i64 >> by.min(63)) as u64),
        _ => line.apply(ty, [ty, U32], |[a, by]| shift_right(a, by)),
    }
}

pub fn funnel_shift(line: &mut Line) -> Result {
    let (direction, mode, ty) = (line.required("l r")?, line.required("wrap clamp")?, line.ty("b32")?);
    let wrap = if mode == "wrap" { 31 } else { u64::MAX };
    let amount = move |by: u64| (by & wrap).min(32);
    match direction {
        "l" => line.apply(ty, [ty; 3], move |[low, high, by]| (high << 32 | low) << amount(by) >> 32),
        _ => line.apply(ty, [ty; 3], move |[low, high, by]| (high << 32 | low) >> amount(by)),
    }
}

pub fn count(line: &mut Line) -> Result {
    let ty = line.ty("b32 b64")?;
    let unused = 64 - ty.bits;
    match line.opcode {
        "popc" => line.apply(U32, [ty], |[a]| a.count_ones().into()),
        "clz" => line.apply(U32, [ty], move |[a]| a.leading_zeros().wrapping_sub(unused).into()),
        _ => line.apply(ty, [ty], move |[a]| a.reverse_bits() >> unused),
    }
}

pub fn find(line: &mut Line) -> Result {
    let (as_shift, ty) = (line.flag("shiftamt"), line.ty("u32 u64 s32 s64")?);
    line.apply(U32, [ty], move |[a]| match ((a ^ sign_fill(ty, a)) & ty.mask()).checked_ilog2() {
        Some(position) if as_shift => (ty.bits - 1 - position).into(),
        Some(position) => position.into(),
        None => u64::MAX,
    })
}

pub fn extract(line: &mut Line) -> Result {
    let ty = line.ty("u32 u64 s32 s64")?;
    if ty.class == Class::Unsigned {
        return line.apply(ty, [ty, U32, U32], |[a, start, len]| {
            shift_right(a, start & 0xff) & low_bits(len & 0xff)
        });
    }
    line.apply(ty, [ty, U32, U32], move |[a, start, len]| {
        // Bits past the top of `a` repeat its sign, and the field's last bit fills the rest.
        let field = low_bits(len & 0xff);
        let shifted = (ty.extend(a) as i64 >> (start & 0xff).min(63)) as u64;
        if shifted & (field ^ field >> 1) == 0 { shifted & field } else { shifted | !field }
    })
}

pub fn insert(line: &mut Line) -> Result {
    let ty = line.ty("b32 b64")?;
    line.apply(ty, [ty, ty, U32, U32], |[a, into, start, len]| {
        let field = shift_left(low_bits(len & 0xff), start & 0xff);
        into & !field | shift_left(a, start & 0xff) & field
    })
}

pub fn permute(line: &mut Line) -> Result {
    let ty = line.ty("b32")?;
    line.apply(ty, [ty; 3], |[low, high, selectors]| {
        let byte = |index: u32| {
            let selector = selectors >> (4 * index);
            let byte = (high << 32 | low) >> (8 * (selector & 7)) & 0xff;
            (if selector & 8 == 0 { byte } else { (byte >> 7) * 0xff }) << (8 * index)
        };
        byte(0) | byte(1) | byte(2) | byte(3)
    })
}
