//! Shuffles, votes and matches among the lanes of a warp.

use crate::error::{Result, fail};
use crate::program::{
    Collective, Op, Register, Registers, Row, Shuffle, Vote, WARP, lanes, lanes_where, union,
};

/// All the lanes that the member masks of the executing lanes name.
pub fn members(masks: &Row, executing: u32) -> Result<u32> {
    let first = masks[executing.trailing_zeros() as usize];
    if executing & !(first as u32) == 0 && union(|lane| masks[lane] ^ first) == 0 {
        return Ok(first as u32);
    }
    let mut members = 0;
    for lane in lanes(executing) {
        let mask = masks[lane] as u32;
        if mask >> lane & 1 == 0 {
            fail!(LaunchFailed, "lane {lane} is absent from its own member mask {mask:#010x}");
        }
        if let Some(other) = lanes(mask & executing).find(|&other| masks[other] != masks[lane]) {
            fail!(LaunchFailed, "lanes {lane} and {other} disagree about the member mask");
        }
        members |= mask;
    }
    Ok(members)
}

pub fn execute(kind: Collective, op: &Op, executing: u32, registers: &mut Registers) -> Result {
    let [masks, values, b, c, _] = op.inputs.map(|input| registers.get(input));
    let present = |lane: usize| masks[lane] & u64::from(executing);
    let equal = |lane: usize| u64::from(lanes_where(|other| values[other] == values[lane])) & present(lane);
    let mut flags = Row::splat(0);
    let results = match kind {
        Collective::Sync => return Ok(()),
        Collective::Shuffle(mode) => {
            let sources = Row::from_fn(|lane| source_lane(mode, lane as i64, b[lane] as i64, c[lane] as i64));
            if op.outputs[1] != Register::SINK {
                flags = Row::from_fn(|lane| (sources[lane] < WARP as u64).into());
            }
            let sources = Row::from_fn(|lane| sources[lane] % WARP as u64);
            if let Some(lane) =
                lanes(executing & lanes_where(|lane| present(lane) >> sources[lane] & 1 == 0)).next()
            {
                fail!(LaunchFailed, "lane {lane} shuffles from absent lane {}", sources[lane]);
            }
            Row::from_fn(|lane| values[sources[lane] as usize % WARP])
        }
        Collective::Vote(mode) => {
            let truth = u64::from(values.truth());
            Row::from_fn(|lane| {
                let ayes = truth & present(lane);
                match mode {
                    Vote::All => (ayes == present(lane)).into(),
                    Vote::Any => (ayes != 0).into(),
                    Vote::Uniform => (ayes == 0 || ayes == present(lane)).into(),
                    Vote::Ballot => ayes,
                }
            })
        }
        Collective::MatchAny => Row::from_fn(equal),
        Collective::MatchAll => {
            flags = Row::from_fn(|lane| (equal(lane) == present(lane)).into());
            Row::from_fn(|lane| flags[lane] * present(lane))
        }
    };
    registers.set(op.outputs[0], &results, executing);
    if op.outputs[1] != Register::SINK {
        registers.set(op.outputs[1], &flags, executing);
    }
    Ok(())
}

/// The lane that `shfl` reads, or if that is out of range `lane + 32`. `c` packs a segment mask above a clamp.
#[inline(always)]
fn source_lane(mode: Shuffle, lane: i64, b: i64, c: i64) -> u64 {
    let (b, clamp, segment) = (b & 31, c & 31, c >> 8 & 31);
    let bound = lane & segment | clamp & !segment;
    let source = match mode {
        Shuffle::Up => lane - b,
        Shuffle::Down => lane + b,
        Shuffle::Butterfly => lane ^ b,
        Shuffle::Index => lane & segment | b & !segment,
    };
    let in_range = if matches!(mode, Shuffle::Up) { source >= bound } else { source <= bound };
    (if in_range { source } else { lane + WARP as i64 }) as u64
}
