//! The form in which summaries and findings travel between the processes of one job. It is not for storage.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(&(VERSION, value)).expect("numbers, text and lists always serialise")
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8], is_sound: impl Fn(&T) -> bool) -> Result<T> {
    match serde_json::from_slice::<(String, T)>(bytes) {
        Ok((version, value)) if version == VERSION && is_sound(&value) => Ok(value),
        _ => Err(Error::usage(format!("the bytes were not made by `to_bytes` in parparaw {VERSION}"))),
    }
}
