//! Logs many members on.

use std::{
    collections::HashSet,
    io::ErrorKind,
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::{ClientError, Clock, Endpoint, RECONNECT_PAUSE, ReadBuffer};
use crate::{Gateway, Login};

/// Gateways limit how many connections may be waiting to log on.
const LOGONS_AT_ONCE: usize = 8;
const POLL_INTERVAL: Duration = Duration::from_micros(500);
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(1);

/// A member could not log on.
#[derive(Debug, thiserror::Error)]
#[error("{comp_id} cannot log on at {address}: {cause}{}", self.hint())]
pub struct LogonError {
    comp_id: String,
    address: std::net::SocketAddr,
    cause: ClientError,
}

impl LogonError {
    pub(crate) fn new(gateway: &Gateway, comp_id: &str, cause: impl Into<ClientError>) -> Self {
        Self { comp_id: comp_id.to_owned(), address: gateway.address, cause: cause.into() }
    }

    /// Most gateways say nothing to a stranger, so name what they check first.
    fn hint(&self) -> &'static str {
        match &self.cause {
            ClientError::Io(error)
                if matches!(
                    error.kind(),
                    ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset
                ) =>
            {
                ". Check both CompIDs, the FIX version and TLS, and that nothing else is logged on"
            }
            _ => "",
        }
    }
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
    let mut endpoints = Vec::<Endpoint>::new();
    let mut read_buffer = ReadBuffer::default();
    let mut retried = HashSet::new();
    let mut active = 0;
    let mut kept_alive_at = Instant::now();
    while active < logins.len() {
        for login in logins.iter().take(active + LOGONS_AT_ONCE).skip(endpoints.len()) {
            let endpoint = Endpoint::connect(gateway, login, clock.now());
            endpoints
                .push(endpoint.map_err(|error| LogonError::new(gateway, &login.comp_id, error))?);
        }
        // If passwords are slow to check, the first sessions need heartbeats before the last is on.
        let includes_active = kept_alive_at.elapsed() > KEEP_ALIVE_INTERVAL;
        if includes_active {
            kept_alive_at = Instant::now();
        }
        let first = if includes_active { 0 } else { active };
        for (index, endpoint) in endpoints.iter_mut().enumerate().skip(first) {
            let result = match endpoint.keep_alive(&mut read_buffer, clock.now()) {
                Err(error) if retried.insert(index) && endpoint.take_expected_number(&error) => {
                    endpoint.disconnect();
                    thread::sleep(RECONNECT_PAUSE);
                    endpoint.reconnect(gateway, clock.now()).map_err(ClientError::from)
                }
                result => result,
            };
            result.map_err(|error| LogonError::new(gateway, endpoint.comp_id(), error))?;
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
