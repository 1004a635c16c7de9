//! Three NATS servers on loopback, for the scenario in which a gateway has a standby.

use std::{
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::Path,
    process::Command,
};

use super::Error;
use crate::local::ChildProcess;

pub(super) struct Nats {
    _servers: Vec<ChildProcess>,
    pub(super) addresses: Vec<SocketAddr>,
}

impl Nats {
    pub(super) fn start(program: &Path) -> Result<Self, Error> {
        // A client port and a cluster port for each. All are bound at once, so that they differ.
        let listeners = [(); 6].map(|()| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)));
        let mut addresses = Vec::new();
        for listener in listeners {
            addresses.push(listener?.local_addr()?);
        }
        let routes: Vec<_> =
            addresses.drain(3..).map(|address| format!("nats://{address}")).collect();
        let servers = addresses.iter().zip(&routes).map(|(address, route)| {
            let folder = ChildProcess::folder()?;
            let port = address.port().to_string();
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
            Ok(ChildProcess::spawn(command, folder)?)
        });
        Ok(Self { _servers: servers.collect::<Result<_, Error>>()?, addresses })
    }
}
