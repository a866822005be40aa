//! The `parparaw` command.

fn main() {}
