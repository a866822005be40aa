//! The vector code of the CPU engine.
