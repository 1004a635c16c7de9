//! The operators' thread. It also handles Unix signals, so it runs with or without `[admin]`.

use std::{io, sync::Arc, thread::JoinHandle};

use tokio::{net::TcpListener, runtime::Runtime, signal::unix::Signal, sync::watch};
use varco_config::{Config, Settings};

use super::{error::GatewayError, system};
use crate::{
    access::AccessList,
    admin::{self, AdminState, CatalogFollower, ConfigLoader, Reloader},
    channels::EngineHandle,
    threads,
};

/// What the thread starts with. It is filled in between opening the gateway and running it.
pub(super) struct AdminThread {
    pub(super) event_loop: Runtime,
    /// Present if the config has `[admin]`.
    pub(super) listener: Option<TcpListener>,
    pub(super) loader: Option<ConfigLoader>,
    pub(super) hangups: Option<Signal>,
    pub(super) follower: Option<CatalogFollower>,
}

impl AdminThread {
    /// Takes the operators' port.
    pub(super) fn prepare(settings: &Settings) -> Result<Self, GatewayError> {
        let event_loop = system::event_loop()?;
        let mut listener = None;
        if let Some(admin) = &settings.admin {
            let socket = system::bind(admin.listen)?;
            listener = Some(system::listen(socket, admin.listen, &event_loop)?);
        }
        Ok(Self { event_loop, listener, loader: None, hangups: None, follower: None })
    }

    /// The thread ends when the other end of `engine` is dropped. A reload replaces what is in
    /// `access_list` and `next_config`.
    pub(super) fn spawn(
        self,
        settings: &Settings,
        engine: EngineHandle,
        access_list: watch::Sender<Arc<AccessList>>,
        next_config: Option<watch::Sender<Config>>,
    ) -> io::Result<JoinHandle<()>> {
        let Self { event_loop, listener, loader, hangups, follower } = self;
        let reloader = Reloader::new(loader, settings, access_list, next_config);
        let state = AdminState::new(engine, settings, reloader, follower);
        threads::spawn("admin", move || {
            event_loop.block_on(admin::run(state, listener, hangups));
            event_loop.shutdown_background();
        })
    }
}
