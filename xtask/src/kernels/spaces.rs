//! Gives each access in the PTX its state space, for either compiler.
//!
//! Rust has one kind of pointer, so both emit generic accesses, for which the GPU works out the space each
//! time, from a 64-bit address. Every shared address in a kernel stems from a `cvta.shared`, and none is
//! ever stored. So it is enough to follow those through the arithmetic, whatever the order of the code.

use std::collections::HashMap;

/// How many times the start of shared memory has been added into a value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Share {
    Times(i8),
    /// That differs from one path to another, or went through arithmetic that hides it.
    Mixed,
}

use Share::{Mixed, Times};

impl Share {
    fn either(self, other: Self) -> Self {
        if self == other { self } else { Mixed }
    }

    fn plus(self, other: Self, sign: i8) -> Self {
        match (self, other) {
            (Times(a), Times(b)) if (a + sign * b).abs() < 4 => Times(a + sign * b),
            _ => Mixed,
        }
    }
}

struct Instruction<'a> {
    /// With its modifiers.
    opcode: &'a str,
    operands: Vec<&'a str>,
}

impl<'a> Instruction<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let mut words = line.split([' ', '\t', ',', ';', '{', '}', '|']).filter(|word| !word.is_empty());
        let opcode = words.find(|word| !word.starts_with('@'))?;
        opcode
            .starts_with(|first: char| first.is_ascii_lowercase())
            .then(|| Self { opcode, operands: words.collect() })
    }

    fn name(&self) -> &'a str {
        self.opcode.split('.').next().unwrap_or_default()
    }

    /// The register or the variable that it accesses memory through, if it names no space.
    fn generic_base(&self) -> Option<&'a str> {
        let is_space = |word| matches!(word, "global" | "shared" | "local" | "const" | "param");
        if !matches!(self.name(), "ld" | "st" | "atom" | "red") || self.opcode.split('.').any(is_space) {
            return None;
        }
        self.operands.iter().find_map(|operand| operand.strip_prefix('[')?.split(['+', ']']).next())
    }
}

/// The share of each register. One that is missing has not been reached yet.
#[derive(Default)]
struct Shares<'a>(HashMap<&'a str, Share>);

impl<'a> Shares<'a> {
    fn of(code: &[Instruction<'a>]) -> Self {
        let (mut shares, mut changed) = (Self::default(), true);
        while std::mem::take(&mut changed) {
            for instruction in code {
                let Some((results, share)) = shares.results(instruction) else { continue };
                for &result in results {
                    let share = shares.0.get(result).map_or(share, |known| known.either(share));
                    changed |= shares.0.insert(result, share) != Some(share);
                }
            }
        }
        shares
    }

    fn get(&self, operand: &str) -> Option<Share> {
        if operand.starts_with("%rd") { self.0.get(operand).copied() } else { Some(Times(0)) }
    }

    /// The registers that an instruction writes, and their share once that of its inputs is known.
    fn results<'i>(&self, instruction: &'i Instruction<'a>) -> Option<(&'i [&'a str], Share)> {
        let (operands, opcode) = (&instruction.operands[..], instruction.opcode);
        let input = |position: usize| self.get(operands.get(position)?);
        let all_plain = |inputs: &[&str]| {
            let shares: Option<Vec<_>> = inputs.iter().map(|input| self.get(input)).collect();
            Some(shares?.into_iter().fold(Times(0), Share::either))
        };
        let share = match instruction.name() {
            "st" | "red" | "bra" | "bar" | "ret" | "setp" | "nanosleep" | "call" => return None,
            "ld" | "atom" => {
                let results = operands.iter().take_while(|operand| !operand.starts_with('[')).count();
                return Some((&operands[..results], Times(0)));
            }
            // No address fits in a narrower register.
            _ if !operands.first()?.starts_with("%rd") => Times(0),
            "cvta" if opcode.starts_with("cvta.shared") => Times(1),
            "cvta" if !opcode.contains("global") => Mixed,
            "mov" if operands.len() > 2 => Times(0),
            "mov" => input(1)?,
            "add" | "or" => input(1)?.plus(input(2)?, 1),
            "sub" => input(1)?.plus(input(2)?, -1),
            "neg" | "not" => Times(0).plus(input(1)?, -1),
            "mad" => all_plain(&operands[1..3])?.plus(input(3)?, 1),
            "selp" => [input(1), input(2)].into_iter().flatten().reduce(Share::either)?,
            _ => all_plain(operands.get(1..)?)?,
        };
        Some((operands.get(..1)?, share))
    }
}

/// `opcode` with a space, which follows any ordering and scope.
fn in_space(opcode: &str, space: &str) -> String {
    let comes_first = |word: &&str| {
        [
            "ld", "st", "atom", "red", "volatile", "relaxed", "acquire", "release", "acq_rel", "cta", "gpu",
            "sys",
        ]
        .contains(word)
    };
    let mut words: Vec<_> = opcode.split('.').collect();
    words.insert(words.iter().copied().take_while(comes_first).count(), space);
    words.join(".")
}

fn resolve_entry(entry: &str) -> String {
    let code: Vec<_> = entry.lines().filter_map(Instruction::parse).collect();
    if code.iter().any(|instruction| instruction.name() == "call") {
        return entry.into();
    }
    let shares = Shares::of(&code);
    let share = |base: &str| if base.starts_with('%') { shares.get(base).unwrap_or(Mixed) } else { Mixed };
    // An offset into shared memory may be zero, so it must not be tested for null.
    let needs_generic =
        |instruction: &Instruction<'_>| match (instruction.generic_base(), &instruction.operands[..]) {
            (Some(base), _) => !matches!(share(base), Times(0 | 1)),
            (None, [_, a, b, ..]) if instruction.name() == "setp" => shares.get(a) != shares.get(b),
            (None, _) => instruction.opcode.starts_with("cvta.to.shared") || instruction.name() == "isspacep",
        };
    let stays_generic = code.iter().any(needs_generic);

    let resolve = |line: &str| {
        let Some(instruction) = Instruction::parse(line) else { return line.to_owned() };
        let spaced = |space| line.replacen(instruction.opcode, &in_space(instruction.opcode, space), 1);
        match instruction.generic_base().map(|base| (base, share(base))) {
            Some((_, Times(0))) => spaced("global"),
            Some((base, Times(1))) if stays_generic => {
                let access = spaced("shared").replacen(&format!("[{base}"), "[%offset", 1);
                format!("\t{{\n\t.reg .b64 %offset;\n\tcvta.to.shared.u64 %offset, {base};\n{access}\t}}\n")
            }
            Some((_, Times(1))) => spaced("shared"),
            None if !stays_generic => line.replacen("cvta.shared.u64", "mov.u64", 1),
            _ => line.to_owned(),
        }
    };
    entry.split_inclusive('\n').map(resolve).collect()
}

/// The module with a space on each access whose address can only be shared, or only global.
pub fn resolve(ptx: &str) -> String {
    let mut rest = ptx;
    let mut resolved = String::new();
    while let Some(start) = rest.find(".entry ") {
        // A body ends at the last brace before the next thing that the module declares.
        let next = ["\n.visible ", "\n.entry ", "\n.func", "\n.weak "]
            .iter()
            .filter_map(|word| rest[start..].find(word))
            .min();
        let end = next.map_or(rest.len(), |next| start + next + 1);
        resolved += &rest[..start];
        resolved += &resolve_entry(&rest[start..end]);
        rest = &rest[end..];
    }
    resolved + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = ".visible .entry k(\n)\n{\nld.param.b64 %rd1, [p];\ncvta.shared.u64 %rd2, arena;\n";

    fn resolved(body: &str) -> String {
        resolve(&format!("{START}{body}}}\n"))
    }

    #[test]
    fn an_address_keeps_its_space_through_arithmetic_and_loops() {
        let ptx = resolved(
            "mov.b64 %rd3, %rd2;\n$L1:\nst.b8 [%rd3+-8], 1;\nadd.s64 %rd3, %rd3, 4;\n@%p1 bra $L1;\n\
             sub.s64 %rd4, %rd3, %rd2;\nadd.s64 %rd5, %rd1, %rd4;\nld.acquire.gpu.u32 %r1, [%rd5];\n",
        );
        for line in
            ["mov.u64 %rd2, arena;", "st.shared.b8 [%rd3+-8], 1;", "ld.acquire.gpu.global.u32 %r1, [%rd5];"]
        {
            assert!(ptx.contains(line), "{line} is not in {ptx}");
        }
    }

    #[test]
    fn an_address_that_may_be_in_either_space_stays_generic() {
        let ptx = resolved("selp.b64 %rd3, %rd1, %rd2, %p1;\nld.b8 %rs1, [%rd3];\nst.b8 [%rd2+1], %rs1;\n");
        for line in [
            "cvta.shared.u64 %rd2",
            "ld.b8 %rs1, [%rd3];",
            "cvta.to.shared.u64 %offset, %rd2;\nst.shared.b8 [%offset+1]",
        ] {
            assert!(ptx.contains(line), "{line} is not in {ptx}");
        }
    }
}
