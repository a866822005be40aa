//! The threads on which a job's requests run.

use std::panic::AssertUnwindSafe;
use std::sync::mpsc;

use futures_util::FutureExt;

use super::failure::{Failure, Outcome};
use crate::{Error, Result};

/// More threads than this have no network to fill.
const MAX_THREADS: usize = 8;

/// Dropping it abandons the requests that are under way.
pub(super) struct Runtime(Option<tokio::runtime::Runtime>);

impl Runtime {
    pub fn new(threads: usize) -> Result<Self> {
        // The program may have chosen its own.
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but builds far faster than aws-lc"
        )]
        let _unless_installed = rustls::crypto::ring::default_provider().install_default();
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime =
            builder.worker_threads(threads.min(MAX_THREADS)).thread_name("parparaw-net").enable_all();
        Ok(Self(Some(runtime.build().map_err(|error| Error::io("cannot start a thread", error))?)))
    }

    /// Starts some work, and gives its outcome to `then`, even if it panics.
    pub fn start<T>(
        &self,
        work: impl Future<Output = Outcome<T>> + Send + 'static,
        then: impl FnOnce(Outcome<T>) + Send + 'static,
    ) {
        let work = AssertUnwindSafe(work).catch_unwind();
        let task = work.map(|outcome| then(outcome.unwrap_or_else(|_| Err(Failure::internal()))));
        self.0.as_ref().map(|runtime| runtime.spawn(task));
    }

    /// Unlike `block_on`, this works on a thread of the program's own runtime too.
    pub fn wait<T: Send + 'static>(
        &self,
        work: impl Future<Output = Outcome<T>> + Send + 'static,
    ) -> Outcome<T> {
        let (sender, receiver) = mpsc::channel();
        self.start(work, move |outcome| drop(sender.send(outcome)));
        receiver.recv().unwrap_or_else(|_| Err(Failure::internal()))
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(tokio::runtime::Runtime::shutdown_background);
    }
}
