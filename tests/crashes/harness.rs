//! A gateway process, with the test playing its member and its venue.

use std::{
    collections::{HashMap, VecDeque},
    fs::{self, File},
    net::{SocketAddr, TcpListener, TcpStream},
    path::PathBuf,
    process::{Child, Command, ExitStatus},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use varco_fix::{Role, tag};

use crate::peer::{Peer, Received, now};

pub const TIMEOUT: Duration = Duration::from_secs(120);

/// The last release, which stored format 1. `scripts/released` builds it.
pub fn released() -> PathBuf {
    let path = std::env::var_os("VARCO_RELEASED");
    path.unwrap_or_else(|| panic!("set VARCO_RELEASED to $(scripts/released)")).into()
}

pub struct Harness {
    /// The executable that the next start runs.
    pub binary: PathBuf,
    pub member: Peer,
    pub venue: Peer,
    pub reports: VecDeque<Received>,
    /// The orders that the venue got: the member's ClOrdID, which also travels in Account(1), and
    /// the gateway's.
    pub venue_orders: HashMap<String, String>,
    /// The venue fills each order as soon as it has acknowledged it.
    pub fills_at_once: bool,
    /// Connections that were still open when the venue took a newer one.
    pub replaced_connections: Vec<TcpStream>,
    gateway: Option<Child>,
    address: Option<SocketAddr>,
    listener: TcpListener,
    folder: TempDir,
}

impl Harness {
    pub fn new(durability: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let (venue, folder) = (listener.local_addr().unwrap(), tempfile::tempdir().unwrap());
        let config = format!(
            r#"comp_id = "GATEWAY"
            listen = "127.0.0.1:0"
            rulebook = "borsa-70"
            instruments = "instruments.csv"
            durability = "{durability}"
            stale_after_s = 3600
            upstream = [{{ comp_id = "VENUE", fix = "4.4", address = "{venue}" }}]
            member = [{{ comp_id = "M", firm = "F", fix = "4.4", tps = 1000000, auth = "none" }}]"#
        );
        let instruments = "symbol,market,class,static_price,tick\nALFA,EXM,share,100,0.01\n";
        fs::write(folder.path().join("gateway.toml"), config).unwrap();
        fs::write(folder.path().join("instruments.csv"), instruments).unwrap();
        fs::create_dir(folder.path().join("data")).unwrap();
        Self {
            binary: env!("CARGO_BIN_EXE_varco").into(),
            member: Peer::new(Role::Initiator, "M"),
            venue: Peer::new(Role::Acceptor, "VENUE"),
            reports: VecDeque::new(),
            venue_orders: HashMap::new(),
            fills_at_once: false,
            replaced_connections: Vec::new(),
            gateway: None,
            address: None,
            listener,
            folder,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.binary);
        command.arg("run").arg(self.path("gateway.toml"));
        command
    }

    pub fn spawn(&mut self) {
        let [out, log] = ["out", "log"].map(|name| File::create(self.path(name)).unwrap());
        self.gateway = Some(self.command().stdout(out).stderr(log).spawn().unwrap());
    }

    /// Starts the gateway, and waits for both sessions to log on.
    pub fn start(&mut self) {
        self.spawn();
        self.wait_until("it listens", |harness| {
            let out = fs::read_to_string(harness.path("out")).unwrap();
            let address = out.strip_prefix("listening on ").and_then(|a| a.strip_suffix('\n'));
            harness.address = address.map(|address| address.parse().unwrap());
            harness.address.is_some()
        });
        self.log_on();
    }

    pub fn log_on(&mut self) {
        self.wait_until("the venue is logged on", |harness| harness.venue.session.is_active());
        self.wait_until("the member is logged on", |harness| {
            if !harness.member.session.is_connected() {
                harness.member.attach(TcpStream::connect(harness.address.unwrap()).unwrap());
            }
            harness.member.session.is_active()
        });
    }

    /// Signals the gateway, and serves both sessions until it is gone.
    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        let mut gateway = self.gateway.take().unwrap();
        kill_process(Pid::from_child(&gateway), signal).unwrap();
        self.wait_until("it has gone", |harness| {
            gateway.try_wait().unwrap().is_some()
                && !harness.member.session.is_connected()
                && !harness.venue.session.is_connected()
        });
        gateway.wait().unwrap()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            self.poll();
            if holds(self) {
                return;
            }
            let exit = self.gateway.as_mut().and_then(|gateway| gateway.try_wait().unwrap());
            let has_failed = exit.is_some() || Instant::now() > deadline;
            assert!(!has_failed, "waiting until {what}; exit {exit:?}; log:\n{}", self.log());
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[track_caller]
    pub fn next_report(&mut self) -> Received {
        self.wait_until("a report comes", |harness| !harness.reports.is_empty());
        self.reports.pop_front().unwrap()
    }

    /// Sends an order, or a cancel of `target`, with `padding` bytes of Text.
    pub fn request(&mut self, name: &str, target: Option<&str>, padding: usize) {
        self.member.send(if target.is_some() { b"F" } else { b"D" }, |w| {
            w.field(tag::CL_ORD_ID, name).optional(tag::ORIG_CL_ORD_ID, target);
            w.field(tag::ACCOUNT, name).field(tag::TRANSACT_TIME, now().utc);
            w.raw(b"55=ALFA\x0154=1\x0138=10\x0140=2\x0144=100\x01");
            w.field(tag::TEXT, "x".repeat(padding + 1).as_str());
        });
    }

    pub fn fill(&mut self, name: &str) {
        let fields = b"150=F\x0139=2\x01151=0\x0114=10\x0132=10\x0131=100\x01";
        self.report(&self.venue_orders[name].clone(), fields);
    }

    pub fn poll(&mut self) {
        let newer = self.listener.accept();
        for request in self.venue.poll() {
            self.serve(&request);
        }
        if let Ok((socket, _)) = newer {
            self.replaced_connections.extend(self.venue.abandon());
            self.venue.attach(socket);
        }
        self.reports.extend(self.member.poll());
    }

    /// Accepts each order, and refuses each cancel, so that one order can take any number.
    /// Status requests are ignored, as some venues do.
    fn serve(&mut self, request: &Received) {
        if request.get(tag::MSG_TYPE) == "H" {
            return;
        }
        let (name, wire_id) = (request.get(tag::ACCOUNT), request.get(tag::CL_ORD_ID));
        if request.get(tag::MSG_TYPE) == "F" {
            self.venue.send(b"9", |w| {
                w.field(tag::CL_ORD_ID, wire_id).raw(b"37=NONE\x0139=0\x01434=1\x01");
            });
            return;
        }
        let earlier = self.venue_orders.insert(name.to_owned(), wire_id.to_owned());
        assert_eq!(earlier, None, "order {name} reached the venue twice");
        self.report(wire_id, b"150=0\x0139=0\x01151=10\x0114=0\x01");
        if self.fills_at_once {
            self.fill(name);
        }
    }

    pub fn report(&mut self, wire_id: &str, outcome: &[u8]) {
        let exec_id = self.venue.session.next_out();
        self.venue.send(b"8", |w| {
            w.field(tag::CL_ORD_ID, wire_id).field(tag::ORDER_ID, wire_id);
            w.field(tag::EXEC_ID, exec_id).raw(b"55=ALFA\x0154=1\x01").raw(outcome);
        });
    }
}

impl Drop for Harness {
    fn drop(&mut self) {
        if let Some(mut gateway) = self.gateway.take() {
            let _ = gateway.kill().and_then(|()| gateway.wait());
        }
    }
}
