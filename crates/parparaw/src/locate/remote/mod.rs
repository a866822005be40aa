//! Inputs at URLs: on web servers, and in the buckets of S3, Google Cloud Storage and Azure.
//!
//! Requests run on a runtime that belongs to the job, and end with it. The rest of the library sees stored
//! bytes or a pipe.

mod bucket;
mod download;
mod failure;
mod runtime;
mod settings;
mod web;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use self::bucket::Buckets;
use self::download::Downloads;
use self::runtime::Runtime;
use self::settings::Settings;
use self::web::Web;
use super::{Locator, url};
use crate::input::Input;
use crate::workers::{Workers, failed};
use crate::{Error, Result};

/// The URLs that are looked up at a time.
const LOOKUPS: usize = 16;

/// What all URLs of a job share.
struct Remote {
    runtime: Arc<Runtime>,
    settings: Settings,
    downloads: Arc<Downloads>,
    web: Web,
    buckets: Buckets,
}

/// The inputs that each URL stands for, up to the first that fails. A stream is read to its end at once
/// unless it `is_alone`, since a server does not wait while other inputs are read.
pub(super) fn inputs(locator: &Locator<'_>, urls: Vec<String>, is_alone: bool) -> Result<Vec<Vec<Input>>> {
    let settings = Settings::new(&locator.options.storage_options)?;
    let runtime = Arc::new(Runtime::new(locator.workers.threads)?);
    let downloads = Arc::new(Downloads::new(Arc::clone(&runtime), locator.spool)?);
    let remote = Remote { runtime, settings, downloads, web: Web::default(), buckets: Buckets::default() };
    let (count, spool) = (urls.len(), locator.spool.map(Path::to_owned));
    let first_failure = AtomicUsize::new(usize::MAX);
    let look_up = move |position: usize| {
        (position < first_failure.load(Relaxed)).then(|| {
            let (url, name) = (&urls[position], url::shown(&urls[position]));
            let inputs = match url::split(url) {
                Some((scheme, rest)) if !scheme.starts_with("http") => {
                    bucket::inputs(&remote, position, &scheme, rest)
                }
                _ => web::input(&remote, position, url, spool.as_deref()).and_then(|input| match is_alone {
                    true => Ok(vec![input]),
                    false => Ok(vec![Input::stored(name.clone(), input.store()?)]),
                }),
            };
            inputs.map_err(|error: Error| {
                first_failure.fetch_min(position, Relaxed);
                error.in_file(&name)
            })
        })
    };
    let found = Workers::new(Some(LOOKUPS)).map(count, look_up, || locator.options.heartbeat())?;
    let found = found.into_iter().collect::<Result<Vec<_>>>()?;
    if found.len() == count { Ok(found) } else { Err(failed()) }
}
