//! Runs a gateway as a child process, on loopback, in a folder of its own.

mod setup;

use std::{
    fs::{self, File},
    io::{self, BufRead, BufReader},
    net::SocketAddr,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use varco_fix::Printable;

pub(crate) use self::setup::{COMP_ID, Quota, Setup, VENUE_COMP_ID, symbol};

/// How a report names it.
pub(crate) const TITLE: &str = concat!("Varco ", env!("CARGO_PKG_VERSION"), ", local");
const START_TIMEOUT: Duration = Duration::from_secs(120);
const LOG: &str = "stderr.log";
const LOG_LINES_SHOWN: usize = 5;

/// Why a local gateway did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// Its files could not be written.
    #[error("cannot set up a temporary folder: {0}")]
    Folder(#[from] io::Error),
    /// The program could not be run, or never said where it listens.
    #[error("{} did not start: {cause}", program.display())]
    Program {
        /// The executable.
        program: PathBuf,
        /// What went wrong, with the last lines of its log.
        cause: String,
    },
}

/// A child that has been started. Dropping this kills it and removes its folder.
pub(crate) struct ChildProcess {
    child: Child,
    program: PathBuf,
    first_line: mpsc::Receiver<String>,
    folder: TempDir,
}

impl ChildProcess {
    pub(crate) fn folder() -> io::Result<TempDir> {
        tempfile::Builder::new().prefix("varco-").tempdir()
    }

    /// Starts `varco run`. `program` is the `varco` executable.
    pub(crate) fn varco(program: &Path, setup: &Setup) -> Result<Self, StartError> {
        let folder = Self::folder()?;
        let mut command = Command::new(program);
        setup.install(folder.path(), command.arg("run"))?;
        Self::spawn(command, folder)
    }

    /// The child dies with the calling thread, which must therefore outlive it.
    pub(crate) fn spawn(mut command: Command, folder: TempDir) -> Result<Self, StartError> {
        let program = PathBuf::from(command.get_program());
        let log = File::create(folder.path().join(LOG))?;
        die_with_parent(command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log));
        let mut child = match command.spawn() {
            Ok(child) => child,
            Err(error) => return Err(StartError::Program { program, cause: error.to_string() }),
        };
        let (sender, first_line) = mpsc::sync_channel(1);
        if let Some(mut stdout) = child.stdout.take().map(BufReader::new) {
            thread::spawn(move || {
                let mut line = String::new();
                stdout.read_line(&mut line)?;
                let _ = sender.send(line);
                io::copy(&mut stdout, &mut io::sink())
            });
        }
        Ok(Self { child, program, first_line, folder })
    }

    /// Waits until the child says where it listens. Call it once.
    pub(crate) fn address(&self) -> Result<SocketAddr, StartError> {
        let line = self.first_line.recv_timeout(START_TIMEOUT).unwrap_or_default();
        let address = line.trim().strip_prefix("listening on ").and_then(|rest| rest.parse().ok());
        address.filter(|address: &SocketAddr| address.port() != 0).ok_or_else(|| {
            let cause = format!("it did not print `listening on ADDRESS`{}", self.log_tail());
            StartError::Program { program: self.program.clone(), cause }
        })
    }

    /// Stops all its threads, until [`ChildProcess::resume`].
    pub(crate) fn suspend(&self) -> io::Result<()> {
        Ok(kill_process(Pid::from_child(&self.child), Signal::STOP)?)
    }

    pub(crate) fn resume(&self) -> io::Result<()> {
        Ok(kill_process(Pid::from_child(&self.child), Signal::CONT)?)
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn await_log(&self, text: &str) -> Result<(), StartError> {
        let deadline = Instant::now() + START_TIMEOUT;
        while !fs::read_to_string(self.path().join(LOG))?.contains(text) {
            if Instant::now() > deadline {
                let cause = format!("it did not log `{text}`{}", self.log_tail());
                return Err(StartError::Program { program: self.program.clone(), cause });
            }
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }

    /// The end of the child's log, each line after a newline.
    pub(crate) fn log_tail(&self) -> String {
        let log = fs::read(self.path().join(LOG)).unwrap_or_default();
        let lines: Vec<&[u8]> = log.trim_ascii().split(|&byte| byte == b'\n').collect();
        let last = lines.iter().skip(lines.len().saturating_sub(LOG_LINES_SHOWN));
        last.filter(|line| !line.is_empty())
            .map(|line| format!("\n  {}", Printable(line)))
            .collect()
    }
}

impl Drop for ChildProcess {
    fn drop(&mut self) {
        // Either fails only if the child is already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// `Drop` does not run when this process is killed, and a spinning orphan would hold a core.
#[cfg(target_os = "linux")]
#[expect(unsafe_code)]
fn die_with_parent(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    use rustix::process::{getpid, getppid, set_parent_process_death_signal};

    let parent = getpid();
    let set_death_signal = move || {
        set_parent_process_death_signal(Some(Signal::KILL))?;
        if getppid() == Some(parent) { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
    };
    // SAFETY: between fork and exec, `set_death_signal` makes two system calls. It neither
    // allocates nor locks.
    unsafe { command.pre_exec(set_death_signal) };
}

#[cfg(not(target_os = "linux"))]
fn die_with_parent(_: &mut Command) {}
