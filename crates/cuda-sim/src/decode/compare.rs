//! Comparison and selection.

use std::cmp::Ordering;

use super::line::{Line, Output};
use crate::error::Result;
use crate::program::Register;
use crate::ptx::{Class, Type};

const COMPARABLE: &str = "b16 b32 b64 u16 u32 u64 s16 s32 s64 f32 f64";

pub fn set_predicate(line: &mut Line) -> Result {
    let ty = line.ty(COMPARABLE)?;
    let (outputs, inputs) = (line.output_pair(Type::PRED)?, line.inputs([ty; 2])?);
    let combine = line.optional("and or xor");
    let is_plain = combine.is_none() && outputs[1] == Register::SINK;
    let outcome = Output(if is_plain { outputs[0] } else { line.builder.temporary() }, Type::PRED);
    match ty.class {
        Class::Float => compare_floats(line, ty, outcome, inputs)?,
        _ => compare_integers(line, ty, outcome, inputs)?,
    }
    if is_plain {
        return Ok(());
    }
    // Copied, because the first result may overwrite it.
    let other = if combine.is_some() { line.input(Type::PRED)? } else { line.builder.number(0) };
    let other = line.derive(Type::PRED, [other], |[p]| p);
    let (and, or) = (combine == Some("and"), combine == Some("or"));
    for (output, negate) in outputs.into_iter().zip([0, 1]) {
        line.compute(Output(output, Type::PRED), [outcome.0, other], move |[p, q]| match (and, or) {
            (true, _) => (p ^ negate) & q,
            (_, true) => (p ^ negate) | q,
            _ => p ^ negate ^ q,
        });
    }
    Ok(())
}

fn compare_integers(line: &mut Line, ty: Type, output: Output, [a, b]: [Register; 2]) -> Result {
    let relation = line.required(match ty.class {
        Class::Bits => "eq ne",
        Class::Signed => "eq ne lt le gt ge",
        _ => "eq ne lt le gt ge lo ls hi hs",
    })?;
    let sign = ty.sign();
    let negate = matches!(relation, "ne" | "ge" | "hs" | "le" | "ls");
    let less = move |[a, b]: [u64; 2]| u64::from(((a ^ sign) < (b ^ sign)) != negate);
    match relation {
        "eq" | "ne" => line.compute(output, [a, b], move |[a, b]| u64::from((a == b) != negate)),
        "lt" | "lo" | "ge" | "hs" => line.compute(output, [a, b], less),
        _ => line.compute(output, [b, a], less),
    }
    Ok(())
}

fn compare_floats(line: &mut Line, ty: Type, output: Output, inputs: [Register; 2]) -> Result {
    let relation = line.required("eq ne lt le gt ge equ neu ltu leu gtu geu num nan")?;
    let among = |names: [&str; 4]| names.iter().any(|name| relation.starts_with(name));
    let less = among(["lt", "le", "ne", "num"]);
    let equal = among(["eq", "le", "ge", "num"]);
    let greater = among(["gt", "ge", "ne", "num"]);
    let unordered = relation.ends_with('u') || relation == "nan";
    line.compute(output, inputs, move |[a, b]| {
        u64::from(match ty.float(a).partial_cmp(&ty.float(b)) {
            Some(Ordering::Less) => less,
            Some(Ordering::Equal) => equal,
            Some(Ordering::Greater) => greater,
            None => unordered,
        })
    });
    Ok(())
}

pub fn select(line: &mut Line) -> Result {
    let ty = line.ty(COMPARABLE)?;
    line.apply(ty, [ty, ty, Type::PRED], |[a, b, p]| b ^ (a ^ b) & p.wrapping_neg())
}
