//! Takes the sections of a pass through the device, one after another.

use std::collections::VecDeque;

use super::Cuda;
use super::pipeline::Pipeline;
use crate::Result;
use crate::engine::{Counts, Event, Lane, Piece, Task, Work};
use crate::plan::Planner;

pub(super) struct Lanes {
    engine: Cuda,
    lanes: VecDeque<Lane>,
    planner: Planner,
    pipeline: Option<Pipeline>,
    /// What the section has held so far.
    counts: Counts,
    /// The rows of the part that was given last.
    piece: Option<Piece>,
}

impl Lanes {
    pub fn new(engine: Cuda, Work { lanes, planner, .. }: Work) -> Self {
        Self { engine, lanes: lanes.into(), planner, pipeline: None, counts: Counts::default(), piece: None }
    }

    fn advance(&mut self) -> Result<Option<Event>> {
        if let Some(piece) = self.piece.take() {
            return Ok(Some(Event::Piece(piece)));
        }
        if let Some(part) = self.pipeline.as_mut().and_then(|pipeline| pipeline.next(&mut self.planner)) {
            let mut part = part?;
            self.counts += part.counts;
            self.piece = part.take_piece();
            return Ok(Some(Event::Part(part)));
        }
        self.pipeline = None;
        while let Some(lane) = self.lanes.front_mut() {
            if let Some(Task { heading, body, dropped, limit }) =
                lane.tasks.next(std::mem::take(&mut self.counts))?
            {
                self.pipeline = Some(Pipeline::new(self.engine.clone(), &heading, body, dropped, limit)?);
                return Ok(Some(Event::Section(heading)));
            }
            self.lanes.pop_front();
        }
        Ok(None)
    }
}

impl Iterator for Lanes {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        self.advance().transpose()
    }
}
