//! What a pass gives an engine to do, and what comes back.

use std::sync::Arc;

use super::{Part, Piece};
use crate::Result;
use crate::detect::Layout;
use crate::input::{Body, Numbering};
use crate::plan::Planner;
use crate::ranges::Ranges;

/// One pass over some inputs.
pub(crate) struct Work {
    pub lanes: Vec<Lane>,
    pub planner: Planner,
    /// Every row stays in memory, so one costs no more for being early.
    pub keeps_all: bool,
}

/// Sections that are read one after another: those of one input, or of several small ones. Lanes are read
/// side by side.
pub(crate) struct Lane {
    pub tasks: Box<dyn Tasks>,
    /// Its bytes, where all of them are stored as text.
    pub len: Option<u64>,
    /// A read may take any time, and may wait for the lanes before this one to be read.
    pub may_block: bool,
}

pub(crate) trait Tasks: Send {
    /// Opens the next section, given what the last one held. An error ends the lane.
    fn next(&mut self, last: Counts) -> Result<Option<Task>>;
}

/// What some partitions hold.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub bytes: u64,
    /// All records, also those left out.
    pub records: u64,
    pub rows: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.bytes += other.bytes;
        self.records += other.records;
        self.rows += other.rows;
    }
}

/// One section to parse. It ends early at its limit, and at a fatal fault.
pub(crate) struct Task {
    pub heading: Heading,
    pub body: Body,
    /// The records to leave out unchecked.
    pub dropped: Ranges,
    /// The most rows.
    pub limit: Option<u64>,
}

/// Which section it is.
pub(crate) struct Heading {
    /// The position of its input in the job, and its own in that input.
    pub input: usize,
    pub section: usize,
    pub layout: Arc<Layout>,
    /// The most fields that its rows are known to have, or 0 for those of the layout.
    pub width: usize,
    pub numbering: Numbering,
}

pub(crate) enum Event {
    /// A section starts.
    Section(Heading),
    /// What its next partition holds.
    Part(Part),
    /// The rows of the parts since the last piece. Those of a part with a fatal fault never come.
    Piece(Piece),
    /// Nothing has come for a while, and the caller has a chance to stop.
    Waiting,
}

/// The events of a pass in the order of the inputs. Dropping them stops the work.
pub(crate) type Events = Box<dyn Iterator<Item = Result<Event>> + Send>;
