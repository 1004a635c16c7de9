//! The simulator's thread. Each turn reads, lets the core work, saves, and only then writes.

mod connection;

use std::{
    collections::BTreeMap,
    io::{self, ErrorKind},
    net::SocketAddr,
    ops::ControlFlow,
    sync::{
        Arc,
        mpsc::{Receiver, RecvTimeoutError, TryRecvError},
    },
    time::{Duration, Instant},
};

use mio::{Events, Interest, Poll, Token, Waker, net::TcpListener};
use varco_fix::{Moment, Now};
use varco_validator::Catalog;

use self::connection::Connection;
use crate::{SimulatorConfig, state::StateFile, venue::Venue};

const LISTENER: Token = Token(0);
const WAKER: Token = Token(1);
const READ_BYTES: usize = 32 << 10;
/// Past this many sockets with no Logon yet, the oldest of them is closed.
const MAX_AWAITING_LOGON: usize = 256;
/// The longest sleep, and so how late a logon deadline, an accept or a save may be retried.
const TICK: Duration = Duration::from_secs(1);

pub(crate) struct Server {
    poll: Poll,
    listener: TcpListener,
    /// Oldest first.
    connections: BTreeMap<Token, Connection>,
    last_token: Token,
    venue: Venue,
    state_file: Option<StateFile>,
    /// New reference data. The server stops when the sender is dropped.
    catalogs: Receiver<Arc<Catalog>>,
    started: Instant,
}

impl Server {
    pub(crate) fn new(
        config: &SimulatorConfig,
        catalogs: Receiver<Arc<Catalog>>,
    ) -> io::Result<Self> {
        let mut listener = TcpListener::bind(config.listen).map_err(|error| {
            let why = format!("the simulator cannot listen on {}: {error}", config.listen);
            io::Error::new(error.kind(), why)
        })?;
        let poll = Poll::new()?;
        poll.registry().register(&mut listener, LISTENER, Interest::READABLE)?;
        let mut venue = Venue::new(config);
        let state_file = config.state_file.as_ref().map(|path| StateFile::open(path, &mut venue));
        Ok(Self {
            poll,
            listener,
            connections: BTreeMap::new(),
            last_token: WAKER,
            state_file: state_file.transpose()?,
            venue,
            catalogs,
            started: Instant::now(),
        })
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    pub(crate) fn waker(&self) -> io::Result<Waker> {
        Waker::new(self.poll.registry(), WAKER)
    }

    pub(crate) fn run(mut self) -> io::Result<()> {
        let mut events = Events::with_capacity(256);
        let mut buffer = vec![0; READ_BYTES];
        let mut running = true;
        while running {
            let incoming = self.wait(&mut events)?;
            running = self.apply_catalogs().is_continue();
            let now = self.now();
            if incoming {
                self.accept(now);
            }
            for connection in self.connections.values_mut() {
                connection.read(&mut buffer, &mut self.venue, now);
            }
            self.venue.handle_timeout(now);
            if !running {
                self.venue.log_out_all(now);
            }
            self.save()?;
            for connection in self.connections.values_mut() {
                connection.write(&mut self.venue, now);
            }
            self.connections.retain(|_, connection| connection.is_open());
        }
        Ok(())
    }

    /// Sleeps until there is work. Returns whether to look for new connections.
    fn wait(&mut self, events: &mut Events) -> io::Result<bool> {
        let busy =
            self.connections.values().any(|connection| connection.wants_to_read(&self.venue));
        let sleep = if busy { Some(Duration::ZERO) } else { self.venue.poll_timeout(self.now()) };
        match self.poll.poll(events, Some(sleep.map_or(TICK, |sleep| sleep.min(TICK)))) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        for event in events.iter() {
            if let Some(connection) = self.connections.get_mut(&event.token()) {
                connection.readable = true;
            }
        }
        Ok(events.iter().any(|event| event.token() == LISTENER) || (!busy && events.is_empty()))
    }

    /// Breaks once the `Simulator` has been dropped.
    fn apply_catalogs(&mut self) -> ControlFlow<()> {
        loop {
            match self.catalogs.try_recv() {
                Ok(catalog) => self.venue.market.set_catalog(catalog),
                Err(TryRecvError::Empty) => return ControlFlow::Continue(()),
                Err(TryRecvError::Disconnected) => return ControlFlow::Break(()),
            }
        }
    }

    fn accept(&mut self, now: Now) {
        loop {
            match self.accept_one(now) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(error) => {
                    tracing::warn!("simulator: cannot accept: {error}");
                    return;
                }
            }
        }
    }

    fn accept_one(&mut self, now: Now) -> io::Result<()> {
        let (mut socket, address) = self.listener.accept()?;
        socket.set_nodelay(true)?;
        self.last_token.0 += 1;
        let interest = Interest::READABLE | Interest::WRITABLE;
        self.poll.registry().register(&mut socket, self.last_token, interest)?;
        self.connections.insert(self.last_token, Connection::new(socket, address, now));
        let awaiting_logon =
            self.connections.iter().filter(|(_, connection)| connection.awaits_logon());
        if let Some((&oldest, _)) = awaiting_logon.rev().nth(MAX_AWAITING_LOGON) {
            self.connections.remove(&oldest);
        }
        Ok(())
    }

    /// Nothing unsaved may be sent, so on a full disk the simulator waits and retries.
    fn save(&mut self) -> io::Result<()> {
        while let Some(Err(error)) = self.state_file.as_mut().map(|file| file.save(&mut self.venue))
        {
            tracing::error!("{error}; trading waits until it can be written");
            match self.catalogs.recv_timeout(TICK) {
                Ok(catalog) => self.venue.market.set_catalog(catalog),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(error),
            }
        }
        self.venue.mark_saved();
        Ok(())
    }

    fn now(&self) -> Now {
        let steady = Moment::default() + self.started.elapsed();
        Now { utc: jiff::Timestamp::now().into(), steady }
    }
}
