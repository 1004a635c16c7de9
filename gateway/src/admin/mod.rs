//! What operators use: the HTTP API, metrics, the console and reloads.
//!
//! It runs on its own thread, and reaches the engine only through an [`EngineHandle`]. So nothing
//! here can hold up an order for longer than one short job.

mod actions;
mod api;
mod auth;
mod background;
mod catalog_follower;
mod cluster;
mod console;
mod latency;
mod metrics;
mod paging;
mod probes;
mod reload;
mod response;
mod restart_keys;
mod server;

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicU64},
    time::Duration,
};

use tokio::{
    net::TcpListener,
    signal::unix::Signal,
    sync::{Mutex, watch},
    time::{MissedTickBehavior, interval},
};
use varco_config::{Admin, Settings};

pub(crate) use self::{
    catalog_follower::CatalogFollower,
    reload::{ConfigLoader, Reloader},
};
use self::{latency::LatencyHistory, probes::HealthCache};
use crate::{
    channels::{EngineHandle, Unavailable},
    engine::{Attribution, inspect::view::Status},
};

/// What every request's handler may use.
pub(crate) struct AdminState {
    engine: EngineHandle,
    /// The config's `[admin]`. A reload may change its tokens and its certificate.
    settings: watch::Sender<Option<Admin>>,
    data_dir: PathBuf,
    latency: Mutex<LatencyHistory>,
    health_cache: HealthCache,
    reloader: Reloader,
    follower: Mutex<Option<CatalogFollower>>,
    /// Requests refused for their token.
    denied: AtomicU64,
}

impl AdminState {
    pub(crate) fn new(
        engine: EngineHandle,
        settings: &Settings,
        reloader: Reloader,
        follower: Option<CatalogFollower>,
    ) -> Self {
        Self {
            engine,
            settings: watch::Sender::new(settings.admin.clone()),
            data_dir: settings.data_dir.clone(),
            latency: Mutex::default(),
            health_cache: HealthCache::default(),
            reloader,
            follower: Mutex::new(follower),
            denied: AtomicU64::new(0),
        }
    }

    async fn status(&self) -> Result<Status, Unavailable> {
        let mut status = self.engine.read(|engine, now| engine.inspect().status(now)).await?;
        if let Some(problem) = self.engine.cluster_status().and_then(|cluster| cluster.problem) {
            status.not_ready.push(format!("the cluster has no quorum: {problem}"));
        }
        Ok(status)
    }

    async fn update_follower(&self) {
        if let Some(follower) = &mut *self.follower.lock().await {
            follower.update(&self.engine).await;
        }
    }
}

/// Serves HTTP on `listener` and reloads on each of `hangups`, until the gateway has stopped.
pub(crate) async fn run(state: AdminState, listener: Option<TcpListener>, hangups: Option<Signal>) {
    let state = Arc::new(state);
    if let Some(listener) = listener {
        tokio::spawn(server::serve(state.clone(), listener));
        tokio::spawn(every_second(state.clone()));
    }
    if let Some(hangups) = hangups {
        tokio::spawn(reload_on_hangup(state.clone(), hangups));
    }
    state.update_follower().await;
    state.engine.stopped().await;
}

async fn every_second(state: Arc<AdminState>) {
    let mut seconds = interval(Duration::from_secs(1));
    seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        seconds.tick().await;
        // It fails on a standby, which has no latencies to show.
        let _ = state.latency.lock().await.end_second(&state.engine).await;
        // An override may have expired.
        state.update_follower().await;
    }
}

async fn reload_on_hangup(state: Arc<AdminState>, mut hangups: Signal) {
    while hangups.recv().await.is_some() {
        let attribution =
            Attribution { who: "SIGHUP".to_owned(), why: "signal received".to_owned() };
        // It logs its own outcome, and nobody waits for an answer.
        let _ = reload::reload(&state, attribution).await;
    }
}
