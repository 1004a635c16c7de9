//! Keeps the order path in the processor's caches while a spinning gateway is idle.
//!
//! At members' real rates an order would otherwise find the engine's code and the kernel's TCP
//! code cold. Each step takes a few microseconds, and the real sockets are read between any two.

use std::{
    io,
    net::{Ipv4Addr, TcpListener, TcpStream},
    time::Duration,
};

use varco_config::Settings;
use varco_fix::{Moment, Version};

use super::transport::Transport;
use crate::rehearsal::Rehearsal;

/// Shorter intervals delay more real orders, which may arrive during a step, than they speed up.
const REHEARSAL_INTERVAL: Duration = Duration::from_micros(20);
const LOOPBACK_INTERVAL: Duration = Duration::from_micros(150);
/// About as long as an order.
const FILLER: [u8; 200] = [0; 200];

pub(super) struct WarmUp {
    rehearsal: Option<Rehearsal>,
    loopback: Option<Loopback>,
    next_rehearsal: Moment,
    next_loopback: Moment,
}

/// Both ends of one TCP connection on loopback, which carries only [`FILLER`].
struct Loopback {
    ends: [Transport; 2],
    /// The first end has sent, and the second is to read.
    is_in_flight: bool,
}

impl WarmUp {
    pub(super) fn new(settings: &Settings) -> Self {
        let member = settings.members.first().map_or(Version::Fix44, |member| member.version);
        let venue = settings.upstreams.first().map_or(Version::Fix44, |venue| venue.version);
        let loopback = Loopback::open().inspect_err(warn_of_loopback).ok();
        Self {
            rehearsal: Rehearsal::new(member, venue),
            loopback,
            next_rehearsal: Moment::default(),
            next_loopback: Moment::default(),
        }
    }

    /// Real input has just done the warming.
    pub(super) fn postpone(&mut self, now: Moment) {
        self.next_rehearsal = now + REHEARSAL_INTERVAL;
        self.next_loopback = now + LOOPBACK_INTERVAL;
    }

    pub(super) fn step_if_due(&mut self, now: Moment) {
        if self.next_loopback <= now
            && let Some(loopback) = &mut self.loopback
        {
            match loopback.step() {
                Ok(()) if loopback.is_in_flight => {}
                Ok(()) => self.next_loopback = now + LOOPBACK_INTERVAL,
                Err(error) => {
                    warn_of_loopback(&error);
                    self.loopback = None;
                }
            }
        } else if self.next_rehearsal <= now
            && let Some(rehearsal) = &mut self.rehearsal
        {
            self.next_rehearsal = now + REHEARSAL_INTERVAL;
            if rehearsal.step().is_err() {
                tracing::warn!("keep_warm: a made-up order failed, so none is rehearsed any more");
                self.rehearsal = None;
            }
        }
    }
}

fn warn_of_loopback(error: &io::Error) {
    tracing::warn!("keep_warm: the kernel's TCP code is not kept warm: loopback: {error}");
}

impl Loopback {
    /// The listener is closed again at once, so nothing else can connect.
    fn open() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let first = TcpStream::connect_timeout(&listener.local_addr()?, Duration::from_secs(1))?;
        let (second, peer) = listener.accept()?;
        if peer != first.local_addr()? {
            return Err(io::Error::other(format!("{peer} connected in the gateway's place")));
        }
        let ends = [Transport::new(first, None)?, Transport::new(second, None)?];
        Ok(Self { ends, is_in_flight: false })
    }

    /// The ends take turns to send, so that acknowledgements ride on data as in a FIX session.
    fn step(&mut self) -> io::Result<()> {
        if self.is_in_flight {
            self.ends[1].receive(&mut [0; 2 * FILLER.len()])?;
            self.ends.swap(0, 1);
        } else {
            self.ends[0].send(&FILLER)?;
        }
        self.is_in_flight = !self.is_in_flight;
        Ok(())
    }
}
