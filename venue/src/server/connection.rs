//! One socket, from before its Logon until it closes.

use std::{
    io::{ErrorKind, Read, Write},
    net::SocketAddr,
    time::Duration,
};

use mio::net::TcpStream;
use varco_fix::{Frame, Moment, Now, frame};

use crate::{market::SessionId, venue::Venue};

const LOGON_TIMEOUT: Duration = Duration::from_secs(10);
/// A peer with this much still to read is not read from, so it slows down rather than be cut off.
const MAX_BACKLOG_BYTES: usize = 4 << 20;

pub(super) struct Connection {
    socket: TcpStream,
    address: SocketAddr,
    /// Known once the first message has come.
    session: Option<SessionId>,
    logon_deadline: Moment,
    unread: Vec<u8>,
    /// Polling is edge-triggered, so this stays set until a read would block.
    pub(super) readable: bool,
    close_reason: Option<String>,
}

impl Connection {
    pub(super) fn new(socket: TcpStream, address: SocketAddr, now: Now) -> Self {
        Self {
            socket,
            address,
            session: None,
            logon_deadline: now.steady + LOGON_TIMEOUT,
            unread: Vec::new(),
            readable: true,
            close_reason: None,
        }
    }

    pub(super) fn wants_to_read(&self, venue: &Venue) -> bool {
        let backlog = self.session.map_or(0, |id| venue.peers[id.0].session.unsent_bytes());
        self.readable && backlog < MAX_BACKLOG_BYTES
    }

    pub(super) fn awaits_logon(&self) -> bool {
        self.session.is_none()
    }

    /// Reads once, so that no peer keeps the others waiting.
    pub(super) fn read(&mut self, buffer: &mut [u8], venue: &mut Venue, now: Now) {
        if self.awaits_logon() && now.steady >= self.logon_deadline {
            self.close_reason = Some("no Logon came in time".to_owned());
        } else if self.wants_to_read(venue) {
            match self.socket.read(buffer) {
                Ok(0) => self.close_reason = Some("the peer hung up".to_owned()),
                Ok(count) => {
                    self.unread.extend_from_slice(&buffer[..count]);
                    self.close_reason = self.handle_input(venue, now).err();
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.close_reason = Some(error.to_string()),
            }
        }
        // At once, since the peer's next connection may be read in this same turn.
        if self.close_reason.is_some() {
            self.close(venue);
        }
    }

    fn handle_input(&mut self, venue: &mut Venue, now: Now) -> Result<(), String> {
        let id = match self.session {
            Some(id) => id,
            None => match frame(&self.unread) {
                Frame::Partial => return Ok(()),
                Frame::Whole(length) => venue.handle_connect(&self.unread[..length], now)?,
                _ => return Err("the first bytes are not a FIX message".to_owned()),
            },
        };
        self.session = Some(id);
        let mut input = self.unread.as_slice();
        venue.handle_input(id, &mut input, now);
        self.unread.drain(..self.unread.len() - input.len());
        Ok(())
    }

    pub(super) fn is_open(&self) -> bool {
        self.close_reason.is_none()
    }

    /// Writes what the socket will take.
    pub(super) fn write(&mut self, venue: &mut Venue, now: Now) {
        let Some(id) = self.session else { return };
        let session = &mut venue.peers[id.0].session;
        while !session.output().is_empty() && self.close_reason.is_none() {
            match self.socket.write(session.output()) {
                Ok(count @ 1..) => session.handle_written(count, now),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() != ErrorKind::WouldBlock => {
                    self.close_reason = Some(error.to_string());
                }
                _ => {
                    session.handle_written(0, now);
                    break;
                }
            }
        }
        if let Some(reason) = session.ending() {
            self.close_reason = Some(reason.to_string());
        }
        if self.close_reason.is_some() {
            self.close(venue);
        }
    }

    fn close(&mut self, venue: &mut Venue) {
        let address = self.address;
        let reason = self.close_reason.as_deref().unwrap_or_default();
        let Some(id) = self.session.take() else {
            tracing::warn!("simulator: refused {address}: {reason}");
            return;
        };
        let peer = &mut venue.peers[id.0];
        peer.session.handle_disconnect(false);
        let comp_id = &peer.session.config().target_comp_id;
        tracing::info!("simulator: {comp_id} at {address} is disconnected: {reason}");
    }
}
