//! Ending cleanly on a signal.

use std::sync::Arc;
use std::thread;

use parparaw::Output;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

/// Makes Ctrl-C and SIGTERM remove temporary files, and then end the process as they otherwise would.
///
/// A thread of its own does so, because the others may be blocked on a pipe. If it cannot start, the
/// signals keep their usual effect.
pub fn watch() {
    // With any handler, a write past the limit on file size fails with an error and does not kill.
    let _ = flag::register(SIGXFSZ, Arc::default());
    let _ = thread::Builder::new().name("signals".into()).spawn(|| {
        if let Ok(Some(signal)) = Signals::new([SIGINT, SIGTERM]).map(|mut signals| signals.forever().next())
        {
            Output::discard_unfinished();
            let _ = low_level::emulate_default_handler(signal);
        }
    });
}
