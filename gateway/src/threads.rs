//! Starting threads, and keeping background ones out of the engine's way.

use std::{
    io,
    thread::{self, JoinHandle},
};

/// Linux shows only the first 15 bytes of `name`.
pub(crate) fn spawn(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().name(name.to_owned()).spawn(work)
}

/// Lowers this thread's priority, where that can be done for one thread. Failing to is harmless.
pub(crate) fn lower_priority() {
    if cfg!(target_os = "linux") {
        let _ = rustix::process::nice(10);
    }
}
