//! Brings single records to the host, to be described there.

use std::ops::Range;

use parparaw_kernels::stage::locate::Place;

use super::context::{Start, Symbols, origin};
use super::fetch::{Fetch, Fetched, Ticket};
use super::memory::Buffer;
use super::program::Program;
use crate::Result;
use crate::engine::{Stretch, Wanted};
use crate::format::Text;

/// The host's copies of some runs of records. Each has the comments that follow it, and a run from the first
/// record has those before it too.
pub(super) struct Stretches {
    fetched: Fetched,
    runs: Vec<Run>,
}

struct Run {
    bytes: Ticket<u8>,
    start: Start,
    record: u32,
    line: u32,
    last: bool,
}

/// The runs of records that hold what is wanted.
fn choose(symbols: &Symbols, narrowest: u32, wanted: Wanted<'_>) -> Result<Vec<Range<u32>>> {
    let records = || symbols.marked.records.read(0..symbols.records);
    let numbers: Vec<u32> = match wanted {
        Wanted::Records(numbers) => numbers.to_vec(),
        Wanted::All => return Ok(std::iter::once(0..symbols.records).collect()),
        Wanted::WidthOutside(least, most) => {
            let is_outside = |width: u32| !(least..=most).contains(&(width as usize));
            // Where all records have the table's width, none has to be looked at.
            let is_regular = u64::from(narrowest) * u64::from(symbols.records) == u64::from(symbols.fields);
            let records = if is_regular && !is_outside(narrowest) { Vec::new() } else { records()? };
            (0..)
                .zip(records)
                .filter(|(_, record)| is_outside(record.width()))
                .map(|(number, _)| number)
                .collect()
        }
        Wanted::LongerThan(most) => {
            let inner = records()?.into_iter().skip(1).map(|record| record.start);
            let bounds: Vec<_> =
                [symbols.marked.text.begin].into_iter().chain(inner).chain([symbols.cut.at]).collect();
            let long = (0..).zip(bounds.windows(2)).filter(|(_, run)| (run[1] - run[0]) as usize > most);
            long.map(|(number, _)| number).collect()
        }
    };
    Ok(numbers.chunk_by(|&a, &b| b <= a + 1).map(|run| run[0]..run[run.len() - 1] + 1).collect())
}

impl Stretches {
    /// No record has fewer fields than the `narrowest`.
    pub fn fetch(program: &Program, symbols: &Symbols, narrowest: u32, wanted: Wanted<'_>) -> Result<Self> {
        let (chosen, text, origin) =
            (choose(symbols, narrowest, wanted)?, symbols.marked.text, origin(&symbols.placed));
        let bounds: Vec<_> = chosen.iter().flat_map(|run| [run.start, run.end]).collect();
        let places = symbols.marked.locate(program, Some(&Buffer::upload(&program.device, &bounds)?))?;
        let (places, mut fetch) = (places.read(0..places.len())?, Fetch::default());
        let run = |(records, &[first, end]): (&Range<u32>, &[Place; 2])| {
            let (at, start, line) = match records.start {
                0 => (text.begin, symbols.start, 0),
                _ => (first.at, first.into(), first.lines),
            };
            let bytes = fetch.items(&symbols.placed.buffer, origin + at..origin + end.at);
            Run {
                bytes,
                start,
                record: records.start,
                line,
                last: text.last && records.end >= symbols.records,
            }
        };
        let runs = chosen.iter().zip(places.as_chunks().0).map(run).collect();
        Ok(Self { fetched: fetch.wait(&program.device)?, runs })
    }

    pub fn list(&self) -> Vec<Stretch<'_>> {
        let stretch =
            |&Run { ref bytes, start: Start { state, after_cr }, record, line, last }: &Run| Stretch {
                text: Text { bytes: &self.fetched[bytes], state, after_cr, last },
                record,
                line: line.into(),
            };
        self.runs.iter().map(stretch).collect()
    }
}
