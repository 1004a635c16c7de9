//! A running gateway, and FIX peers whose messages are text: `|` stands for the delimiter.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Resource, Rlimit, prlimit};
use tempfile::TempDir;
use varco_fix::{Frame, Timestamp, Version, encode, frame};

pub const TIMEOUT: Duration = Duration::from_secs(60);
pub const PASSWORD: &str = "correct-horse";
pub const SIMULATOR: &str = "[[upstream]]\ncomp_id = \"VENUE\"\nsimulator = true\n";

pub fn varco() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_varco"));
    command.env("PASSWORD", PASSWORD);
    command
}

pub fn member(comp_id: &str, keys: &str) -> String {
    let credential =
        if keys.contains("password_hash") { "" } else { "password_env = \"PASSWORD\"" };
    let version = if keys.contains("fix =") { "" } else { "fix = \"4.4\"" };
    format!(
        "[[member]]\ncomp_id = \"{comp_id}\"\nfirm = \"F\"\ntps = 10000\n{version}\n{credential}\n{keys}\n"
    )
}

pub fn write_config(folder: &Path, listen: &str, tables: &str) {
    let top = "comp_id = \"GW\"\nrulebook = \"borsa-70\"\ninstruments = \"instruments.csv\"";
    fs::write(folder.join("gateway.toml"), format!("{top}\nlisten = \"{listen}\"\n{tables}"))
        .unwrap();
    let instruments = "symbol,market,class,static_price,tick,maturity
ALFA,EXM,share,100,0.01,
BTP,MOT,italian-government,100,0.01,perpetual
";
    fs::write(folder.join("instruments.csv"), instruments).unwrap();
}

pub struct Gateway {
    pub folder: TempDir,
    pub address: SocketAddr,
    child: Child,
}

impl Gateway {
    pub fn start(tables: &str) -> Self {
        Self::start_in(TempDir::new().unwrap(), tables)
    }

    pub fn start_in(folder: TempDir, tables: &str) -> Self {
        write_config(folder.path(), "127.0.0.1:0", tables);
        let log = File::create(folder.path().join("log")).unwrap();
        let mut command = varco();
        command
            .arg("run")
            .arg(folder.path().join("gateway.toml"))
            .stdout(Stdio::piped())
            .stderr(log);
        let (mut child, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on ").and_then(|text| text.parse().ok());
        let gateway = Self { folder, address: address.unwrap_or(([0, 0, 0, 0], 0).into()), child };
        assert!(address.is_some(), "it did not start: {}", gateway.log());
        gateway
    }

    /// Past the cap an allocation fails, and the gateway dies.
    pub fn cap_memory(&self, bytes: u64) {
        let cap = Rlimit { current: Some(bytes), maximum: Some(bytes) };
        prlimit(Some(Pid::from_child(&self.child)), Resource::Data, cap).unwrap();
    }

    pub fn open_sockets(&self) -> usize {
        let descriptors = fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap();
        let targets = descriptors.filter_map(|entry| fs::read_link(entry.ok()?.path()).ok());
        targets.filter(|target| target.to_string_lossy().starts_with("socket:")).count()
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, text: &str) {
        let deadline = Instant::now() + TIMEOUT;
        while !self.log().contains(text) {
            assert!(Instant::now() < deadline, "{text:?} is not in the log:\n{}", self.log());
            thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn socket(&self) -> TcpStream {
        with_read_timeout(TcpStream::connect(self.address).unwrap())
    }

    pub fn connect(&self, comp_id: &str) -> Peer<TcpStream> {
        Peer::new(self.socket(), comp_id)
    }

    /// Logs on once the gateway has reached the venue.
    pub fn log_on(&self, comp_id: &str) -> Peer<TcpStream> {
        self.await_log("VENUE logged on");
        let mut peer = self.connect(comp_id);
        peer.log_on();
        peer
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

pub fn with_read_timeout(socket: TcpStream) -> TcpStream {
    socket.set_read_timeout(Some(TIMEOUT)).unwrap();
    socket
}

pub fn free_listener() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub struct Peer<S> {
    pub stream: S,
    pub next_out: u64,
    pub version: Version,
    comp_id: String,
    unread: Vec<u8>,
}

impl<S: Read + Write> Peer<S> {
    pub fn new(stream: S, comp_id: &str) -> Self {
        Self {
            stream,
            next_out: 1,
            version: Version::Fix44,
            comp_id: comp_id.to_owned(),
            unread: Vec::new(),
        }
    }

    pub fn encode(&mut self, msg_type: &str, fields: &str) -> Vec<u8> {
        let (now, mut bytes) = (Timestamp::from(jiff::Timestamp::now()), Vec::new());
        let text = format!("34={}|49={}|56=GW|52={now}|{fields}", self.next_out, self.comp_id);
        let text = text.replace("NOW", &now.to_string()).replace('|', "\x01");
        encode(&mut bytes, self.version, msg_type.as_bytes(), |w| _ = w.raw(text.as_bytes()));
        self.next_out += 1;
        bytes
    }

    /// A peer that has been disconnected may fail to write; what it reads next shows that.
    pub fn send(&mut self, msg_type: &str, fields: &str) {
        let bytes = self.encode(msg_type, fields);
        let _ = self.stream.write_all(&bytes);
    }

    pub fn send_logon(&mut self, extra: &str) {
        self.send("A", &format!("98=0|108=30|{extra}"));
    }

    #[track_caller]
    pub fn log_on(&mut self) -> String {
        self.send_logon(&format!("554={PASSWORD}|"));
        self.expect("|35=A|")
    }

    #[track_caller]
    pub fn place_order(&mut self, id: &str) {
        self.send("D", &order(id));
        assert!(self.expect("|150=0|").contains(&format!("|11={id}|")));
    }

    /// `None` once the gateway has closed the connection.
    pub fn receive(&mut self) -> Option<String> {
        loop {
            if let Frame::Whole(length) = frame(&self.unread) {
                let message: Vec<_> = self.unread.drain(..length).collect();
                return Some(String::from_utf8_lossy(&message).replace('\x01', "|"));
            }
            let mut chunk = [0; 4096];
            match self.stream.read(&mut chunk) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => panic!("nothing came"),
                Ok(0) | Err(_) => return None,
                Ok(count) => self.unread.extend(&chunk[..count]),
            }
        }
    }

    #[track_caller]
    pub fn expect(&mut self, part: &str) -> String {
        let message = self.receive().unwrap_or_else(|| panic!("closed while waiting for {part}"));
        assert!(message.contains(part), "wanted {part} and got {message}");
        message
    }

    /// Passes over messages until one has `part`.
    #[track_caller]
    pub fn skip_to(&mut self, part: &str) -> String {
        loop {
            let message = self.expect("|35=");
            if message.contains(part) {
                return message;
            }
        }
    }

    #[track_caller]
    pub fn expect_close(&mut self) {
        assert_eq!(self.receive(), None);
    }
}

pub fn order(id: &str) -> String {
    format!("11={id}|55=ALFA|54=1|38=10|40=2|44=99|60=NOW|")
}
