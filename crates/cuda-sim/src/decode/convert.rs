//! Moves and conversions.

use super::line::Line;
use crate::error::{Result, fail};
use crate::ptx::{Class, Operand, Type};

const NUMBERS: &str = "u8 u16 u32 u64 s8 s16 s32 s64 f32 f64";

pub fn copy(line: &mut Line) -> Result {
    let ty = line.ty("pred b16 b32 b64 u16 u32 u64 s16 s32 s64 f32 f64")?;
    let part_of = |parts: &[Operand]| match parts.len() {
        2 | 4 if ty.class == Class::Bits => Ok(ty.with_bits(ty.bits / parts.len() as u32)),
        _ => fail!(InvalidPtx, "only a bit type splits, into two or four parts"),
    };
    match (line.operand()?, line.operand()?) {
        (Operand::List(parts), whole) => {
            let (part, whole) = (part_of(parts)?, line.input_of(whole, ty)?);
            for (operand, index) in parts.iter().zip(0..) {
                let output = line.output_of(operand, part)?;
                line.compute(output, [whole], move |[a]| a >> (index * part.bits));
            }
        }
        (whole, Operand::List(parts)) => {
            let (part, whole) = (part_of(parts)?, line.output_of(whole, ty)?);
            let inputs =
                parts.iter().map(|operand| line.input_of(operand, part)).collect::<Result<Vec<_>>>()?;
            let join = move |high: u64, low: u64| high << part.bits | low;
            match inputs[..] {
                [a, b, c, d] => {
                    line.compute(whole, [a, b, c, d], move |[a, b, c, d]| join(join(join(d, c), b), a))
                }
                _ => line.compute(whole, [inputs[0], inputs[1]], move |[a, b]| join(b, a)),
            }
        }
        (output, input) => {
            let (output, input) = (line.output_of(output, ty)?, line.input_of(input, ty)?);
            line.copy(output, input);
        }
    }
    Ok(())
}

fn saturate(ty: Type, value: i128) -> u64 {
    value.clamp(ty.integer(ty.sign()), ty.integer(ty.mask() ^ ty.sign())) as u64
}

fn integer_rounding(line: &mut Line) -> Result<fn(f64) -> f64> {
    Ok(match line.required("rni rzi rmi rpi")? {
        "rni" => f64::round_ties_even,
        "rzi" => f64::trunc,
        "rmi" => f64::floor,
        _ => f64::ceil,
    })
}

pub fn convert(line: &mut Line) -> Result {
    let (to, from) = (line.ty(NUMBERS)?, line.ty(NUMBERS)?);
    let integer = move |a: u64| from.integer(a & from.mask());
    match (from.class == Class::Float, to.class == Class::Float) {
        (false, false) if line.flag("sat") => line.apply(to, [from], move |[a]| saturate(to, integer(a))),
        (false, false) if from.sign() | to.sign() == 0 => {
            let keep = from.mask() & to.mask();
            line.apply(to, [from], move |[a]| a & keep)
        }
        (false, false) => {
            line.apply(to, [from], move |[a]| to.extend(from.extend(a & from.mask()) & to.mask()))
        }
        (false, true) => {
            line.required("rn")?;
            line.apply(to, [from], move |[a]| match to.bits {
                32 => (integer(a) as f32).to_bits().into(),
                _ => (integer(a) as f64).to_bits(),
            })
        }
        (true, false) => {
            let round = integer_rounding(line)?;
            let of_nan = if from.bits == 64 || to.bits == 64 { to.extend(1 << (to.bits - 1)) } else { 0 };
            line.apply(to, [from], move |[a]| match from.float(a) {
                value if value.is_nan() => of_nan,
                value => saturate(to, round(value) as i128),
            })
        }
        (true, true) if from == to => {
            let round = integer_rounding(line)?;
            line.apply(to, [from], move |[a]| to.round(round(from.float(a))))
        }
        (true, true) => {
            if to.bits < from.bits {
                line.required("rn")?;
            }
            line.apply(to, [from], move |[a]| to.round(from.float(a)))
        }
    }
}
