//! The text of the records that start in a range: its first bytes may belong to an earlier range's record,
//! and its last record may end far past it.

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use parparaw_kernels::paper::transition_table::emit;
use parparaw_simd::Scanner;

use super::summary::{BLOCK, Outcome, Place};
use crate::format::{Machine, Text};

/// The text that is read at a time in search of one record end.
const SEARCH_BLOCK: u64 = 16 << 10;

pub(super) struct Records {
    machine: Machine,
    scanner: Arc<Scanner>,
    /// The range's text, until it has been read, and all that follows it.
    own: Option<Box<dyn Read + Send>>,
    beyond: Box<dyn Read + Send>,
    /// Text that is ready, and where it leaves the machine.
    block: Cursor<Vec<u8>>,
    outcome: Outcome,
}

impl Records {
    /// `place` is the one before the range. Also returns the place before its first record.
    pub fn new(
        (machine, scanner): (Machine, Arc<Scanner>),
        mut own: Box<dyn Read + Send>,
        beyond: Box<dyn Read + Send>,
        mut place: Place,
    ) -> io::Result<(Self, Place)> {
        let mut block = Vec::new();
        while !place.outcome.between_records && own.by_ref().take(SEARCH_BLOCK).read_to_end(&mut block)? > 0 {
            let passed = to_record_end(&machine, &block, &mut place.outcome);
            place.lines += Text { after_cr: place.after_cr, ..Text::new(&block, false) }.lines_in(0..passed);
            place.after_cr = block[passed - 1] == b'\r';
            block.drain(..passed);
        }
        if !place.outcome.between_records {
            // One record covers the whole range, and it is an earlier range's.
            place.outcome =
                Outcome { state: parparaw_kernels::paper::transition_table::START, between_records: true };
        }
        let own = Some(Box::new(Cursor::new(block).chain(own)) as Box<dyn Read + Send>);
        Ok((Self { machine, scanner, own, beyond, block: Cursor::default(), outcome: place.outcome }, place))
    }

    /// Reads the next block, which is empty at the end.
    fn refill(&mut self) -> io::Result<()> {
        self.block.set_position(0);
        let block = self.block.get_mut();
        block.clear();
        if let Some(own) = &mut self.own {
            own.take(BLOCK).read_to_end(block)?;
            if let Some((last, before)) = block.split_last() {
                let state = self.outcome.state;
                self.outcome.state = self.scanner.transition_vector(before, Some(state)).apply(state);
                to_record_end(&self.machine, &[*last], &mut self.outcome);
                return Ok(());
            }
            self.own = None;
        }
        if !self.outcome.between_records {
            self.beyond.by_ref().take(SEARCH_BLOCK).read_to_end(block)?;
            let passed = to_record_end(&self.machine, block, &mut self.outcome);
            block.truncate(passed);
        }
        Ok(())
    }
}

/// Steps through the first record end in `bytes`, or through all, and returns how many that were.
fn to_record_end(machine: &Machine, bytes: &[u8], outcome: &mut Outcome) -> usize {
    let ends_record = |&symbol: &u8| {
        let transition = machine.step(outcome.state, symbol);
        *outcome =
            Outcome { state: transition.next, between_records: transition.emit & emit::RECORD_END != 0 };
        outcome.between_records
    };
    bytes.iter().position(ends_record).map_or(bytes.len(), |end| end + 1)
}

impl Read for Records {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            self.refill()?;
        }
        self.block.read(buffer)
    }
}
