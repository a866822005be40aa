//! The worker that drives the device through the sections of a pass, and the events that it hands on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};

use super::Cuda;
use super::backlog::Backlog;
use super::device::Device;
use super::feed::{Demand, Opened};
use super::pipeline::{Arrays, CarryOver, Pipeline, Section};
use super::prepare::Line;
use crate::Result;
use crate::engine::{Counts, Event, Heading, Part, Piece, Work};
use crate::workers::{HEARTBEAT, Running, failed};

/// The parts that may wait for the caller.
const WAITING: usize = 1;

enum Message {
    Section(Heading),
    Part(Box<Part>, Arrays),
    End,
}

/// Takes every section through the device, until nobody listens.
fn conduct(
    engine: Cuda,
    work: Work,
    demand: &Arc<Demand>,
    messages: &SyncSender<Result<Message>>,
) -> Result<()> {
    let _visit = demand.gpu.enter()?;
    let device = Device::new(&demand.gpu)?;
    let backlog = Backlog::new(&device, &engine.workers, Arc::clone(demand), work.lanes);
    let mut pipeline = Pipeline::new(engine, device, backlog, work.planner);
    let send = |message| messages.send(Ok(message)).map_err(|_| failed());
    while let Some(opened) = pipeline.backlog.next_section()? {
        let Opened { heading, dropped, limit, dropped_lines, start, ended } = *opened;
        let mut section = Section {
            layout: Arc::clone(&heading.layout),
            width: heading.width,
            dropped,
            limit,
            dropped_lines,
            carry_over: CarryOver::Host(Vec::new()),
            start,
            line: Line { number: 0, after_cr: start.after_cr },
            counts: Counts::default(),
            has_ended: false,
        };
        send(Message::Section(heading))?;
        while !section.has_ended {
            if let Some((part, arrays)) = pipeline.advance(&mut section)? {
                send(Message::Part(Box::new(part), arrays))?;
            }
        }
        let _the_feed_may_not_wait = ended.send(section.counts);
    }
    Ok(())
}

pub(super) struct CudaEvents {
    /// `None` after the end.
    messages: Option<Receiver<Result<Message>>>,
    /// The rows of the part that was given last.
    piece: Option<Piece>,
    demand: Arc<Demand>,
    conductor: Option<Running>,
}

impl CudaEvents {
    pub fn new(engine: &Cuda, work: Work) -> Result<Self> {
        let demand = Arc::new(Demand {
            gpu: Arc::clone(&engine.gpu),
            threads: engine.workers.threads,
            size: AtomicUsize::new(engine.partition_size),
            first_lane: AtomicUsize::new(0),
            streamed: AtomicUsize::new(0),
            stop: AtomicBool::new(false),
        });
        let ((sender, messages), own, shared) =
            (mpsc::sync_channel(WAITING), engine.clone(), Arc::clone(&demand));
        let conductor = engine.workers.start(move || {
            let _nobody_may_wait = sender.send(conduct(own, work, &shared, &sender).map(|()| Message::End));
        })?;
        Ok(Self { messages: Some(messages), piece: None, demand, conductor: Some(conductor) })
    }

    fn advance(&mut self, messages: &Receiver<Result<Message>>) -> Result<Option<Event>> {
        let (mut part, arrays) = match messages.recv_timeout(HEARTBEAT) {
            Ok(message) => match message? {
                Message::Section(heading) => return Ok(Some(Event::Section(heading))),
                Message::Part(part, arrays) => (*part, arrays),
                Message::End => return Ok(None),
            },
            Err(RecvTimeoutError::Timeout) => return Ok(Some(Event::Waiting)),
            Err(RecvTimeoutError::Disconnected) => return Err(failed()),
        };
        let mut resident = None;
        match arrays {
            Arrays::None => {}
            Arrays::Returning(arrays) => part.arrays = arrays.recv().map_err(|_| failed())??,
            Arrays::Resident(arrays) => resident = Some(arrays),
        }
        self.piece = part.take_piece().map(|piece| Piece { resident, ..piece });
        Ok(Some(Event::Part(part)))
    }
}

impl Iterator for CudaEvents {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        if let Some(piece) = self.piece.take() {
            return Some(Ok(Event::Piece(piece)));
        }
        let messages = self.messages.take()?;
        let event = self.advance(&messages).transpose();
        self.messages = matches!(event, Some(Ok(_))).then_some(messages);
        event
    }
}

impl Drop for CudaEvents {
    fn drop(&mut self) {
        self.demand.stop.store(true, Ordering::Relaxed);
        self.messages = None;
        self.conductor.take().into_iter().for_each(Running::wait);
    }
}
