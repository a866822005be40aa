//! What a test may ask of a device. `README.md` lists the settings.

use std::ops::Range;
use std::path::PathBuf;

use crate::error::{Code, Result, fail};
use crate::v100;

#[derive(Clone)]
pub struct Settings {
    pub seed: u64,
    pub report: Option<PathBuf>,
    pub trace: Option<PathBuf>,
    /// The PTX that is loaded in place of the program's own.
    pub module: Option<String>,
    pub present: bool,
    pub has_pools: bool,
    /// Why the driver does not start, make a context or load a module, if it does not.
    pub driver_fault: Option<Code>,
    /// 70 stands for compute capability 7.0.
    pub capability: u32,
    pub memory: usize,
    pub patience: u64,
    /// Which calls fail, counted from 1.
    pub failing_allocations: Range<u64>,
    pub failing_host_allocations: Range<u64>,
    pub failing_launches: Range<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            report: None,
            trace: None,
            module: None,
            present: true,
            has_pools: true,
            driver_fault: None,
            capability: 70,
            memory: v100::MEMORY,
            patience: 1 << 30,
            failing_allocations: 0..0,
            failing_host_allocations: 0..0,
            failing_launches: 0..0,
        }
    }
}

impl Settings {
    /// Fails if the driver's fault is one of `these`.
    pub fn check_driver(&self, these: &[Code]) -> Result {
        self.driver_fault.filter(|fault| these.contains(fault)).map_or(Ok(()), |fault| Err(fault.into()))
    }

    pub fn from_environment() -> Result<Self> {
        let mut settings = Self::default();
        for (name, value) in std::env::vars_os() {
            if let Some(name) = name.to_string_lossy().strip_prefix("CUDA_SIM_") {
                settings.set(name, &value.to_string_lossy())?;
            }
        }
        Ok(settings)
    }

    /// Reads a list such as `SEED=3;MEMORY=64MiB`. Of the environment only `MODULE` counts, so that no test
    /// escapes the module that is on trial.
    pub fn parse(list: &str) -> Result<Self> {
        let mut settings = Self::default();
        if let Some(file) = std::env::var_os("CUDA_SIM_MODULE") {
            settings.set("MODULE", &file.to_string_lossy())?;
        }
        for item in list.split(';').filter(|item| !item.is_empty()) {
            let Some((name, value)) = item.split_once('=') else {
                fail!(InvalidValue, "{item:?} is not NAME=VALUE")
            };
            settings.set(name, value)?;
        }
        Ok(settings)
    }

    fn set(&mut self, name: &str, value: &str) -> Result {
        let understood = match name {
            "SEED" => value.parse().ok().map(|seed| self.seed = seed),
            "REPORT" => path(value).map(|path| self.report = Some(path)),
            "TRACE" => path(value).map(|path| self.trace = Some(path)),
            "MODULE" => std::fs::read_to_string(value).ok().map(|text| self.module = Some(text)),
            "DEVICES" => matches!(value, "0" | "1").then(|| self.present = value == "1"),
            "POOLS" => matches!(value, "0" | "1").then(|| self.has_pools = value == "1"),
            "DRIVER" => driver_fault(value).map(|fault| self.driver_fault = Some(fault)),
            "CAPABILITY" => capability(value).map(|capability| self.capability = capability),
            "MEMORY" => bytes(value).map(|bytes| self.memory = bytes),
            "PATIENCE" => value.parse().ok().map(|patience| self.patience = patience),
            "FAIL_ALLOC" => calls(value).map(|calls| self.failing_allocations = calls),
            "FAIL_HOST_ALLOC" => calls(value).map(|calls| self.failing_host_allocations = calls),
            "FAIL_LAUNCH" => calls(value).map(|calls| self.failing_launches = calls),
            _ => fail!(InvalidValue, "there is no setting {name:?}"),
        };
        let Some(()) = understood else { fail!(InvalidValue, "{value:?} is not a value for {name}") };
        Ok(())
    }
}

fn path(text: &str) -> Option<PathBuf> {
    std::path::absolute(text).ok()
}

fn driver_fault(text: &str) -> Option<Code> {
    match text {
        "stub" => Some(Code::StubLibrary),
        "mismatched" => Some(Code::DriverMismatch),
        "busy" => Some(Code::DeviceBusy),
        "old" => Some(Code::PtxTooNew),
        "no-jit" => Some(Code::NoJit),
        _ => None,
    }
}

fn capability(text: &str) -> Option<u32> {
    let (major, minor) = text.split_once('.')?;
    Some(u32::from(major.parse::<u8>().ok()?) * 10 + minor.parse().ok().filter(|&minor: &u32| minor < 10)?)
}

fn bytes(text: &str) -> Option<usize> {
    let units = [("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30), ("", 1)];
    let (number, unit) =
        units.into_iter().find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))?;
    number.parse::<usize>().ok()?.checked_mul(unit)
}

/// `3` is the third call alone, and `3..` is every call from the third.
fn calls(text: &str) -> Option<Range<u64>> {
    match text.strip_suffix("..") {
        Some(first) => Some(first.parse().ok()?..u64::MAX),
        None => text.parse().ok().map(|call: u64| call..call.saturating_add(1)),
    }
}
