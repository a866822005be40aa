//! Loads, stores, atomics and fences. Memory is sequentially consistent, so orderings, scopes and cache
//! hints are accepted and change nothing.

use super::builder::Symbol;
use super::line::{Line, Output};
use crate::error::{Result, fail};
use crate::memory::{self, LOCAL, PARAM, SHARED};
use crate::program::{Access, AccessKind, Action, Constant, Register};
use crate::ptx::{Class, Operand, Space, Type};

const ELEMENTS: &str = "b8 b16 b32 b64 u8 u16 u32 u64 s8 s16 s32 s64 f32 f64";
const SCOPES: &str = "cta gpu sys";

/// What an address is counted from.
#[derive(Clone, Copy)]
enum Base {
    Register(Register),
    Constant(Constant),
}

/// Reads the modifiers that all accesses share.
fn access(line: &mut Line, kind: AccessKind, types: &str, orderings: &str) -> Result<Access> {
    let ordered = line.flag(orderings);
    let is_atomic = matches!(kind, AccessKind::Atomic { .. });
    if is_atomic {
        line.flag(SCOPES);
    } else if ordered {
        line.required(SCOPES)?;
    }
    let strong = is_atomic || ordered || line.flag("volatile");
    let count = match if is_atomic { None } else { line.optional("v2 v4") } {
        Some("v2") => 2,
        Some(_) => 4,
        None => 1,
    };
    let (space, element) = (line.modifier(Space::named), line.ty(types)?);
    if element.bytes() * count > 16 {
        fail!(InvalidPtx, "a vector has at most 128 bits");
    }
    if space == Some(Space::Const) && !matches!(kind, AccessKind::Load) {
        fail!(InvalidPtx, "constant memory is read-only");
    }
    Ok(Access {
        kind,
        space,
        offset: 0,
        address_mask: u64::MAX,
        element,
        count,
        output_mask: element.mask(),
        strong,
    })
}

fn address(line: &mut Line, access: &mut Access) -> Result<Base> {
    let Operand::Address(address) = line.operand()? else { fail!(InvalidPtx, "expected an address") };
    let Operand::Name(name, offset) = **address else {
        fail!(InvalidPtx, "expected a register or a variable")
    };
    access.offset = offset;
    match line.builder.symbol(name)? {
        Symbol::Register(register, ty) if ty.bits >= 32 => {
            access.address_mask = ty.mask();
            Ok(Base::Register(register))
        }
        Symbol::Variable(address) => Ok(Base::Constant(address)),
        _ => fail!(InvalidPtx, "`{name}` is not an address"),
    }
}

fn emit(line: &mut Line, access: Access, base: Base, outputs: &[Register], values: &[Register]) {
    let base = match base {
        Base::Register(register) => register,
        Base::Constant(constant) => line.builder.constant(constant),
    };
    line.builder.emit(Action::Access(Box::new(access)), outputs, &[&[base], values].concat());
}

fn elements<'a>(line: &mut Line<'a, '_>, count: usize) -> Result<&'a [Operand<'a>]> {
    let elements = match line.operand()? {
        Operand::List(elements) => elements,
        scalar => std::slice::from_ref(scalar),
    };
    if elements.len() != count {
        fail!(InvalidPtx, "expected {count} elements");
    }
    Ok(elements)
}

pub fn load(line: &mut Line) -> Result {
    let mut access = access(line, AccessKind::Load, ELEMENTS, "relaxed acquire")?;
    line.flag("nc");
    line.flag("ca cg cs lu cv");
    let (element, bytes) = (access.element, access.element.bytes());
    let outputs = elements(line, access.count)?.iter().map(|operand| line.output_of(operand, element));
    let outputs: Vec<Output> = outputs.collect::<Result<_>>()?;
    let base = address(line, &mut access)?;

    // A kernel's parameter is the same for all threads, so it is read once per launch.
    if let Base::Constant(Constant::Number(start)) = base
        && let address = start.wrapping_add(access.offset)
        && memory::region(address) == PARAM
        && let start = memory::offset(address)
        && start.is_multiple_of(access.bytes())
        && start + access.bytes() <= line.builder.parameter_bytes()
    {
        for (output, offset) in outputs.into_iter().zip((start..).step_by(bytes)) {
            let parameter = line.builder.constant(Constant::Parameter { offset, bytes });
            line.compute(output, [parameter], move |[a]| element.extend(a));
        }
        return Ok(());
    }
    access.output_mask = outputs.iter().fold(0, |mask, output| mask | output.1.mask());
    emit(line, access, base, &outputs.iter().map(|output| output.0).collect::<Vec<_>>(), &[]);
    Ok(())
}

pub fn store(line: &mut Line) -> Result {
    let mut access = access(line, AccessKind::Store, ELEMENTS, "relaxed release")?;
    line.flag("wb cg cs wt");
    let base = address(line, &mut access)?;
    let values = elements(line, access.count)?.iter().map(|operand| line.input_of(operand, access.element));
    let values = values.collect::<Result<Vec<_>>>()?;
    emit(line, access, base, &[], &values);
    Ok(())
}

pub fn atomic(line: &mut Line) -> Result {
    const BITS: &str = "b32 b64";
    const ORDERED: &str = "u32 u64 s32 s64";
    let returns = line.opcode == "atom";
    let operation = line.required(if returns {
        "and or xor add inc dec min max exch cas"
    } else {
        "and or xor add inc dec min max"
    })?;
    let (types, update): (_, fn(Type, [u64; 3]) -> u64) = match operation {
        "and" => (BITS, |_, [old, b, _]| old & b),
        "or" => (BITS, |_, [old, b, _]| old | b),
        "xor" => (BITS, |_, [old, b, _]| old ^ b),
        "exch" => (BITS, |_, [_, b, _]| b),
        "cas" => ("b16 b32 b64", |_, [old, b, c]| if old == b { c } else { old }),
        "inc" => ("u32", |_, [old, b, _]| if old >= b { 0 } else { old + 1 }),
        "dec" => ("u32", |_, [old, b, _]| if old == 0 || old > b { b } else { old - 1 }),
        "min" => (ORDERED, |ty, [old, b, _]| ty.integer(old).min(ty.integer(b)) as u64),
        "max" => (ORDERED, |ty, [old, b, _]| ty.integer(old).max(ty.integer(b)) as u64),
        _ => ("u32 s32 u64 f64", |ty, [old, b, _]| match ty.class {
            Class::Float => ty.round(ty.float(old) + ty.float(b)),
            _ => old.wrapping_add(b),
        }),
    };
    let kind = AccessKind::Atomic { update, polls: matches!(operation, "cas" | "exch") };
    let mut access = access(line, kind, types, "relaxed acquire release acq_rel")?;
    let output = if returns { line.output(access.element)?.0 } else { Register::SINK };
    let base = address(line, &mut access)?;
    let first = line.input(access.element)?;
    let second = if operation == "cas" { line.input(access.element)? } else { first };
    emit(line, access, base, &[output], &[first, second]);
    Ok(())
}

pub fn convert_address(line: &mut Line) -> Result {
    let from_generic = line.flag("to");
    let window = match line.required("global const shared local param")? {
        "shared" => SHARED,
        "local" => LOCAL,
        _ => 0,
    };
    let shift = if from_generic { window.wrapping_neg() } else { window };
    let ty = line.ty("u64")?;
    line.apply(ty, [ty], move |[address]| address.wrapping_add(shift))
}

pub fn fence(line: &mut Line) -> Result {
    if line.opcode == "fence" {
        line.flag("sc acq_rel");
    }
    line.required(if line.opcode == "fence" { SCOPES } else { "cta gl sys" })?;
    line.copy(Output(Register::SINK, Type::U64), Register::SINK);
    Ok(())
}
