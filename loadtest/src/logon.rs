//! Logs many members on.

use std::{
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::{
    ClientError, Gateway, Login,
    clock::Clock,
    link::{Link, Reader},
};

/// Gateways limit how many connections may be waiting to log on.
const LOGONS_AT_ONCE: usize = 8;
const POLL_INTERVAL: Duration = Duration::from_micros(500);
const TEND_INTERVAL: Duration = Duration::from_secs(1);

/// A member could not log on.
#[derive(Debug, thiserror::Error)]
#[error("{comp_id} cannot log on at {address}: {cause}")]
pub struct LogonError {
    comp_id: String,
    address: std::net::SocketAddr,
    cause: ClientError,
}

/// Returns the sessions in the order of `logins`. Each has its session's logon timeout.
///
/// `meanwhile` is called often, with how many are logged on.
pub(crate) fn log_on_all(
    gateway: &Gateway,
    logins: &[Login],
    clock: Clock,
    mut meanwhile: impl FnMut(usize),
) -> Result<Vec<Link>, LogonError> {
    let blame = |comp_id: &str, cause| LogonError {
        comp_id: comp_id.to_owned(),
        address: gateway.address,
        cause,
    };
    let (mut links, mut reader) = (Vec::<Link>::new(), Reader::default());
    let (mut active, mut tended) = (0, Instant::now());
    while active < logins.len() {
        for login in logins.iter().take(active + LOGONS_AT_ONCE).skip(links.len()) {
            let link = Link::connect(gateway, login, clock.now());
            links.push(link.map_err(|error| blame(&login.comp_id, error.into()))?);
        }
        // If passwords are slow to check, the first sessions need heartbeats before the last is on.
        let tend_all = tended.elapsed() > TEND_INTERVAL;
        if tend_all {
            tended = Instant::now();
        }
        for link in links.iter_mut().skip(if tend_all { 0 } else { active }) {
            link.tend(&mut reader, clock.now()).map_err(|error| blame(link.comp_id(), error))?;
        }
        active += links[active..].iter().take_while(|link| link.is_active()).count();
        meanwhile(active);
        thread::sleep(POLL_INTERVAL);
    }
    Ok(links)
}

/// A thousand sessions need more descriptors than most shells allow. Children inherit the limit.
pub(crate) fn raise_file_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    // If this fails, the first socket that is refused says why.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
