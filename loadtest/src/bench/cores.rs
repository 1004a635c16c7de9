//! Keeps the probe and what it measures on a core each.

use std::io;

#[derive(Clone, Copy)]
pub(super) struct Cores(
    /// The probe's and the contender's. `None` where there is only one, or no way to choose.
    pub(super) Option<(usize, usize)>,
);

impl Cores {
    pub(super) fn choose(asked: Option<(usize, usize)>) -> io::Result<Self> {
        let allowed = system::allowed()?;
        match (asked, allowed.as_slice()) {
            (Some((a, b)), _) if a != b && allowed.contains(&a) && allowed.contains(&b) => {
                Ok(Self(asked))
            }
            (Some(_), _) => Err(io::Error::other(format!(
                "the cores must be two different ones of {allowed:?}"
            ))),
            (None, &[first, .., last]) => Ok(Self(Some((first, last)))),
            (None, _) => Ok(Self(None)),
        }
    }

    /// Children that `start` spawns inherit the contender's core. The caller ends on the probe's.
    pub(super) fn start_apart<T>(self, start: impl FnOnce() -> T) -> io::Result<T> {
        let Some((probe, contender)) = self.0 else { return Ok(start()) };
        system::pin(contender)?;
        let started = start();
        system::pin(probe)?;
        Ok(started)
    }
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    pub(super) fn allowed() -> std::io::Result<Vec<usize>> {
        let set = sched_getaffinity(None)?;
        Ok((0..CpuSet::MAX_CPU).filter(|&core| set.is_set(core)).collect())
    }

    pub(super) fn pin(core: usize) -> std::io::Result<()> {
        let mut set = CpuSet::new();
        set.set(core);
        Ok(sched_setaffinity(None, &set)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn allowed() -> std::io::Result<Vec<usize>> {
        Ok(Vec::new())
    }

    pub(super) fn pin(_: usize) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
