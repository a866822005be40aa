//! Branches, calls and guards.

use super::builder::Symbol;
use super::line::Line;
use crate::error::{Result, fail};
use crate::program::Action;
use crate::ptx::{Operand, Type};

/// Decodes `@p instruction` as a branch around the instruction, so that no operation needs a guard.
pub fn guarded(line: &mut Line, guard: &Operand) -> Result {
    let (predicate, negated) = match *guard {
        Operand::Not(name) => (line.input_of(&Operand::Name(name, 0), Type::PRED)?, true),
        _ => (line.input_of(guard, Type::PRED)?, false),
    };
    let is_branch = line.opcode == "bra";
    let taken = if is_branch { target(line)? } else { line.builder.new_block() };
    let next = line.builder.new_block();
    let successors = if negated { vec![taken, next] } else { vec![next, taken] };
    line.builder.end_block(Action::Branch([0; 2]), &[predicate], successors);
    if !is_branch {
        line.builder.resume(taken);
        super::instruction(line)?;
        line.builder.jump(next);
    }
    line.builder.resume(next);
    Ok(())
}

fn target(line: &mut Line) -> Result<usize> {
    line.flag("uni");
    let label = line.name()?;
    line.builder.label(label)
}

pub fn transfer(line: &mut Line) -> Result {
    match (line.opcode, line.builder.return_block()) {
        ("bra", _) => {
            let target = target(line)?;
            line.builder.jump(target);
        }
        ("brx", _) => switch(line)?,
        ("call", _) => call(line)?,
        ("ret", Some(caller)) => line.builder.jump(caller),
        ("trap", _) => line.builder.end_block(Action::Trap, &[], vec![]),
        _ => line.builder.end_block(Action::Exit, &[], vec![]),
    }
    Ok(())
}

fn switch(line: &mut Line) -> Result {
    line.required("idx")?;
    line.flag("uni");
    let (index, list) = (line.input(Type::U32)?, line.name()?);
    let Symbol::BranchTargets(labels) = line.builder.symbol(list)? else {
        fail!(InvalidPtx, "`{list}` is not a list of branch targets");
    };
    let successors = labels.iter().map(|label| line.builder.label(label)).collect::<Result<_>>()?;
    line.builder.end_block(Action::Switch(vec![0; labels.len()].into()), &[index], successors);
    Ok(())
}

fn call(line: &mut Line) -> Result {
    line.flag("uni");
    let mut arguments = parameter_list(line)?;
    let function = line.name()?;
    arguments.extend(parameter_list(line)?);
    let entry = line.builder.new_block();
    line.builder.fall_into(entry);
    line.builder.call(function, arguments)
}

fn parameter_list<'a>(line: &mut Line<'a, '_>) -> Result<Vec<Symbol<'a>>> {
    let Some(Operand::List(names)) = line.peek() else { return Ok(Vec::new()) };
    line.operand()?;
    let symbol = |operand: &Operand| match operand {
        Operand::Name(name, 0) => line.builder.symbol(name),
        _ => fail!(InvalidPtx, "expected a parameter"),
    };
    names.iter().map(symbol).collect()
}
