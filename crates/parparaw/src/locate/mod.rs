//! From what a user names to the inputs that it stands for: the files of a folder, a pattern, a zip archive
//! or a bucket.
//!
//! All of these are trees of names. One [`Selector`] picks the files of each, and one [`Found`] tells their
//! order and their partitions.

mod archive;
mod folder;
mod pattern;
#[cfg(feature = "remote")]
mod remote;
mod selector;
mod source;
mod tree;
mod url;

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::pattern::Pattern;
use self::selector::Selector;
use self::source::Given;
pub use self::source::Source;
use self::tree::Found;
use crate::input::Input;
use crate::workers::{Workers, failed};
use crate::{Error, Options, Result};

/// Finds the inputs of one job.
pub(crate) struct Locator<'a> {
    pub options: &'a Options,
    pub workers: &'a Workers,
    /// The folder for what has to be kept of a stream, in place of the system's.
    pub spool: Option<&'a Path>,
}

impl Locator<'_> {
    /// The inputs in order. Of each, no more is read than tells whether it is an archive.
    pub fn inputs(&self, source: Source) -> Result<Vec<Input>> {
        let (parts, mut inputs) = (source.into_parts()?, Vec::new());
        let urls: Vec<_> = parts.iter().filter_map(|(_, given)| given.url().map(str::to_owned)).collect();
        let at_urls =
            if urls.is_empty() { Vec::new() } else { remote::inputs(self, urls, parts.len() == 1)? };
        let mut at_urls = at_urls.into_iter();
        let paths: Vec<_> = parts.iter().map(|(_, given)| given.path().map(Path::to_owned)).collect();
        let look = move |part: usize| Some(paths[part].as_ref().and_then(|path| fs::metadata(path).ok()));
        let mut records = self.workers.map(parts.len(), look, || self.options.heartbeat())?.into_iter();
        for (name, given) in parts {
            match (given, records.next().flatten()) {
                (Given::Path(path), Some(metadata)) if !metadata.is_dir() => {
                    inputs.push(Input::file(name, path, &metadata, self.spool));
                }
                (given, _) => inputs.extend(self.expand(name, given, &mut at_urls)?),
            }
        }
        self.open_archives(inputs)
    }

    /// `at_urls` has the inputs of each URL that is still to come.
    fn expand(
        &self,
        name: String,
        given: Given,
        at_urls: &mut impl Iterator<Item = Vec<Input>>,
    ) -> Result<Vec<Input>> {
        Ok(match given {
            Given::Url(_) => at_urls.next().unwrap_or_default(),
            Given::Path(path) => {
                self.expand_path(name.clone(), path).map_err(|error| error.in_file(&name))?
            }
            Given::Bytes(bytes) => vec![Input::stored(name, bytes)],
            Given::Seekable(file) => vec![Input::seekable(name, file)],
            Given::Reader(reader) => vec![Input::pipe(name, reader, self.spool)],
            Given::Stdin => vec![Input::pipe(name, Box::new(io::stdin()), self.spool)],
            Given::Partitioned(given, partitions) => {
                let mut inputs = self.expand(name, *given, at_urls)?;
                for input in &mut inputs {
                    input.partitions.splice(..0, partitions.iter().cloned());
                }
                inputs
            }
        })
    }

    fn expand_path(&self, name: String, path: PathBuf) -> Result<Vec<Input>> {
        match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => folder::inputs(&path, &Selector::default(), self.spool),
            Ok(metadata) => Ok(vec![Input::file(name, path, &metadata, self.spool)]),
            Err(error) => match folder::split_pattern(&path) {
                Some((base, selector)) => folder::inputs(&base, &selector, self.spool),
                None => Err(Error::cannot_open(error)),
            },
        }
    }

    /// Puts its members in the place of each archive.
    fn open_archives(&self, inputs: Vec<Input>) -> Result<Vec<Input>> {
        let inputs = Arc::new(inputs);
        let (count, shared) = (inputs.len(), Arc::clone(&inputs));
        // Opening one pipe may wait until an earlier one has been read.
        let members = move |position: usize| {
            let input: &Input = &shared[position];
            let is_archive = (count == 1 || !input.is_pipe()) && input.is_zip()?;
            is_archive.then(|| archive::members(input)).transpose()
        };
        let members = self.workers.map(count, move |at| Some(members(at)), || self.options.heartbeat())?;
        if members.len() < count {
            return Err(failed());
        }
        let (inputs, mut all) = (Arc::into_inner(inputs).ok_or_else(failed)?, Vec::with_capacity(count));
        for (input, members) in inputs.into_iter().zip(members) {
            match members.map_err(|error: Error| error.in_file(&input.name))? {
                Some(members) => all.extend(members),
                None => all.push(input),
            }
        }
        Ok(all)
    }
}

#[cfg(not(feature = "remote"))]
mod remote {
    use super::{Error, Input, Locator, Result, url};

    pub fn inputs(_: &Locator<'_>, urls: Vec<String>, _is_alone: bool) -> Result<Vec<Vec<Input>>> {
        Err(Error::usage("reading a URL needs a build with the remote feature")
            .in_file(&url::shown(&urls[0])))
    }
}
