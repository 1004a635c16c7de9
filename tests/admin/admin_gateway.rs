//! A running gateway with `[admin]`, and an operator's ways of reaching it.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    net::TcpStream,
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;
use varco_http_client::HttpClient;

use crate::gateway::{Peer, SIMULATOR, TIMEOUT, member, varco, with_read_timeout, write_config};

pub const OPERATOR: &str = "the-operators-token";
pub const READER: &str = "the-read-only-token";
pub const ADMIN: &str = "[admin]\nlisten = \"127.0.0.1:0\"\ntoken_env = \"VARCO_ADMIN_TOKEN\"\n";
pub const READER_TABLE: &str =
    "[[admin.token]]\nname = \"grafana\"\naccess = \"read-only\"\ntoken_env = \"READER\"\n";

pub fn with_tokens() -> Command {
    let mut command = varco();
    command.env("VARCO_ADMIN_TOKEN", OPERATOR).env("READER", READER);
    command
}

/// Both tokens, the simulator, and these members.
pub fn tables(members: &[&str]) -> String {
    let members: String = members.iter().map(|comp_id| member(comp_id, "")).collect();
    format!("{ADMIN}{READER_TABLE}{SIMULATOR}fix = \"4.4\"\n{members}")
}

#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !has_happened() {
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub struct AdminGateway {
    pub url: String,
    address: String,
    child: Option<Child>,
    folder: TempDir,
}

impl AdminGateway {
    pub fn start(tables: &str) -> Self {
        let mut gateway = Self::prepare(tables);
        gateway.run(|_| {});
        gateway
    }

    /// The files are written, and nothing runs.
    pub fn prepare(tables: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let gateway = Self { url: String::new(), address: String::new(), child: None, folder };
        gateway.configure(tables);
        gateway
    }

    pub fn configure(&self, tables: &str) {
        write_config(self.folder.path(), "127.0.0.1:0", tables);
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A gateway that is already running is killed first, with SIGKILL.
    pub fn run(&mut self, adjust: impl FnOnce(&mut Command)) {
        self.kill();
        let mut command = with_tokens();
        let log = File::create(self.file("log")).unwrap();
        adjust(
            command.arg("run").arg(self.file("gateway.toml")).stdout(Stdio::piped()).stderr(log),
        );
        let stdout = self.child.insert(command.spawn().unwrap()).stdout.take().unwrap();
        let lines = BufReader::new(stdout).lines().take(2);
        let addresses = lines.map(|line| line.unwrap().rsplit(' ').next().unwrap().to_owned());
        let addresses: Result<[_; 2], _> = addresses.collect::<Vec<_>>().try_into();
        [self.address, self.url] = addresses.unwrap_or_else(|_| panic!("no start: {}", self.log()));
    }

    fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }

    pub fn send_sighup(&self) {
        kill_process(Pid::from_child(self.child.as_ref().unwrap()), Signal::HUP).unwrap();
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.file("log")).unwrap()
    }

    pub fn connect(&self, comp_id: &str) -> Peer<TcpStream> {
        eventually("readiness", || self.http("GET /readyz", "", "").0 == 200);
        Peer::new(with_read_timeout(TcpStream::connect(&self.address).unwrap()), comp_id)
    }

    pub fn log_on(&self, comp_id: &str) -> Peer<TcpStream> {
        let mut peer = self.connect(comp_id);
        peer.log_on();
        peer
    }

    /// `request` is `GET PATH` or `POST PATH`. Returns the status and the body.
    pub fn http(&self, request: &str, token: &str, body: &str) -> (u16, String) {
        let client = HttpClient::new(&self.url.parse().unwrap(), token.to_owned(), None).unwrap();
        let response = match request.split_once(' ') {
            Some(("GET", path)) => client.get(path).unwrap(),
            Some(("POST", path)) => client.post(path, body.to_owned()).unwrap(),
            _ => panic!("{request} is neither a GET nor a POST"),
        };
        (response.status().as_u16(), String::from_utf8(response.body().to_vec()).unwrap())
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        let (status, body) = self.http(&format!("GET /api/v1/{path}"), READER, "");
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    pub fn metrics(&self) -> String {
        self.http("GET /metrics", READER, "").1
    }

    pub fn try_ctl(&self, line: &str) -> Output {
        let mut command = with_tokens();
        command.arg("ctl").args(line.split(' ')).env("VARCO_ADMIN_URL", &self.url);
        command.current_dir(self.folder.path()).output().unwrap()
    }

    #[track_caller]
    pub fn ctl(&self, line: &str) -> String {
        let Output { status, stdout, stderr } = self.try_ctl(line);
        assert!(status.success(), "{line}: {}", String::from_utf8_lossy(&stderr));
        String::from_utf8(stdout).unwrap()
    }

    #[track_caller]
    pub fn ctl_fails(&self, line: &str, code: i32, cause: &str) {
        let Output { status, stderr, .. } = self.try_ctl(line);
        let stderr = String::from_utf8_lossy(&stderr);
        assert!(
            status.code() == Some(code) && stderr.contains(cause),
            "{line}: {status}: {stderr}"
        );
    }
}

impl Drop for AdminGateway {
    fn drop(&mut self) {
        self.kill();
    }
}
