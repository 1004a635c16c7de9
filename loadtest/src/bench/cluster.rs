//! Three NATS servers on loopback, for the scenario in which a gateway has a standby.

use std::{
    io,
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::Path,
    process::Command,
};

use super::Error;
use crate::local::Local;

pub(super) struct Nats {
    _servers: Vec<Local>,
    pub(super) addresses: Vec<SocketAddr>,
}

impl Nats {
    pub(super) fn start(program: &Path) -> Result<Self, Error> {
        // All are held at once, so that no two are the same.
        let free = [(); 6].map(|()| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)));
        let free = free.into_iter().collect::<io::Result<Vec<_>>>()?;
        let mut addresses =
            free.into_iter().map(|it| it.local_addr()).collect::<io::Result<Vec<_>>>()?;
        let routes: Vec<_> =
            addresses.drain(3..).map(|address| format!("nats://{address}")).collect();
        let servers = addresses.iter().zip(&routes).map(|(address, route)| {
            let (folder, port) = (Local::folder()?, address.port().to_string());
            let mut command = Command::new(program);
            command.args(["--jetstream", "--addr", "127.0.0.1", "--port", &port, "--name", &port]);
            command.args([
                "--cluster_name",
                "bench",
                "--cluster",
                route,
                "--routes",
                &routes.join(","),
            ]);
            command.arg("--store_dir").arg(folder.path());
            Ok(Local::spawn(command, folder)?)
        });
        Ok(Self { _servers: servers.collect::<Result<_, Error>>()?, addresses })
    }
}
