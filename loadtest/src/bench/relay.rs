//! A relay that only copies bytes: the lowest latency that a gateway on the kernel's TCP can have.

use std::{
    fs::File,
    io::{self, Read, Write},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream},
    os::unix::fs::FileExt,
    path::Path,
    time::Duration,
};

use mio::{Events, Interest, Poll, Token};

use crate::client::zero_if_not_ready;

const BUFFER_BYTES: usize = 64 << 10;

/// A relay between one member and one venue, both on loopback.
pub struct Relay {
    listener: TcpListener,
    venue: TcpStream,
    synced: Option<File>,
}

impl Relay {
    /// Connects to the venue, and listens on a port that the system chooses.
    pub fn open(venue_port: u16) -> io::Result<Self> {
        let venue = TcpStream::connect((Ipv4Addr::LOCALHOST, venue_port))?;
        Ok(Self { listener: TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?, venue, synced: None })
    }

    /// Has it put what it reads on disk before passing that on. It overwrites the start of a new
    /// file at `path`, which is the least work that a disk can be given.
    pub fn sync_to(&mut self, path: &Path) -> io::Result<()> {
        self.synced = Some(File::create_new(path)?);
        Ok(())
    }

    /// Where the member connects.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Copies until either side hangs up. With `spin` it never sleeps.
    pub fn run(self, spin: bool) -> io::Result<()> {
        let mut poll = Poll::new()?;
        let start_poller = |socket: TcpStream, token| {
            socket.set_nodelay(true)?;
            socket.set_nonblocking(true)?;
            let mut socket = mio::net::TcpStream::from_std(socket);
            poll.registry().register(&mut socket, Token(token), Interest::READABLE).map(|()| socket)
        };
        let sessions = [start_poller(self.listener.accept()?.0, 0)?, start_poller(self.venue, 1)?];
        let (mut events, mut buffer) = (Events::with_capacity(2), vec![0; BUFFER_BYTES]);
        loop {
            zero_if_not_ready(poll.poll(&mut events, spin.then_some(Duration::ZERO)).map(|()| 0))?;
            for event in &events {
                let Token(from) = event.token();
                copy(&sessions[from], &sessions[1 - from], &mut buffer, self.synced.as_ref())?;
                if event.is_read_closed() {
                    return Ok(());
                }
            }
        }
    }
}

/// A short read has emptied the socket, so no call is spent on learning that.
fn copy(
    mut from: impl Read,
    mut to: impl Write,
    buffer: &mut [u8],
    synced: Option<&File>,
) -> io::Result<()> {
    loop {
        let count = zero_if_not_ready(from.read(buffer))?;
        if count > 0
            && let Some(file) = synced
        {
            file.write_all_at(&buffer[..count], 0)?;
            file.sync_data()?;
        }
        let mut written = 0;
        while written < count {
            written += zero_if_not_ready(to.write(&buffer[written..count]))?;
        }
        if count < buffer.len() {
            return Ok(());
        }
    }
}
