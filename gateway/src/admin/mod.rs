//! The operators' thread: the HTTP API, metrics, the console and reloads.
//!
//! It reaches the engine only through a [`Remote`], so nothing here can hold up an order for
//! longer than one short job.

mod api;
mod auth;
mod cluster;
mod console;
mod latency;
mod metrics;
mod probes;
mod problem;
mod reload;
mod server;

use std::{
    io,
    path::PathBuf,
    sync::{Arc, atomic::AtomicU64},
    thread::{self, JoinHandle},
    time::Duration,
};

use tokio::{
    net::TcpListener,
    runtime::Runtime,
    signal::unix::Signal,
    sync::{Mutex, watch},
    time::{MissedTickBehavior, interval},
};
use varco_config::{Admin, Settings};

pub(crate) use self::reload::{Follower, Loader, Reloader};
use self::{latency::Latency, probes::Pulse};
use crate::{
    engine::{Engine, Warrant, inspect::view::Status},
    net::{Remote, Stopped},
};

/// What every request may use.
pub(crate) struct Desk {
    remote: Remote,
    /// The tokens and the certificate, which a reload may change.
    access: watch::Sender<Option<Admin>>,
    data_dir: PathBuf,
    latency: Mutex<Latency>,
    pulse: Pulse,
    reloader: Reloader,
    /// Requests refused for their token.
    denied: AtomicU64,
}

impl Desk {
    pub(crate) fn new(remote: Remote, settings: &Settings, reloader: Reloader) -> Self {
        Self {
            remote,
            access: watch::Sender::new(settings.admin.clone()),
            data_dir: settings.data_dir.clone(),
            latency: Mutex::default(),
            pulse: Pulse::default(),
            reloader,
            denied: AtomicU64::new(0),
        }
    }

    /// The thread ends when the engine has stopped.
    pub(crate) fn start(
        self,
        runtime: Runtime,
        listener: Option<TcpListener>,
        hangups: Option<Signal>,
    ) -> io::Result<JoinHandle<()>> {
        let desk = Arc::new(self);
        if let Some(listener) = listener {
            runtime.spawn(server::serve(desk.clone(), listener));
            runtime.spawn(desk.clone().keep_time());
        }
        if let Some(hangups) = hangups {
            runtime.spawn(desk.clone().reload_on(hangups));
        }
        thread::Builder::new().name("admin".to_owned()).spawn(move || {
            runtime.block_on(async {
                desk.update_follower().await;
                desk.remote.stopped().await;
            });
            runtime.shutdown_background();
        })
    }

    async fn status(&self) -> Result<Status, Stopped> {
        let mut status = self.remote.read(Engine::status).await?;
        let stall = self.remote.standing().and_then(|standing| standing.problem);
        status.not_ready.extend(stall.map(|why| format!("the cluster has no quorum: {why}")));
        Ok(status)
    }

    async fn keep_time(self: Arc<Self>) {
        let mut seconds = interval(Duration::from_secs(1));
        seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            seconds.tick().await;
            // A standby has no seconds to show.
            let _ = self.latency.lock().await.close_second(&self.remote).await;
            // An override may have expired.
            self.update_follower().await;
        }
    }

    async fn reload_on(self: Arc<Self>, mut hangups: Signal) {
        while hangups.recv().await.is_some() {
            let warrant = Warrant { who: "SIGHUP".to_owned(), why: "signal received".to_owned() };
            // It logs its own outcome, and nobody waits for an answer.
            let _ = self.reload(warrant).await;
        }
    }
}
