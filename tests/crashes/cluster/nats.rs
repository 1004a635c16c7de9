//! Three real NATS servers on the config in deploy/, and a proxy to them that can drop all traffic.

use std::{
    fs::{self, File},
    io::{Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

pub const PASSWORD: &str = "nats-password";
pub const DEPLOY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/cluster");

pub struct Nats {
    /// Random loopback addresses, so that tests can run at once on the same ports.
    pub hosts: [Ipv4Addr; 3],
    servers: [Option<Child>; 3],
    folder: PathBuf,
}

impl Nats {
    /// Writes the servers' authority as `ca.pem` in `folder`.
    pub fn start(folder: &Path) -> Self {
        let network = (fastrand::u8(1..), fastrand::u8(..));
        let hosts = [1, 2, 3].map(|host| Ipv4Addr::new(127, network.0, network.1, host));
        let mut authority = CertificateParams::default();
        authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        authority.distinguished_name.push(DnType::CommonName, "NATS authority");
        let authority =
            CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
        let (key, names) = (KeyPair::generate().unwrap(), hosts.map(|host| host.to_string()));
        let certificate =
            CertificateParams::new(names).unwrap().signed_by(&key, &authority).unwrap();
        for (name, pem) in [
            ("ca.pem", authority.pem()),
            ("nats.pem", certificate.pem()),
            ("nats.key", key.serialize_pem()),
        ] {
            fs::write(folder.join(name), pem).unwrap();
        }
        let mut nats = Self { hosts, servers: Default::default(), folder: folder.to_owned() };
        (0..3).for_each(|server| nats.start_server(server));
        nats
    }

    pub fn start_server(&mut self, server: usize) {
        let (host, name) = (self.hosts[server], format!("nats-{server}"));
        let routes = self.hosts.map(|host| format!("nats://{host}:6222"));
        let log = File::create(self.folder.join(format!("{name}.log"))).unwrap();
        let mut command = Command::new("nats-server");
        command.arg("-c").arg(format!("{DEPLOY}/nats.conf")).current_dir(&self.folder).stderr(log);
        command.envs([
            ("NATS_NAME", &name),
            ("NATS_STORE", &name),
            ("NATS_ROUTES", &format!("{routes:?}")),
        ]);
        for (variable, port) in
            [("NATS_LISTEN", 4222), ("NATS_ROUTE_LISTEN", 6222), ("NATS_MONITOR", 8222)]
        {
            command.env(variable, format!("{host}:{port}"));
        }
        command.envs([
            ("NATS_CERTIFICATE", "nats.pem"),
            ("NATS_KEY", "nats.key"),
            ("NATS_CA", "ca.pem"),
        ]);
        let started = command.env("NATS_PASSWORD", PASSWORD).spawn();
        self.servers[server] = Some(started.unwrap_or_else(|error| panic!("nats-server: {error}")));
    }

    pub fn kill(&mut self, server: usize) {
        if let Some(mut child) = self.servers[server].take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }

    /// Whether it has caught up with the others.
    pub fn is_healthy(&self, server: usize) -> bool {
        super::http_get((self.hosts[server], 8222).into(), "/healthz")
            .is_some_and(|(code, _)| code == 200)
    }

    /// Relays `port` on each host to its server. While the flag is set, bytes vanish.
    pub fn start_proxy(&self, port: u16) -> Arc<AtomicBool> {
        let is_cut = Arc::<AtomicBool>::default();
        for host in self.hosts {
            let (listener, is_cut) = (TcpListener::bind((host, port)).unwrap(), is_cut.clone());
            thread::spawn(move || {
                for client in listener.incoming().flatten() {
                    let Ok(server) = TcpStream::connect((host, 4222)) else { continue };
                    relay(client.try_clone().unwrap(), server.try_clone().unwrap(), is_cut.clone());
                    relay(server, client, is_cut.clone());
                }
            });
        }
        is_cut
    }
}

fn relay(mut from: TcpStream, mut to: TcpStream, is_cut: Arc<AtomicBool>) {
    to.set_nodelay(true).unwrap();
    thread::spawn(move || {
        let mut chunk = vec![0; 256 << 10];
        while let Ok(count @ 1..) = from.read(&mut chunk) {
            if !is_cut.load(Ordering::Relaxed) && to.write_all(&chunk[..count]).is_err() {
                break;
            }
        }
        to.shutdown(Shutdown::Both)
    });
}

impl Drop for Nats {
    fn drop(&mut self) {
        (0..3).for_each(|server| self.kill(server));
    }
}
