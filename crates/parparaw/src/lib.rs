//! Turns CSV and log files into Apache Arrow.
