//! Loads, stores and atomics, with their checks.

use super::Grid;
use super::block::BlockState;
use super::counts;
use super::warp::Warp;
use crate::error::{Result, fail};
use crate::memory::{self, GLOBAL, LOCAL, PARAM, SHARED};
use crate::program::{ALL_LANES, Access, AccessKind, Op, Registers, Row, WARP, lanes, lanes_where, union};
use crate::ptx::Space;

/// What the scheduler needs to know about an access.
#[derive(Default)]
pub struct Effect {
    /// The warp is reading a flag that it has read before.
    pub polled_again: bool,
    /// The warp wrote something for other threads to see.
    pub published: bool,
}

/// A little-endian number of up to eight bytes.
#[inline(always)]
pub fn read(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}

#[inline(never)]
pub fn execute(
    access: &Access,
    op: &Op,
    mask: u32,
    warp: &mut Warp,
    block: &mut BlockState,
    grid: &mut Grid,
) -> Result<Effect> {
    let window = match access.space {
        Some(Space::Shared) => SHARED,
        Some(Space::Local) => LOCAL,
        _ => 0,
    };
    let Access { offset, address_mask, .. } = *access;
    let address = move |base: u64| (base.wrapping_add(offset) & address_mask).wrapping_add(window);
    let leader = address(warp.registers.get(op.inputs[0])[mask.trailing_zeros() as usize]);

    // Lanes nearly always agree on the region, so this loop runs once.
    let mut remaining = mask;
    while remaining != 0 {
        let bases = warp.registers.get(op.inputs[0]);
        let first = address(bases[remaining.trailing_zeros() as usize]);
        let region = memory::region(first);
        let mut offsets = Row::from_fn(|lane| address(bases[lane]) ^ region);
        // With a valid offset in the other lanes, most checks need no mask.
        offsets.fill_inactive(remaining, first ^ region);
        let mut lanes = remaining;
        if memory::region(union(|lane| offsets[lane])) != 0 {
            lanes &= lanes_where(|lane| memory::region(offsets[lane]) == 0);
            offsets.fill_inactive(lanes, first ^ region);
        }
        Part { access, op, offsets: &offsets, region, lanes }.execute(warp, block, grid)?;
        remaining &= !lanes;
    }

    let (reads, polls) = match access.kind {
        AccessKind::Load => (true, access.strong),
        AccessKind::Store => (false, false),
        AccessKind::Atomic { polls, .. } => (false, polls),
    };
    let polled_again = polls && warp.polls.is_repeat(op.line, leader);
    let visible = access.strong || leader >= GLOBAL;
    match (visible && !polled_again, reads) {
        (true, true) => grid.watchdog.work(),
        (true, false) => grid.watchdog.progress(),
        (false, _) => {}
    }
    Ok(Effect { polled_again, published: access.strong && !reads })
}

/// The lanes of an access that fall in one region.
struct Part<'a> {
    access: &'a Access,
    op: &'a Op,
    offsets: &'a Row,
    region: u64,
    lanes: u32,
}

impl Part<'_> {
    fn execute(&self, warp: &mut Warp, block: &mut BlockState, grid: &mut Grid) -> Result {
        let Self { access, offsets, region, lanes, .. } = *self;
        match (region, access.space) {
            (SHARED, None | Some(Space::Shared)) => {
                self.check(block.shared.len(), "shared memory")?;
                let stored = |lane: usize| self.stores_same(&block.shared, offsets, &warp.registers, lane);
                block.races.access(access, offsets, warp.index, lanes, stored)?;
                if grid.measured {
                    grid.counts.bank_conflicts += counts::bank_conflicts(offsets, lanes, access.bytes());
                }
                self.transfer(&mut block.shared, offsets, &mut warp.registers);
            }
            (LOCAL, None | Some(Space::Local | Space::Param)) => {
                let frame = grid.launch.kernel.local_bytes;
                self.check(frame, "local memory")?;
                let in_warp = Row::from_fn(|lane| offsets[lane] + (lane * frame) as u64);
                self.transfer(&mut warp.local, &in_warp, &mut warp.registers);
            }
            (PARAM, None | Some(Space::Param)) if matches!(access.kind, AccessKind::Load) => {
                self.check(grid.launch.parameters.len(), "the parameters")?;
                self.transfer(&mut grid.launch.parameters.clone(), offsets, &mut warp.registers);
            }
            (_, None | Some(Space::Global | Space::Const))
                if let Some(bytes) = grid.memory.allocation(region) =>
            {
                self.check(bytes.len(), "an allocation")?;
                self.transfer(bytes, offsets, &mut warp.registers);
                if grid.measured && access.space != Some(Space::Const) {
                    block.footprint.record(access.kind, region, offsets, lanes, &mut grid.counts);
                    let bytes = u64::from(lanes.count_ones()) * access.bytes() as u64;
                    grid.memory.note_access(region, !matches!(access.kind, AccessKind::Load), bytes);
                }
            }
            _ => {
                let lane = lanes.trailing_zeros() as usize;
                let (verb, address) = (access.kind.verb(), region + offsets[lane]);
                fail!(
                    IllegalAddress,
                    "out of bounds: lane {lane} {verb} {address:#x}, which is not valid memory of that kind"
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn check(&self, len: usize, what: &str) -> Result {
        let (offsets, size) = (self.offsets, self.access.bytes() as u64);
        // The room left after an access is negative if it is out of bounds.
        let last = (len as u64).wrapping_sub(size);
        let faults = |lane: usize| last.wrapping_sub(offsets[lane]) >> 63 | offsets[lane] & (size - 1);
        if union(faults) == 0 {
            return Ok(());
        }
        let lane = lanes(self.lanes).find(|&lane| faults(lane) != 0).unwrap_or_default();
        let (verb, offset) = (self.access.kind.verb(), offsets[lane]);
        if offset + size > len as u64 {
            fail!(
                IllegalAddress,
                "out of bounds: lane {lane} {verb} {size} bytes at offset {offset} of {what} of {len} bytes"
            );
        }
        fail!(MisalignedAddress, "misaligned: lane {lane} {verb} {size} bytes at offset {offset} of {what}")
    }

    /// Whether a lane's store would leave memory as it is, once the lanes below it have stored.
    fn stores_same(&self, bytes: &[u8], offsets: &Row, registers: &Registers, lane: usize) -> bool {
        let element = self.access.element;
        let twin = lanes(self.lanes)
            .take_while(|&other| other < lane)
            .find(|&other| offsets[other] == offsets[lane]);
        (0..self.access.count).all(|index| {
            let values = registers.get(self.op.inputs[1 + index]);
            let in_memory = &bytes[offsets[lane] as usize + index * element.bytes()..][..element.bytes()];
            (twin.map_or(read(in_memory), |twin| values[twin]) ^ values[lane]) & element.mask() == 0
        })
    }

    #[inline(never)]
    fn transfer(&self, bytes: &mut [u8], offsets: &Row, registers: &mut Registers) {
        match self.access.element.bits {
            8 => self.transfer_sized::<1>(bytes, offsets, registers),
            16 => self.transfer_sized::<2>(bytes, offsets, registers),
            32 => self.transfer_sized::<4>(bytes, offsets, registers),
            _ => self.transfer_sized::<8>(bytes, offsets, registers),
        }
    }

    #[inline(always)]
    fn transfer_sized<const N: usize>(&self, bytes: &mut [u8], offsets: &Row, registers: &mut Registers) {
        let Self { access, op, lanes, .. } = *self;
        let (cells, _) = bytes.as_chunks_mut::<N>();
        let encode = |value: u64| std::array::from_fn(|byte| value.to_le_bytes()[byte]);
        for element in 0..access.count {
            let cell = move |lane: usize| offsets[lane] as usize / N + element;
            match access.kind {
                AccessKind::Load => {
                    let row = registers.get_mut(op.outputs[element]);
                    let (values, cells) = (&mut **row, &*cells);
                    for_each(lanes, move |lane| values[lane] = read(&cells[cell(lane)]));
                    if access.element.sign() != 0 {
                        for_each(lanes, |lane| {
                            row[lane] = access.element.extend(row[lane]) & access.output_mask
                        });
                    }
                }
                AccessKind::Store => {
                    let row = registers.get(op.inputs[1 + element]);
                    for_each(lanes, |lane| cells[cell(lane)] = encode(row[lane]));
                }
                AccessKind::Atomic { update, .. } => for_each(lanes, |lane| {
                    let old = read(&cells[cell(lane)]);
                    let [b, c] = [op.inputs[1], op.inputs[2]].map(|input| registers.get(input)[lane]);
                    cells[cell(lane)] = encode(update(access.element, [old, b, c]));
                    registers.get_mut(op.outputs[0])[lane] = old;
                }),
            }
        }
    }
}

#[inline(always)]
fn for_each(mask: u32, mut action: impl FnMut(usize)) {
    if mask == ALL_LANES {
        for lane in 0..WARP {
            action(lane);
        }
    } else {
        lanes(mask).for_each(action)
    }
}
