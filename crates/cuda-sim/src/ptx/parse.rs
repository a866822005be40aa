//! A recursive-descent parser for the directives and statements that LLVM writes.

use super::tokens::Tokens;
use super::{Function, Instruction, LaunchBounds, Operand, Source, Space, Statement, Type, Variable};
use crate::error::Result;

pub fn parse(text: &str) -> Result<Source<'_>> {
    let tokens = &mut Tokens::new(text);
    tokens.expect(".version")?;
    tokens.name()?;
    tokens.expect(".target")?;
    let target = tokens.read("a target", |token| token.strip_prefix("sm_")?.parse().ok())?;
    tokens.expect(".address_size")?;
    tokens.expect("64")?;

    let mut source = Source { target, ..Source::default() };
    loop {
        match tokens.peek() {
            "" => return Ok(source),
            ".visible" | ".weak" | ".extern" => _ = tokens.take(),
            ".entry" | ".func" => source.functions.extend(function(tokens)?),
            _ => {
                source.variables.push(variable(tokens)?);
                tokens.expect(";")?;
            }
        }
    }
}

/// A definition, or `None` for a prototype.
fn function<'a>(tokens: &mut Tokens<'a>) -> Result<Option<Function<'a>>> {
    let is_kernel = tokens.take() == ".entry";
    let signature =
        |tokens: &mut Tokens<'a>| if tokens.eat("(") { list(tokens, ")", variable) } else { Ok(vec![]) };
    let results = signature(tokens)?;
    let name = tokens.name()?;
    let parameters = signature(tokens)?;
    let mut bounds = LaunchBounds::default();
    loop {
        if tokens.eat(".maxntid") {
            bounds.max_threads = Some(dimensions(tokens)?.iter().product());
        } else if tokens.eat(".reqntid") {
            bounds.block = Some(dimensions(tokens)?);
        } else if tokens.eat(".minnctapersm") || tokens.eat(".maxnreg") {
            tokens.number()?;
        } else if !tokens.eat(".noreturn") {
            break;
        }
    }
    if tokens.eat(";") {
        return Ok(None);
    }
    Ok(Some(Function { name, is_kernel, results, parameters, bounds, body: block(tokens)? }))
}

fn dimensions(tokens: &mut Tokens) -> Result<[u32; 3]> {
    let mut dimensions = [tokens.number()? as u32, 1, 1];
    for dimension in &mut dimensions[1..] {
        if tokens.eat(",") {
            *dimension = tokens.number()? as u32;
        }
    }
    Ok(dimensions)
}

/// Items between commas, up to and including `close`.
fn list<'a, T>(
    tokens: &mut Tokens<'a>,
    close: &str,
    item: impl Fn(&mut Tokens<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = Vec::new();
    while !tokens.eat(close) {
        if !items.is_empty() {
            tokens.expect(",")?;
        }
        items.push(item(tokens)?);
    }
    Ok(items)
}

fn ty(tokens: &mut Tokens) -> Result<Type> {
    tokens.read("a type", |token| Type::named(token.strip_prefix('.')?))
}

fn variable<'a>(tokens: &mut Tokens<'a>) -> Result<Variable<'a>> {
    let space = tokens.read("a state space", |token| Space::named(token.strip_prefix('.')?))?;
    let align = if tokens.eat(".align") { tokens.number()? as usize } else { 1 };
    let element = ty(tokens)?;
    // These describe what a pointer parameter points to, not the parameter.
    if tokens.eat(".ptr") {
        tokens.eat(".global");
        if tokens.eat(".align") {
            tokens.number()?;
        }
    }
    let name = tokens.name()?;
    let count = if !tokens.eat("[") {
        Some(1)
    } else if space == Space::Shared && tokens.eat("]") {
        None
    } else {
        let count = tokens.number()?;
        tokens.expect("]")?;
        Some(count as usize)
    };
    let initial = match tokens.eat("=").then(|| operand(tokens)).transpose()? {
        Some(Operand::List(values)) => values,
        value => value.into_iter().collect(),
    };
    let size = count.map(|count| count * element.bytes());
    Ok(Variable { name, space, element, align: align.max(element.bytes()), size, initial })
}

fn block<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Statement<'a>>> {
    tokens.expect("{")?;
    let mut statements = Vec::new();
    while !tokens.eat("}") {
        if tokens.peek() == "{" {
            statements.push(Statement::Block(block(tokens)?));
        } else if tokens.eat(".pragma") {
            list(tokens, ";", |tokens| Ok(tokens.take()))?;
        } else if tokens.eat(".reg") {
            let ty = ty(tokens)?;
            statements.extend(list(tokens, ";", |tokens| registers(tokens, ty))?);
        } else if tokens.peek().starts_with('.') {
            statements.push(Statement::Variable(variable(tokens)?));
            tokens.expect(";")?;
        } else {
            statements.push(label_or_instruction(tokens)?);
        }
    }
    Ok(statements)
}

fn registers<'a>(tokens: &mut Tokens<'a>, ty: Type) -> Result<Statement<'a>> {
    let name = tokens.name()?;
    let mut count = None;
    if tokens.eat("<") {
        count = Some(tokens.number()? as u32);
        tokens.expect(">")?;
    }
    Ok(Statement::Registers { name, count, ty })
}

fn label_or_instruction<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let line = tokens.line();
    let guard = tokens.eat("@").then(|| operand(tokens)).transpose()?;
    let name = tokens.name()?;
    Ok(if guard.is_some() || !tokens.eat(":") {
        Statement::Instruction(Instruction { line, guard, name, operands: list(tokens, ";", operand)? })
    } else if tokens.eat(".branchtargets") {
        Statement::BranchTargets(name, list(tokens, ";", Tokens::name)?)
    } else {
        Statement::Label(name)
    })
}

fn operand<'a>(tokens: &mut Tokens<'a>) -> Result<Operand<'a>> {
    if tokens.peek().starts_with(|first: char| first == '-' || first.is_ascii_digit()) {
        return tokens.number().map(Operand::Number);
    }
    for (open, close) in [("{", "}"), ("(", ")")] {
        if tokens.eat(open) {
            return list(tokens, close, operand).map(Operand::List);
        }
    }
    if tokens.eat("[") {
        let address = operand(tokens)?;
        tokens.expect("]")?;
        return Ok(Operand::Address(Box::new(address)));
    }
    if tokens.eat("!") {
        return tokens.name().map(Operand::Not);
    }
    let mut name = tokens.name()?;
    // The generic address of a global variable is its address.
    if name == "generic" && tokens.eat("(") {
        name = tokens.name()?;
        tokens.expect(")")?;
    }
    if tokens.eat("|") {
        return Ok(Operand::Pair(name, tokens.name()?));
    }
    let offset = if tokens.eat("+") || tokens.peek() == "-" { tokens.number()? } else { 0 };
    Ok(Operand::Name(name, offset))
}
