//! A device: the settings, faults and output files that its contexts share.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Settings, lock};
use crate::error::{Code, Result};
use crate::machine::Counts;

/// Counts the calls of one kind, and says which of them are to fail.
pub struct Fault {
    failing: Range<u64>,
    calls: AtomicU64,
}

impl Fault {
    fn new(failing: &Range<u64>) -> Self {
        Self { failing: failing.clone(), calls: AtomicU64::new(1) }
    }

    pub fn strikes(&self) -> bool {
        self.failing.contains(&self.calls.fetch_add(1, Ordering::Relaxed))
    }
}

/// What `CUDA_SIM_REPORT` gets.
#[derive(Default)]
pub struct Report {
    pub kernels: BTreeMap<String, Counts>,
    pub waits: u64,
    pub bytes_to_device: u64,
    pub bytes_to_host: u64,
}

/// A JSON object. No character of a PTX name needs escaping in one.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { kernels, waits, bytes_to_device, bytes_to_host } = self;
        let kernels: Vec<_> =
            kernels.iter().map(|(name, counts)| format!("\n  \"{name}\": {counts}")).collect();
        let driver =
            [("waits", waits), ("bytes_to_device", bytes_to_device), ("bytes_to_host", bytes_to_host)];
        write!(f, "{{\"kernels\": {{{}\n}}, \"driver\": ", kernels.join(","))?;
        f.debug_map().entries(driver).finish()?;
        writeln!(f, "}}")
    }
}

pub struct Device {
    pub settings: Settings,
    pub allocation: Fault,
    pub host_allocation: Fault,
    pub launch: Fault,
    operations: AtomicU64,
    report: Mutex<Report>,
}

impl Device {
    pub fn new(settings: Settings) -> Result<Self> {
        let device = Self {
            allocation: Fault::new(&settings.failing_allocations),
            host_allocation: Fault::new(&settings.failing_host_allocations),
            launch: Fault::new(&settings.failing_launches),
            operations: AtomicU64::new(0),
            report: Mutex::default(),
            settings,
        };
        device.report(|_| {})?;
        write_to(device.settings.trace.as_deref(), |path| fs::write(path, ""))?;
        Ok(device)
    }

    /// The number of the next stream operation.
    pub fn next_operation(&self) -> u64 {
        self.operations.fetch_add(1, Ordering::Relaxed)
    }

    /// Adds to the report. The file is always current, since a process can end without notice.
    pub fn report(&self, change: impl FnOnce(&mut Report)) -> Result {
        write_to(self.settings.report.as_deref(), |path| {
            let mut report = lock(&self.report);
            change(&mut report);
            fs::write(path, report.to_string())
        })
    }

    pub fn trace(&self, line: impl FnOnce() -> String) -> Result {
        write_to(self.settings.trace.as_deref(), |path| {
            File::options().append(true).open(path)?.write_all((line() + "\n").as_bytes())
        })
    }
}

fn write_to(path: Option<&Path>, write: impl FnOnce(&Path) -> io::Result<()>) -> Result {
    let Some(path) = path else { return Ok(()) };
    write(path).map_err(|error| Code::InvalidValue.because(format!("cannot write {path:?}: {error}")))
}
