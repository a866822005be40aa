//! How an input is to be read where its start misleads, in a form that other processes can take up.

use std::sync::atomic::Ordering;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::Document;
use super::outline::Revisions;
use crate::Result;
use crate::workers::lock;

/// What is known of an encoding that was only assumed. Each stage supersedes those before it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Verdict {
    #[default]
    Unquestioned,
    /// A value is not UTF-8, and the whole input has yet to be judged.
    Doubted,
    Utf8,
    Legacy(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reading {
    is_unquoted: bool,
    shows_end: bool,
    encoding: Verdict,
}

impl Reading {
    pub fn merge(&self, other: &Self) -> Self {
        Self {
            is_unquoted: self.is_unquoted || other.is_unquoted,
            shows_end: self.shows_end || other.shows_end,
            encoding: (&self.encoding).max(&other.encoding).clone(),
        }
    }
}

impl Document {
    pub fn reading(&self) -> Reading {
        let found = lock(&self.found);
        let Revisions { is_unquoted, shows_end, is_part, .. } = found.revisions;
        let is_questioned = self.is_reconsidered.load(Ordering::Relaxed);
        let encoding = match found.storage {
            Some(storage) if storage.is_guessed_legacy() => Verdict::Legacy(storage.encoding().into()),
            Some(storage) if storage.is_assumed() && is_questioned && is_part => Verdict::Doubted,
            Some(storage) if storage.is_assumed() && is_questioned => Verdict::Utf8,
            _ => Verdict::Unquestioned,
        };
        Reading { is_unquoted, shows_end, encoding }
    }

    /// Takes up what other processes have found, before the input is detected. Judging an encoding may take
    /// all of the input, so a process that `is_part` of many leaves that to the one that is not.
    pub fn adopt(&self, reading: &Reading, is_part: bool) -> Result<()> {
        let Reading { is_unquoted, shows_end, ref encoding } = *reading;
        let legacy =
            if let Verdict::Legacy(name) = encoding { Encoding::for_label(name.as_bytes()) } else { None };
        lock(&self.found).revisions = Revisions { is_unquoted, shows_end, legacy, is_part };
        self.is_reconsidered.store(*encoding > Verdict::Doubted, Ordering::Relaxed);
        if *encoding == Verdict::Doubted && !is_part {
            self.detect()?;
            self.reconsider_encoding(u64::MAX)?;
        }
        Ok(())
    }
}
