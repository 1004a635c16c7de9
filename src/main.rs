//! The `varco` command: arguments in, one call out.

fn main() {}
