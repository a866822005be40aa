//! Instructions by which threads cooperate.

use super::line::{Line, Output};
use crate::error::{Result, fail};
use crate::program::{Action, Collective, Reduction, Register, Shuffle, Special, Vote};
use crate::ptx::Type;

const U32: Type = Type::U32;

/// Emits a collective, whose last operand is the member mask.
fn collective(line: &mut Line, collective: Collective, outputs: &[Register], inputs: &[Register]) -> Result {
    line.required("sync")?;
    let members = line.input(U32)?;
    line.builder.emit(Action::Collective(collective), outputs, &[&[members], inputs].concat());
    Ok(())
}

pub fn shuffle(line: &mut Line) -> Result {
    let mode = match line.required("up down bfly idx")? {
        "up" => Shuffle::Up,
        "down" => Shuffle::Down,
        "bfly" => Shuffle::Butterfly,
        _ => Shuffle::Index,
    };
    let ty = line.ty("b32")?;
    let (outputs, inputs) = (line.output_pair(ty)?, line.inputs([ty; 3])?);
    collective(line, Collective::Shuffle(mode), &outputs, &inputs)
}

pub fn vote(line: &mut Line) -> Result {
    let (mode, ty) = match line.required("all any uni ballot")? {
        "all" => (Vote::All, "pred"),
        "any" => (Vote::Any, "pred"),
        "uni" => (Vote::Uniform, "pred"),
        _ => (Vote::Ballot, "b32"),
    };
    let ty = line.ty(ty)?;
    let (output, input) = (line.output(ty)?, line.input(Type::PRED)?);
    collective(line, Collective::Vote(mode), &[output.0], &[input])
}

pub fn match_values(line: &mut Line) -> Result {
    let mode = if line.required("any all")? == "any" { Collective::MatchAny } else { Collective::MatchAll };
    let ty = line.ty("b32 b64")?;
    let (outputs, input) = (line.output_pair(U32)?, line.input(ty)?);
    collective(line, mode, &outputs, &[input])
}

pub fn active_mask(line: &mut Line) -> Result {
    let ty = line.ty("b32")?;
    let output = line.output(ty)?;
    line.builder.emit(Action::Special(Special::ActiveMask), &[output.0], &[]);
    Ok(())
}

pub fn barrier(line: &mut Line) -> Result {
    if line.opcode == "bar" && line.flag("warp") {
        return collective(line, Collective::Sync, &[], &[]);
    }
    line.flag("cta");
    line.flag("aligned");
    if line.required("sync red")? == "sync" {
        barrier_number(line)?;
        line.builder.emit(Action::Barrier(None), &[], &[]);
        return Ok(());
    }
    let (reduction, ty) = match line.required("popc and or")? {
        "popc" => (Reduction::Count, "u32"),
        "and" => (Reduction::And, "pred"),
        _ => (Reduction::Or, "pred"),
    };
    let ty = line.ty(ty)?;
    let output = line.output(ty)?;
    barrier_number(line)?;
    let input = line.input(Type::PRED)?;
    line.builder.emit(Action::Barrier(Some(reduction)), &[output.0], &[input]);
    Ok(())
}

/// The number makes no difference, since a whole block must meet at one instruction.
fn barrier_number(line: &mut Line) -> Result {
    if line.immediate()? > 15 {
        fail!(InvalidPtx, "a block has 16 barriers");
    }
    Ok(())
}

/// A sleep may be as short as no time at all.
pub fn sleep(line: &mut Line) -> Result {
    let ty = line.ty("u32")?;
    let duration = line.input(ty)?;
    line.copy(Output(Register::SINK, ty), duration);
    Ok(())
}
