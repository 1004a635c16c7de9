//! A gateway in a process of its own.

use std::{
    env, fs,
    io::{BufRead, BufReader, Read},
    net::{SocketAddr, TcpListener},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
    thread,
};

pub const PASSWORD: &str = "tramontana-41";

pub fn varco() -> PathBuf {
    let built = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../target/debug/varco");
    let path = env::var_os("VARCO_BIN").map_or_else(built, PathBuf::from);
    assert!(path.is_file(), "no {}: run `cargo build`, or set VARCO_BIN", path.display());
    path
}

/// QuickFIX cannot say which port it was given, so it has to be told one.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

pub struct Gateway {
    child: Child,
    stdout: BufReader<ChildStdout>,
    log: PathBuf,
}

impl Gateway {
    /// Runs `command` on the gateway.toml in `folder`.
    pub fn spawn(mut command: Command, folder: &Path) -> Self {
        let log = folder.join("gateway.log");
        command.arg(folder.join("gateway.toml")).env("MEMBER_PASSWORD", PASSWORD);
        command.stdout(Stdio::piped()).stderr(fs::File::create(&log).unwrap());
        let mut child = command.spawn().unwrap();
        Self { stdout: BufReader::new(child.stdout.take().unwrap()), child, log }
    }

    /// Waits until it listens.
    pub fn port(&mut self) -> u16 {
        let mut lines = self.stdout.by_ref().lines().map(Result::unwrap);
        let address = lines.find_map(|line| line.strip_prefix("listening on ")?.parse().ok());
        let address: SocketAddr = address.expect("the gateway did not start");
        address.port()
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            println!("--- gateway\n{}", fs::read_to_string(&self.log).unwrap_or_default());
        }
    }
}
