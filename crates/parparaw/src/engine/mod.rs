//! The engines, and what they share. An engine runs a [`Plan`] over partitions and reports what it met.

mod fault;
mod part;

use std::sync::Arc;

pub(crate) use fault::{Fault, Misfit, Problem};
pub(crate) use part::{Draft, Parsed, Part, Partition, Selection};

use crate::input::Body;
use crate::plan::Plan;
use crate::{Note, Result, Stats};

/// A body's parts, in order. Nothing after an error or a fatal fault is looked at, and dropping it stops
/// the work.
pub(crate) type Parts = Box<dyn Iterator<Item = Result<Part>> + Send>;

/// An engine with its settings, and the buffers that it reuses from pass to pass.
pub(crate) trait Backend: Send + Sync {
    /// Starts a pass. The parts of an earlier one have been dropped.
    fn run(&self, plan: Arc<Plan>, body: Body) -> Result<Parts>;

    /// Fills in the engine's own figures, and adds its notes.
    fn report(&self, stats: &mut Stats, notes: &mut Vec<Note>);
}
