//! The inputs that a job reads: those that its source stands for, less the empty ones.

use std::sync::Arc;

use super::labels::Key;
use super::{Findings, messages};
use crate::error::escaped;
use crate::sections::Document;
use crate::workers::{Workers, failed};
use crate::{Error, ErrorKind, Note, Options, Result};

/// When the pipes among several inputs are first read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pipes {
    /// Before any pass, since their columns are a part of the table.
    AtOnce,
    /// Each after the last has ended, as one writer of them all needs it.
    InTurn,
}

/// What a job has to do with those in other processes.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    Alone,
    /// It has all inputs, and others read them.
    Overview(&'a Findings),
    /// It has some of the inputs of an overview.
    Part(&'a Findings),
}

impl<'a> Role<'a> {
    /// Tells the inputs how the other processes have found that they are to be read.
    pub fn instruct(self, documents: &[Document]) -> Result<()> {
        let (Self::Overview(known) | Self::Part(known)) = self else { return Ok(()) };
        documents.iter().try_for_each(|it| it.adopt(&known.reading(it.name()), self.is_part()))
    }

    pub fn is_part(self) -> bool {
        matches!(self, Self::Part(_))
    }

    /// The partitions of the whole table, if this job has only some of it.
    pub fn keys(self) -> Option<&'a [Key]> {
        if let Self::Part(known) = self { Some(&known.overview()?.keys) } else { None }
    }
}

/// The note on an input that has failed only for being empty.
pub(super) fn skipping(error: &Error) -> Option<String> {
    error.emptiness().map(|words| format!("skipped, since {words}"))
}

/// Detects the inputs up to the first that fails, those that are stored side by side. Of several, it leaves
/// out the empty ones, and gives the notes on that.
pub(super) fn without_empty(
    documents: Vec<Document>,
    pipes: Pipes,
    workers: &Workers,
    options: &Options,
) -> Result<(Vec<Document>, Vec<Note>)> {
    if documents.len() == 1 && documents[0].input.partitions.is_empty() {
        return Ok((documents, Vec::new()));
    }
    let documents = Arc::new(documents);
    let shared = Arc::clone(&documents);
    let emptiness = move |input: usize| {
        let document: &Document = &shared[input];
        match (!document.input.may_block()).then(|| document.detect()) {
            Some(Err(error)) => skipping(&error).map(Some),
            _ => Some(None),
        }
    };
    let mut verdicts = workers.map(documents.len(), emptiness, || options.heartbeat())?;
    let mut documents = Arc::into_inner(documents).ok_or_else(failed)?;
    let waiting = verdicts.iter_mut().zip(&documents).filter(|(_, document)| document.input.may_block());
    for (verdict, document) in waiting.filter(|_| pipes == Pipes::AtOnce) {
        match document.detect() {
            Ok(_) => {}
            Err(error) if error.emptiness().is_some() => *verdict = skipping(&error),
            // Bad data is met again, with the notes that explain it. A failure to read may not be.
            Err(error) if error.kind() == ErrorKind::Data => break,
            Err(error) => return Err(error),
        }
    }
    verdicts.resize(documents.len(), None);
    if verdicts.iter().all(Option::is_some) {
        return Ok((documents, Vec::new()));
    }
    let skipped = verdicts.iter().zip(&documents).filter_map(|(note, it)| Some((note.clone()?, it.name())));
    let notes = messages::group(skipped).into_iter().map(|(note, names)| about(&names, &note)).collect();
    let mut verdicts = verdicts.iter();
    documents.retain(|_| verdicts.next().is_some_and(Option::is_none));
    Ok((documents, notes))
}

/// A note on some of several inputs.
pub(super) fn about(inputs: &[&str], note: &str) -> Note {
    let first = escaped(inputs[0].as_bytes());
    Note(match inputs.len() - 1 {
        0 => format!("{first}: {note}"),
        more => format!("{first} and {more} more: {note}"),
    })
}
