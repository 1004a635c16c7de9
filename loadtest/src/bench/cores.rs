//! Keeps the probe and what it measures on a core each.

use std::io;

pub(super) struct Cores {
    /// The probe's core and the contender's. `None` with one core, or where pinning is impossible.
    pub(super) chosen: Option<(usize, usize)>,
    allowed: Vec<usize>,
}

impl Cores {
    pub(super) fn choose(asked: Option<(usize, usize)>) -> io::Result<Self> {
        let allowed = system::allowed()?;
        let chosen = match (asked, allowed.as_slice()) {
            (Some((a, b)), _) if a != b && allowed.contains(&a) && allowed.contains(&b) => asked,
            (Some(_), _) => {
                let rule = format!("the cores must be two different ones of {allowed:?}");
                return Err(io::Error::other(rule));
            }
            (None, &[first, .., last]) => Some((first, last)),
            (None, _) => None,
        };
        Ok(Self { chosen, allowed })
    }

    /// Children that `start` spawns inherit the contender's core. The caller ends on the probe's.
    pub(super) fn start_on_contender_core<T>(&self, start: impl FnOnce() -> T) -> io::Result<T> {
        self.start_on(self.chosen.map(|(_, contender)| contender).as_slice(), start)
    }

    /// For NATS, a standby and the console poller. With no spare core, they share all cores.
    pub(super) fn start_on_spare_cores<T>(&self, start: impl FnOnce() -> T) -> io::Result<T> {
        let mut left = self.allowed.clone();
        left.retain(|&core| self.chosen.is_none_or(|(a, b)| core != a && core != b));
        self.start_on(if left.is_empty() { &self.allowed } else { &left }, start)
    }

    fn start_on<T>(&self, cores: &[usize], start: impl FnOnce() -> T) -> io::Result<T> {
        let Some((probe, _)) = self.chosen else { return Ok(start()) };
        system::pin(cores)?;
        let started = start();
        system::pin(&[probe])?;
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

    pub(super) fn pin(cores: &[usize]) -> std::io::Result<()> {
        let mut set = CpuSet::new();
        cores.iter().for_each(|&core| set.set(core));
        Ok(sched_setaffinity(None, &set)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub(super) fn allowed() -> std::io::Result<Vec<usize>> {
        Ok(Vec::new())
    }

    pub(super) fn pin(_: &[usize]) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
