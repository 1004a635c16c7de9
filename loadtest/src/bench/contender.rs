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
/// The probe's orders all stay open, and a sweep sends more than the default limit.
const MAX_OPEN_ORDERS: u32 = 100_000_000;
const MEMBERS_PER_FIRM: usize = 10;
const WARM_UP_INTERVAL: Duration = Duration::from_micros(100);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    OneMember,
    ManyMembers,
    Large,
}

impl Size {
    /// Members, instruments and open orders.
    fn counts(self, quick: bool) -> (usize, usize, u64) {
        match (self, quick) {
            (Self::OneMember, _) => (1, 1, 0),
            (Self::ManyMembers, false) => (1_000, 1_000, 0),
            (Self::ManyMembers, true) => (50, 50, 0),
            (Self::Large, false) => (1_000, 100_000, 1_000_000),
            (Self::Large, true) => (50, 1_000, 10_000),
        }
    }
}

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
    pub(super) keep_warm: bool,
    pub(super) durability: &'static str,
    pub(super) tls: bool,
    pub(super) size: Size,
    /// The admin API is polled as by an open console.
    pub(super) console_open: bool,
    pub(super) neighbour: Option<Neighbour>,
}

impl Contender {
    /// Whether it belongs on the plot of percentiles, which has room for a few lines only.
    pub(super) fn is_on_percentile_plot(&self) -> bool {
        let is_syncing_relay = self.program == Program::Relay && self.durability == "disk";
        let is_alone = self.size == Size::OneMember && self.neighbour.is_none();
        is_alone && !self.console_open && !is_syncing_relay
    }

    /// Not if a lease, a console's requests or a quota would go on running in real time.
    pub(super) fn can_be_suspended(&self) -> bool {
        !self.is_clustered() && !self.console_open && self.neighbour.is_none()
    }

    pub(super) fn is_clustered(&self) -> bool {
        self.durability == "cluster"
    }
}

pub(super) struct Launcher<'a> {
    pub(super) plan: &'a Plan,
    pub(super) cores: Cores,
}

/// A contender that is logged on at both its sides. Dropping it kills its processes.
pub(super) struct Running {
    name: &'static str,
    pub(super) process: ChildProcess,
    pub(super) probe: Probe,
    /// The longest, while the large case's orders were entered.
    pub(super) stall: Option<Duration>,
    console_poller: Option<ConsolePoller>,
    standby: Option<ChildProcess>,
    venue_listener: TcpListener,
    _nats: Option<Nats>,
}

impl Running {
    pub(super) fn explain(&self, cause: &Error) -> Error {
        explain(self.name, &self.process, cause)
    }

    /// Kills the gateway. In a cluster, it returns the time until the standby logs on.
    pub(super) fn finish(mut self) -> Result<Option<Duration>, Error> {
        if let Some(poller) = self.console_poller.take() {
            poller.finish().map_err(|cause| self.explain(&cause.into()))?;
        }
        let killed_at = Instant::now();
        drop(self.process);
        if self.standby.is_none() {
            return Ok(None);
        }
        await_logon(&self.venue_listener)?;
        Ok(Some(killed_at.elapsed()))
    }
}

fn explain(name: &str, process: &ChildProcess, cause: &Error) -> Error {
    Error::Probe(format!("{name}: {cause}{}", process.log_tail()))
}

impl Launcher<'_> {
    pub(super) fn start(&self, contender: &Contender) -> Result<Running, Error> {
        let (members, instruments, orders) = contender.size.counts(self.plan.quick);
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
        let failed = |cause| explain(contender.name, &process, &cause);
        let mut probe =
            connect(contender, &setup, (&process, address), &listener, &logins).map_err(failed)?;
        probe.shares_core = nats.is_some();
        let standby = nats.is_some().then(|| self.spawn_standby(&setup)).transpose()?;
        let stall = (orders > 0).then(|| probe.fill_book(orders)).transpose().map_err(failed)?;
        probe.warm_up(WARM_UP_INTERVAL, self.plan.length() / 5).map_err(failed)?;
        let admin = (Ipv4Addr::LOCALHOST, admin_port).into();
        let start_poller = || ConsolePoller::start(admin, setup.password.clone());
        let console_poller =
            contender.console_open.then(|| self.cores.start_on_spare_cores(start_poller));
        Ok(Running {
            name: contender.name,
            process,
            probe,
            stall,
            console_poller: console_poller.transpose()?,
            standby,
            venue_listener: listener,
            _nats: nats,
        })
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
                if contender.durability == "disk" {
                    command.arg("--sync").arg(folder.path().join("synced"));
                }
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
    setup.keep_warm = contender.keep_warm;
    setup.durability = contender.durability;
    setup.max_open_orders = Some(MAX_OPEN_ORDERS);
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
