//! The oracle, and the harness that holds an engine to it.
//!
//! A [`Case`] is some text with options. [`oracle::read`] says what it must give, and shares no code or
//! table with the product. [`hold`] draws the cases of a [`Family`], runs each through the public API
//! with engine settings of the caller's choice, and shrinks the first that differs.
//!
//! Every run draws the same cases. `PARPARAW_CASES=1000..5000` draws those of other seeds.

mod case;
mod draw;
mod harness;
pub mod oracle;
mod outcome;
mod run;
mod shrink;
mod storage;

pub use case::{Case, Dialect, Form, Machine, State, Syntax};
pub use draw::Family;
pub use fastrand::Rng;
pub use harness::{check, cpu, hold};
pub use outcome::{Bytes, Failure, Outcome, Table, Value};
pub use run::{Call, Medium, run};
pub use storage::{Codec, Encoding, Packing};
