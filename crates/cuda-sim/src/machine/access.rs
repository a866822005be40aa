//! Loads, stores and atomics, with their checks.

use super::Grid;
use super::block::BlockState;
use super::counts;
use super::warp::Warp;
use crate::error::{Result, fail};
use crate::memory::{self, GLOBAL, LOCAL, PARAM, SHARED};
use crate::program::{ALL_LANES, Access, AccessKind, Op, Registers, Row, WARP, lanes, lanes_where};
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
    let bases = warp.registers.get(op.inputs[0]);
    let addresses = Row::from_fn(|lane| {
        (bases[lane].wrapping_add(access.offset) & access.address_mask).wrapping_add(window)
    });

    // Lanes nearly always agree on the region, so this loop runs once.
    let mut remaining = mask;
    while remaining != 0 {
        let region = memory::region(addresses[remaining.trailing_zeros() as usize]);
        let lanes = remaining & lanes_where(|lane| memory::region(addresses[lane]) == region);
        let part = Part { access, op, addresses: &addresses, region, lanes };
        part.execute(warp, block, grid)?;
        remaining &= !lanes;
    }

    let (reads, polls) = match access.kind {
        AccessKind::Load => (true, access.strong),
        AccessKind::Store => (false, false),
        AccessKind::Atomic { polls, .. } => (false, polls),
    };
    let address = addresses[mask.trailing_zeros() as usize];
    let polled_again = polls && warp.polls.is_repeat(op.line, address);
    let visible = access.strong || address >= GLOBAL;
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
    addresses: &'a Row,
    region: u64,
    lanes: u32,
}

impl Part<'_> {
    fn execute(&self, warp: &mut Warp, block: &mut BlockState, grid: &mut Grid) -> Result {
        let Self { access, addresses, lanes, .. } = *self;
        let offsets = Row::from_fn(|lane| memory::offset(addresses[lane]) as u64);
        match (self.region, access.space) {
            (SHARED, None | Some(Space::Shared)) => {
                self.check(&offsets, block.shared.len(), "shared memory")?;
                let stored = |lane: usize| self.stores_same(&block.shared, &offsets, &warp.registers, lane);
                block.races.access(access, &offsets, warp.index, lanes, stored)?;
                if grid.measured {
                    grid.counts.bank_conflicts += counts::bank_conflicts(&offsets, lanes, access.bytes());
                }
                self.transfer(&mut block.shared, &offsets, &mut warp.registers);
            }
            (LOCAL, None | Some(Space::Local | Space::Param)) => {
                let frame = grid.launch.kernel.local_bytes;
                self.check(&offsets, frame, "local memory")?;
                let offsets = Row::from_fn(|lane| offsets[lane] + (lane * frame) as u64);
                self.transfer(&mut warp.local, &offsets, &mut warp.registers);
            }
            (PARAM, None | Some(Space::Param)) if matches!(access.kind, AccessKind::Load) => {
                self.check(&offsets, grid.launch.parameters.len(), "the parameters")?;
                self.transfer(&mut grid.launch.parameters.clone(), &offsets, &mut warp.registers);
            }
            (_, None | Some(Space::Global | Space::Const))
                if let Some(bytes) = grid.memory.allocation(self.region) =>
            {
                self.check(&offsets, bytes.len(), "an allocation")?;
                self.transfer(bytes, &offsets, &mut warp.registers);
                if grid.measured && access.space != Some(Space::Const) {
                    block.footprint.record(access.kind, addresses, lanes, &mut grid.counts);
                }
            }
            _ => {
                let lane = lanes.trailing_zeros() as usize;
                let (verb, address) = (access.kind.verb(), addresses[lane]);
                fail!(
                    IllegalAddress,
                    "out of bounds: lane {lane} {verb} {address:#x}, which is not valid memory of that kind"
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn check(&self, offsets: &Row, len: usize, what: &str) -> Result {
        let size = self.access.bytes() as u64;
        let is_outside = |lane: usize| offsets[lane] as i64 > len as i64 - size as i64;
        let faulty = self.lanes & lanes_where(|lane| is_outside(lane) | (offsets[lane] & (size - 1) != 0));
        let Some(lane) = lanes(faulty).next() else { return Ok(()) };
        let (verb, offset) = (self.access.kind.verb(), offsets[lane]);
        if is_outside(lane) {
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
            let cell = |lane: usize| offsets[lane] as usize / N + element;
            match access.kind {
                AccessKind::Load => {
                    let row = registers.get_mut(op.outputs[element]);
                    for_each(lanes, |lane| row[lane] = read(&cells[cell(lane)]));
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
fn for_each(mask: u32, action: impl FnMut(usize)) {
    if mask == ALL_LANES { (0..WARP).for_each(action) } else { lanes(mask).for_each(action) }
}
