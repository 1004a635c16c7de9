use std::{
    io::{self, ErrorKind},
    net::SocketAddr,
    sync::{Arc, mpsc},
    thread::{self, JoinHandle},
};

use mio::Waker;
use varco_validator::Catalog;

use crate::{SimulatorConfig, server::Server, venue::check_comp_id};

/// A venue that runs on a thread of its own. Dropping it logs everyone out and stops it.
#[derive(Debug)]
pub struct Simulator {
    address: SocketAddr,
    catalogs: Option<mpsc::Sender<Arc<Catalog>>>,
    waker: Waker,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Simulator {
    /// Reads the state file, if any, and starts to listen. An error names the address or the file.
    pub fn start(config: SimulatorConfig) -> io::Result<Self> {
        check_comp_id(config.comp_id.as_bytes()).map_err(|why| {
            io::Error::new(ErrorKind::InvalidInput, format!("the simulator's CompID {why}"))
        })?;
        let (sender, catalogs) = mpsc::channel();
        let server = Server::new(&config, catalogs)?;
        let (address, waker) = (server.address()?, server.waker()?);
        let run =
            || server.run().inspect_err(|error| tracing::error!("simulator: stopped: {error}"));
        let thread = thread::Builder::new().name("simulator".to_owned()).spawn(run)?;
        Ok(Self { address, catalogs: Some(sender), waker, thread: Some(thread) })
    }

    /// Where it listens, with the port that it was given.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Lists other instruments from now on. Open orders stay, and can always be cancelled.
    pub fn set_catalog(&self, catalog: Arc<Catalog>) {
        if let Some(sender) = &self.catalogs
            && sender.send(catalog).is_ok()
        {
            self.wake();
        }
    }

    /// Blocks for as long as the simulator runs, which is until its sockets fail.
    pub fn wait(mut self) -> io::Result<()> {
        self.join()
    }

    fn wake(&self) {
        // If this fails, the thread wakes by itself within a second.
        let _ = self.waker.wake();
    }

    fn join(&mut self) -> io::Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        thread.join().unwrap_or_else(|_| Err(io::Error::other("the simulator's thread panicked")))
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.catalogs = None;
        self.wake();
        // The thread has logged its own error.
        let _ = self.join();
    }
}
