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
const TOKEN: &str = "a-token-for-these-tests-only";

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
    console: Option<String>,
}

impl Gateway {
    /// Runs `command` on the gateway.toml in `folder`.
    pub fn spawn(mut command: Command, folder: &Path) -> Self {
        let log = folder.join("gateway.log");
        command.arg(folder.join("gateway.toml")).env("MEMBER_PASSWORD", PASSWORD);
        command.env("ADMIN_TOKEN", TOKEN);
        command.stdout(Stdio::piped()).stderr(fs::File::create(&log).unwrap());
        let mut child = command.spawn().unwrap();
        Self { stdout: BufReader::new(child.stdout.take().unwrap()), child, log, console: None }
    }

    /// Waits until it listens.
    pub fn port(&mut self) -> u16 {
        self.announced("listening on ").parse::<SocketAddr>().unwrap().port()
    }

    /// Runs `varco ctl` on a gateway that has an `[admin]` table.
    pub fn ctl(&mut self, arguments: &[&str]) {
        let url = self.console.take().unwrap_or_else(|| self.announced("console on "));
        let mut ctl = Command::new(varco());
        ctl.args(["ctl", "--url", &url]).args(arguments).env("VARCO_ADMIN_TOKEN", TOKEN);
        let output = ctl.output().unwrap();
        assert!(output.status.success(), "{output:?}");
        self.console = Some(url);
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    fn announced(&mut self, prefix: &str) -> String {
        let mut lines = self.stdout.by_ref().lines().map(Result::unwrap);
        let found = lines.find_map(|line| line.strip_prefix(prefix).map(str::to_owned));
        found.expect("the gateway did not start")
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            println!("--- gateway\n{}", self.log());
        }
    }
}
