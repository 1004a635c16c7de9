//! The config and instrument file of a local gateway.

use std::{fs, io, net::SocketAddr, path::Path, process::Command};

use varco_fix::Version;

use crate::{Gateway, Login, Tls};

pub(crate) const COMP_ID: &str = "GATEWAY";
pub(crate) const VENUE_COMP_ID: &str = "VENUE";
const PASSWORD_ENV: &str = "VARCO_LOCAL_PASSWORD";
const CERTIFICATE: &str = "gateway.pem";
const PRIVATE_KEY: &str = "gateway.key";
const SERVER_NAME: &str = "localhost";

/// Each local instrument is a share with a static price of 100, a tick of 0.01 and a lot of 1.
pub(crate) fn symbol(index: usize) -> String {
    format!("TEST{index}")
}

#[derive(Clone, Copy)]
pub(crate) enum Quota<'a> {
    Tier(&'a str),
    Tps(u32),
}

pub(crate) struct Setup {
    /// Zero lets the system choose.
    pub(crate) port: u16,
    /// The embedded simulator, if not given.
    pub(crate) venue: Option<SocketAddr>,
    pub(crate) busy_poll: bool,
    pub(crate) keep_warm: bool,
    pub(crate) durability: &'static str,
    pub(crate) max_open_orders: Option<u32>,
    /// The NATS servers of its cluster, if it has one.
    pub(crate) nats: Vec<SocketAddr>,
    pub(crate) tls: bool,
    /// The port for `[admin]`, whose token is the members' password.
    pub(crate) admin_port: Option<u16>,
    pub(crate) instruments: usize,
    version: Version,
    pub(crate) password: String,
    members: String,
}

impl Setup {
    pub(crate) fn new(version: Version) -> Self {
        Self {
            port: 0,
            venue: None,
            busy_poll: false,
            keep_warm: true,
            durability: "process",
            max_open_orders: None,
            nats: Vec::new(),
            tls: false,
            admin_port: None,
            instruments: 1,
            version,
            password: (0..24).map(|_| fastrand::alphanumeric()).collect(),
            members: String::new(),
        }
    }

    pub(crate) fn add_member(&mut self, comp_id: &str, firm: &str, quota: Quota<'_>) -> Login {
        let quota = match quota {
            Quota::Tier(name) => format!("tier = {name:?}"),
            Quota::Tps(tps) => format!("tps = {tps}"),
        };
        self.members += &format!(
            "\n[[member]]\ncomp_id = {comp_id:?}\nfirm = {firm:?}\nfix = \"{}\"\n{quota}\n\
             password_env = \"{PASSWORD_ENV}\"\n",
            self.version
        );
        Login::new(comp_id, Some(&self.password))
    }

    /// Applies to the member added last.
    pub(crate) fn cancel_on_disconnect(&mut self) {
        self.members += "cancel_on_disconnect = true\n";
    }

    /// Writes the files, and gives `command` the config as its last argument.
    pub(crate) fn install(&self, folder: &Path, command: &mut Command) -> io::Result<()> {
        let mut instruments = "symbol,market,class,static_price,tick\n".to_owned();
        instruments.extend((0..self.instruments).map(|n| symbol(n) + ",EXM,share,100,0.01\n"));
        fs::write(folder.join("instruments.csv"), instruments)?;
        if self.tls {
            let certified = rcgen::generate_simple_self_signed([SERVER_NAME.to_owned()]);
            let certified = certified.map_err(io::Error::other)?;
            fs::write(folder.join(CERTIFICATE), certified.cert.pem())?;
            fs::write(folder.join(PRIVATE_KEY), certified.signing_key.serialize_pem())?;
        }
        let config = folder.join("gateway.toml");
        fs::write(&config, self.config())?;
        command.arg(config).env(PASSWORD_ENV, &self.password);
        Ok(())
    }

    /// How members reach the gateway that was installed in `folder`.
    pub(crate) fn gateway(&self, address: SocketAddr, folder: &Path) -> io::Result<Gateway> {
        let tls = self.tls.then(|| Tls::load(&folder.join(CERTIFICATE), SERVER_NAME, None));
        let tls = tls.transpose().map_err(io::Error::other)?;
        Ok(Gateway { tls, ..Gateway::new(address, COMP_ID, self.version) })
    }

    fn config(&self) -> String {
        let Self { port, busy_poll, durability, version, members, .. } = self;
        let venue =
            self.venue.map_or("simulator = true".into(), |at| format!("address = \"{at}\""));
        let keep_warm = if self.keep_warm { "" } else { "keep_warm = false\n" };
        let max_open_orders = self
            .max_open_orders
            .map_or(String::new(), |most| format!("max_open_orders = {most}\n"));
        let tls = format!("[tls]\ncertificate = {CERTIFICATE:?}\nprivate_key = {PRIVATE_KEY:?}\n");
        let tls = if self.tls { tls.as_str() } else { "" };
        let nats: Vec<_> = self.nats.iter().map(SocketAddr::to_string).collect();
        let cluster = format!("[cluster]\nname = \"bench\"\nnats = {nats:?}\n");
        let cluster = if nats.is_empty() { "" } else { cluster.as_str() };
        let admin = self.admin_port.map_or(String::new(), |port| {
            format!("[admin]\nlisten = \"127.0.0.1:{port}\"\ntoken_env = {PASSWORD_ENV:?}\n")
        });
        format!(
            r#"comp_id = "{COMP_ID}"
listen = "127.0.0.1:{port}"
rulebook = "borsa-70"
instruments = "instruments.csv"
data_dir = "data"
busy_poll = {busy_poll}
durability = "{durability}"
{keep_warm}{max_open_orders}{tls}{cluster}{admin}
[[upstream]]
comp_id = "{VENUE_COMP_ID}"
fix = "{version}"
{venue}
{members}"#
        )
    }
}
