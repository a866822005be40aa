//! Floating-point arithmetic, rounded to nearest.
//!
//! Single precision is worked in double precision and rounded again. For the basic operations that is
//! exact, since 53 bits are more than twice 24 plus 2.

use super::line::Line;
use crate::error::Result;

pub fn arithmetic(line: &mut Line) -> Result {
    let ty = line.ty("f32 f64")?;
    match line.opcode {
        "add" | "sub" | "mul" => _ = line.flag("rn"),
        "div" | "sqrt" | "rcp" | "fma" | "mad" => _ = line.required("rn")?,
        _ => {}
    }
    let sign = 1 << (ty.bits - 1);
    let binary: fn(f64, f64) -> f64 = match line.opcode {
        "add" => |a, b| a + b,
        "sub" => |a, b| a - b,
        "mul" => |a, b| a * b,
        "div" => |a, b| a / b,
        // Equal operands may be zeros of opposite signs, of which the negative is the lesser.
        "min" => |a, b| if a == b { f64::from_bits(a.to_bits() | b.to_bits()) } else { a.min(b) },
        "max" => |a, b| if a == b { f64::from_bits(a.to_bits() & b.to_bits()) } else { a.max(b) },
        "neg" => return line.apply(ty, [ty], move |[a]| a ^ sign),
        "abs" => return line.apply(ty, [ty], move |[a]| a & !sign),
        "copysign" => return line.apply(ty, [ty; 2], move |[a, b]| a & sign | b & !sign),
        "sqrt" => return line.apply(ty, [ty], move |[a]| ty.round(ty.float(a).sqrt())),
        "rcp" => return line.apply(ty, [ty], move |[a]| ty.round(ty.float(a).recip())),
        _ => {
            return line.apply(ty, [ty; 3], move |inputs| {
                let [a, b, c] = inputs.map(|bits| ty.float(bits));
                ty.round(if ty.bits == 32 {
                    (a as f32).mul_add(b as f32, c as f32).into()
                } else {
                    a.mul_add(b, c)
                })
            });
        }
    };
    line.apply(ty, [ty; 2], move |[a, b]| ty.round(binary(ty.float(a), ty.float(b))))
}
