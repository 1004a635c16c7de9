//! What a [`Gateway`] is told about its operators before it runs.

use std::{io, net::SocketAddr, sync::Arc, thread::JoinHandle};

use tokio::{
    net::TcpListener,
    runtime::Runtime,
    signal::unix::{self, SignalKind},
    sync::{mpsc, watch},
};
use varco_config::{Config, Fault, Settings};
use varco_validator::Catalog;

use super::{Gateway, GatewayError, LISTEN_BACKLOG, Remote, event_loop, remote::Job, reserve};
use crate::{
    access::Roster,
    admin::{Desk, Follower, Loader, Reloader},
    cluster::Standing,
};

/// Jobs that wait for the engine. Whoever has one more waits to hand it in.
const MAX_JOBS: usize = 16;

pub(super) struct Operating {
    pub(super) runtime: Runtime,
    listener: Option<TcpListener>,
    loader: Option<Loader>,
    hangups: Option<unix::Signal>,
    follower: Option<Follower>,
}

impl Operating {
    pub(super) fn open(settings: &Settings) -> Result<Self, GatewayError> {
        let runtime = event_loop()?;
        let listen = |address| {
            let _entered = runtime.enter();
            reserve(address)?
                .listen(LISTEN_BACKLOG)
                .map_err(|error| GatewayError::Listen(address, error))
        };
        let listener = settings.admin.as_ref().map(|admin| listen(admin.listen)).transpose()?;
        Ok(Self { runtime, listener, loader: None, hangups: None, follower: None })
    }

    /// Starts the operators' thread, and gives the jobs that it has for the engine.
    pub(super) fn start(
        self,
        settings: &Settings,
        roster: watch::Sender<Arc<Roster>>,
        cluster: Option<(watch::Receiver<Standing>, watch::Sender<Config>)>,
    ) -> io::Result<(JoinHandle<()>, mpsc::Receiver<Job>)> {
        let ((jobs, queue), (standing, next_config)) = (mpsc::channel(MAX_JOBS), cluster.unzip());
        let reloader = Reloader::new(self.loader, settings, roster, self.follower, next_config);
        let desk = Desk::new(Remote { jobs, standing }, settings, reloader);
        Ok((desk.start(self.runtime, self.listener, self.hangups)?, queue))
    }
}

impl Gateway {
    /// Where operators connect, if the config has `[admin]`.
    pub fn admin_address(&self) -> Option<SocketAddr> {
        self.operating.listener.as_ref()?.local_addr().ok()
    }

    /// Lets operators reload. `load` reads the config again, away from the engine's thread.
    pub fn reload_with(
        &mut self,
        load: impl Fn() -> Result<Config, Vec<Fault>> + Send + Sync + 'static,
    ) {
        self.operating.loader = Some(Arc::new(load));
    }

    /// From now on SIGHUP asks for a reload.
    pub fn reload_on_hangup(&mut self) -> Result<(), GatewayError> {
        let _entered = self.operating.runtime.enter();
        self.operating.hangups = Some(unix::signal(SignalKind::hangup())?);
        Ok(())
    }

    /// Hands `follow` the instruments whenever a reload or an operator changes them.
    /// `catalog` is a copy of the one that the gateway was opened with.
    pub fn follow_catalog(
        &mut self,
        catalog: Arc<Catalog>,
        follow: impl Fn(Arc<Catalog>) + Send + Sync + 'static,
    ) {
        self.operating.follower = Some(Follower { catalog, seen: Some(0), tell: Box::new(follow) });
    }
}
