//! End-to-end tests of the library, in one binary.

/// Defines tests that each hold an `$engine` to the oracle, on so many cases of a family.
macro_rules! properties {
    ($engine:path; $($name:ident: $family:ident, $cases:literal;)+) => {$(
        #[test]
        fn $name() {
            parparaw_tests::hold(parparaw_tests::Family::$family, $cases, $engine);
        }
    )+};
}

mod changes;
mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod endings;
mod forms;
mod named;
mod parts;
mod reference;
mod streams;
mod widening;
