//! Starts what is to be measured, afresh for each run, and connects the probe to both its sides.

use std::{
    io::{ErrorKind, Read},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream},
    process::Command,
    thread,
    time::{Duration, Instant},
};

use varco_fix::{Role, SessionConfig, Version};

use super::{
    Error, Plan, cluster::Nats, console_poller::ConsolePoller, cores::Cores, probe::Probe,
};
use crate::{
    Login, StartError,
    client::{Clock, Endpoint, ReadBuffer, Socket, log_on_all},
    local::{COMP_ID, ChildProcess, Quota, Setup, VENUE_COMP_ID},
};

const VERSION: Version = Version::Fix44;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// Quotas are checked, and never reached.
const SINGLE_MEMBER_TPS: u32 = 5_000_000;
const MANY_MEMBERS_TPS: u32 = 50_000;
const MEMBERS_PER_FIRM: usize = 10;

/// Members, instruments and open orders.
type Size = (usize, usize, u64);
const LARGE: Size = (1_000, 100_000, 1_000_000);
const QUICK_LARGE: Size = (50, 1_000, 10_000);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Program {
    Varco,
    Relay,
    QuickFix,
}

/// A second member, on the standard tier.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Neighbour {
    Quiet,
    Flooding,
}

/// A program and its settings: one side of a comparison.
#[derive(Clone, Copy)]
pub(super) struct Contender {
    pub(super) name: &'static str,
    pub(super) program: Program,
    pub(super) spin: bool,
    pub(super) durability: &'static str,
    pub(super) tls: bool,
    pub(super) large: bool,
    /// The admin API is polled as by an open console.
    pub(super) console_open: bool,
    pub(super) neighbour: Option<Neighbour>,
}

impl Contender {
    /// Whether it belongs on the plot of percentiles, which has room for a few lines only.
    pub(super) fn is_on_percentile_plot(&self) -> bool {
        !self.large && !self.console_open && self.neighbour.is_none()
    }

    pub(super) fn is_clustered(&self) -> bool {
        self.durability == "cluster"
    }
}

pub(super) struct Launcher<'a> {
    pub(super) plan: &'a Plan,
    pub(super) cores: Cores,
}

impl Launcher<'_> {
    /// `measure` is also given the longest stall while the large case's orders were entered.
    /// In a cluster the gateway is then killed, and the time until its standby logs on is returned.
    pub(super) fn run<T>(
        &self,
        contender: &Contender,
        measure: impl FnOnce(&mut Probe, Option<Duration>) -> Result<T, Error>,
    ) -> Result<(T, Option<Duration>), Error> {
        let (members, instruments, orders) = match (contender.large, self.plan.quick) {
            (false, _) => (1, 1, 0),
            (true, false) => LARGE,
            (true, true) => QUICK_LARGE,
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (mut setup, logins) = configure(contender, members);
        setup.venue = Some(listener.local_addr()?);
        setup.instruments = instruments;
        let nats = match &self.plan.nats_server {
            Some(program) if contender.is_clustered() => {
                Some(self.cores.start_on_spare_cores(|| Nats::start(program))??)
            }
            _ => None,
        };
        setup.nats = nats.iter().flat_map(|nats| nats.addresses.clone()).collect();
        let admin_port = if contender.console_open { free_port()? } else { 0 };
        setup.admin_port = (contender.program == Program::Varco).then_some(admin_port);
        let process = self.spawn(contender, &mut setup, listener.local_addr()?)?;
        let address = process.address()?;
        let measured = (|| {
            let mut probe = connect(contender, &setup, (&process, address), &listener, &logins)?;
            probe.shares_core = nats.is_some();
            let standby = if nats.is_some() { Some(self.spawn_standby(&setup)?) } else { None };
            let stall = if orders > 0 { Some(probe.fill_book(orders)?) } else { None };
            let mut console_poller = None;
            if contender.console_open {
                let admin = (Ipv4Addr::LOCALHOST, admin_port).into();
                let start = || ConsolePoller::start(admin, setup.password.clone());
                console_poller = Some(self.cores.start_on_spare_cores(start)?);
            }
            let outcome = measure(&mut probe, stall)?;
            if let Some(poller) = console_poller {
                poller.finish()?;
            }
            Ok::<_, Error>((outcome, standby, probe))
        })();
        let (outcome, standby, _probe) = measured.map_err(|cause| {
            Error::Probe(format!("{}: {cause}{}", contender.name, process.log_tail()))
        })?;
        let killed_at = Instant::now();
        drop(process);
        if standby.is_none() {
            return Ok((outcome, None));
        }
        await_logon(&listener)?;
        Ok((outcome, Some(killed_at.elapsed())))
    }

    fn spawn_standby(&self, setup: &Setup) -> Result<ChildProcess, Error> {
        let standby =
            self.cores.start_on_spare_cores(|| ChildProcess::varco(&self.plan.varco, setup))??;
        standby.await_log("is standing by")?;
        Ok(standby)
    }

    fn spawn(
        &self,
        contender: &Contender,
        setup: &mut Setup,
        venue: SocketAddr,
    ) -> Result<ChildProcess, Error> {
        let folder = ChildProcess::folder().map_err(StartError::from)?;
        let mut command = Command::new(&self.plan.varco);
        match (contender.program, &self.plan.quickfix) {
            (Program::Relay, _) => {
                command.args(["bench-relay", &venue.port().to_string()]);
                command.args(contender.spin.then_some("--spin"));
            }
            (Program::QuickFix, Some(quickfix)) => {
                // It cannot report a port that the system chose.
                setup.port = free_port()?;
                command = Command::new(quickfix);
                setup.install(folder.path(), &mut command)?;
            }
            (Program::QuickFix, None) => return Err(Error::Probe("QuickFIX is not built".into())),
            (Program::Varco, _) => setup.install(folder.path(), command.arg("run"))?,
        }
        Ok(self.cores.start_on_contender_core(|| ChildProcess::spawn(command, folder))??)
    }
}

fn free_port() -> Result<u16, Error> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port())
}

/// Any neighbour's login is the last.
fn configure(contender: &Contender, members: usize) -> (Setup, Vec<Login>) {
    let mut setup = Setup::new(VERSION);
    setup.busy_poll = contender.spin;
    setup.durability = contender.durability;
    setup.tls = contender.tls;
    let quota = Quota::Tps(if members == 1 { SINGLE_MEMBER_TPS } else { MANY_MEMBERS_TPS });
    let add = |n| {
        setup.add_member(&format!("MEMBER{n}"), &format!("FIRM{}", n / MEMBERS_PER_FIRM), quota)
    };
    let mut logins: Vec<Login> = (0..members).map(add).collect();
    if contender.neighbour.is_some() {
        logins.push(setup.add_member("NEIGHBOUR", "OTHER", Quota::Tier("standard")));
    }
    (setup, logins)
}

fn connect(
    contender: &Contender,
    setup: &Setup,
    (process, address): (&ChildProcess, SocketAddr),
    listener: &TcpListener,
    logins: &[Login],
) -> Result<Probe, Error> {
    let clock = Clock::start();
    let mut read_buffer = ReadBuffer::default();
    // Through the relay, the venue's peer is the member itself.
    let relayed = logins.first().filter(|_| contender.program == Program::Relay);
    let (us, peer) = relayed.map_or((VENUE_COMP_ID, COMP_ID), |login| (COMP_ID, &login.comp_id));
    let config = SessionConfig::new(Role::Acceptor, VERSION, us, peer);
    let mut venue = Endpoint::non_blocking(Socket::plain(accept(listener)?)?, config, clock.now())?;
    while relayed.is_none() && !venue.is_active() {
        thread::sleep(POLL_INTERVAL);
        venue.keep_alive(&mut read_buffer, clock.now())?;
    }
    let mut members = log_on_all(&setup.gateway(address, process.path())?, logins, clock, |_| {
        // A venue that has failed fails the first order too.
        let _ = venue.keep_alive(&mut read_buffer, clock.now());
    })?;
    let neighbour = match contender.neighbour {
        Some(kind) => members.pop().map(|endpoint| (kind, endpoint)),
        None => None,
    };
    Ok(Probe::new(members, neighbour, venue, setup.instruments, clock))
}

fn await_logon(listener: &TcpListener) -> Result<(), Error> {
    let socket = accept(listener)?;
    socket.set_read_timeout(Some(CONNECT_TIMEOUT))?;
    Ok((&socket).read_exact(&mut [0])?)
}

fn accept(listener: &TcpListener) -> Result<TcpStream, Error> {
    listener.set_nonblocking(true)?;
    let deadline = Instant::now() + CONNECT_TIMEOUT;
    while Instant::now() < deadline {
        match listener.accept() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => thread::sleep(POLL_INTERVAL),
            accepted => return Ok(accepted?.0),
        }
    }
    Err(Error::Probe("it never connected to the venue".into()))
}
