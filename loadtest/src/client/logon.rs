//! Logs many members on.

use std::{
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{ClientError, Clock, Endpoint, ReadBuffer};
use crate::{Gateway, Login};

/// Gateways limit how many connections may be waiting to log on.
const LOGONS_AT_ONCE: usize = 8;
const POLL_INTERVAL: Duration = Duration::from_micros(500);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(1);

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
/// `on_poll` is called often, with how many are logged on.
pub(crate) fn log_on_all(
    gateway: &Gateway,
    logins: &[Login],
    clock: Clock,
    mut on_poll: impl FnMut(usize),
) -> Result<Vec<Endpoint>, LogonError> {
    let logon_error = |comp_id: &str, cause| LogonError {
        comp_id: comp_id.to_owned(),
        address: gateway.address,
        cause,
    };
    let mut endpoints = Vec::<Endpoint>::new();
    let mut read_buffer = ReadBuffer::default();
    let mut active = 0;
    let mut kept_alive_at = Instant::now();
    while active < logins.len() {
        for login in logins.iter().take(active + LOGONS_AT_ONCE).skip(endpoints.len()) {
            let endpoint = Endpoint::connect(gateway, login, clock.now());
            endpoints.push(endpoint.map_err(|error| logon_error(&login.comp_id, error.into()))?);
        }
        // If passwords are slow to check, the first sessions need heartbeats before the last is on.
        let includes_active = kept_alive_at.elapsed() > KEEP_ALIVE_INTERVAL;
        if includes_active {
            kept_alive_at = Instant::now();
        }
        for endpoint in endpoints.iter_mut().skip(if includes_active { 0 } else { active }) {
            endpoint
                .keep_alive(&mut read_buffer, clock.now())
                .map_err(|error| logon_error(endpoint.comp_id(), error))?;
        }
        active += endpoints[active..].iter().take_while(|endpoint| endpoint.is_active()).count();
        on_poll(active);
        thread::sleep(POLL_INTERVAL);
    }
    Ok(endpoints)
}

/// A thousand sessions need more descriptors than most shells allow. Children inherit the limit.
pub(crate) fn raise_file_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    // If this fails, the first socket that is refused says why.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
