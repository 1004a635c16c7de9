//! Gateways of one cluster, between a member that keeps trading and a venue.

use std::{
    fs::{self, File},
    io::Read,
    net::{SocketAddr, TcpStream},
    process::{Child, Command, ExitStatus},
    sync::{Arc, atomic::AtomicBool},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};

use super::{
    TOKEN, http_get,
    nats::{DEPLOY, Nats, PASSWORD},
};
use crate::{
    harness::{Harness, TIMEOUT},
    order_flow::OrderFlow,
};

pub struct Gateway {
    pub members: SocketAddr,
    pub admin: SocketAddr,
    /// While set, its traffic to and from NATS is dropped.
    pub is_cut: Arc<AtomicBool>,
    process: Option<Child>,
}

pub struct TestCluster {
    pub gateways: Vec<Gateway>,
    pub nats: Nats,
    pub order_flow: OrderFlow,
    /// The member sends new orders as others finish.
    pub is_trading: bool,
    pub harness: Harness,
}

impl TestCluster {
    /// With three gateways configured, and none started.
    pub fn with_harness(mut harness: Harness) -> Self {
        harness.fills_at_once = true;
        let nats = Nats::start(&harness.path(""));
        let alone = fs::read_to_string(harness.path("gateway.toml")).unwrap();
        let table = fs::read_to_string(format!("{DEPLOY}/cluster.toml")).unwrap();
        let gateways = (0..3).map(|number| {
            let (name, host, proxy_port) = (format!("g{number}"), nats.hosts[number as usize], 4300 + number);
            let (members, admin) = (SocketAddr::from((host, 9880)), SocketAddr::from((host, 9881)));
            let table = (1..).zip(nats.hosts).fold(table.clone(), |table, (n, host)| {
                table.replace(&format!("nats-{n}.example:4222"), &format!("{host}:{proxy_port}"))
            });
            let config = format!(
                "data_dir = '{name}'\nadmin = {{ listen = '{admin}', token_env = 'VARCO_ADMIN_TOKEN' }}\n{}\n{}",
                alone.replace("127.0.0.1:0", &members.to_string()).replace("process", "cluster"),
                table.replace("[cluster]", &format!("[cluster]\nnode = '{name}'")),
            );
            fs::write(harness.path(&format!("{name}.toml")), config).unwrap();
            Gateway { members, admin, is_cut: nats.start_proxy(proxy_port), process: None }
        });
        Self {
            gateways: gateways.collect(),
            nats,
            order_flow: OrderFlow::default(),
            is_trading: true,
            harness,
        }
    }

    /// The first gateway is active, and orders flow.
    pub fn without_standby() -> Self {
        let mut cluster = Self::with_harness(Harness::new("process"));
        cluster.spawn(0);
        cluster.trade(100);
        cluster
    }

    /// The first gateway is active, the second stands by, and orders flow.
    pub fn start() -> Self {
        let mut cluster = Self::without_standby();
        cluster.join(1);
        cluster
    }

    pub fn varco(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.harness.binary);
        command.args(arguments.split(' ')).current_dir(self.harness.path(""));
        command.envs([("NATS_PASSWORD", PASSWORD), ("VARCO_ADMIN_TOKEN", TOKEN)]);
        command
    }

    pub fn spawn(&mut self, gateway: usize) {
        self.spawn_with(gateway, |_| {});
    }

    pub fn spawn_with(&mut self, gateway: usize, adjust: impl FnOnce(&mut Command)) {
        let log = File::options()
            .append(true)
            .create(true)
            .open(self.harness.path(&format!("g{gateway}.log")));
        let (log, mut command) = (log.unwrap(), self.varco(&format!("run g{gateway}.toml")));
        adjust(command.stdout(log.try_clone().unwrap()).stderr(log));
        self.gateways[gateway].process = Some(command.spawn().unwrap());
    }

    pub fn join(&mut self, gateway: usize) {
        self.spawn(gateway);
        self.await_role(gateway, "standby");
    }

    pub fn signal(&self, gateway: usize, signal: Signal) {
        kill_process(Pid::from_child(self.gateways[gateway].process.as_ref().unwrap()), signal)
            .unwrap();
    }

    #[track_caller]
    pub fn await_exit(&mut self, gateway: usize) -> ExitStatus {
        let has_gone =
            |cluster: &mut Self| cluster.gateways[gateway].process.as_mut()?.try_wait().unwrap();
        self.wait_until("it has gone", |cluster| has_gone(cluster).is_some());
        self.gateways[gateway].process.take().unwrap().wait().unwrap()
    }

    pub fn kill(&mut self, gateway: usize) {
        self.signal(gateway, Signal::KILL);
        self.await_exit(gateway);
    }

    pub fn get(&self, gateway: usize, path: &str) -> (u16, String) {
        http_get(self.gateways[gateway].admin, path).unwrap_or_default()
    }

    /// What `varco ctl` prints, with the member and the venue served meanwhile.
    #[track_caller]
    pub fn ctl(&mut self, gateway: usize, arguments: &str) -> String {
        let mut command =
            self.varco(&format!("ctl --url http://{} {arguments}", self.gateways[gateway].admin));
        let running = thread::spawn(move || command.output().unwrap());
        self.wait_until(arguments, |_| running.is_finished());
        let output = running.join().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    }

    #[track_caller]
    pub fn await_role(&mut self, gateway: usize, role: &str) {
        let wanted = format!("\"role\":\"{role}\"");
        self.wait_until(&format!("g{gateway} is {role}"), |cluster| {
            cluster.get(gateway, "/api/v1/cluster").1.contains(&wanted)
        });
    }

    pub fn log(&self, gateway: usize) -> String {
        fs::read_to_string(self.harness.path(&format!("g{gateway}.log"))).unwrap_or_default()
    }

    #[track_caller]
    pub fn await_log(&mut self, gateway: usize, text: &str) {
        self.wait_until(text, |cluster| cluster.log(gateway).contains(text));
    }

    /// Waits until the venue has accepted this many more orders.
    #[track_caller]
    pub fn trade(&mut self, orders: usize) {
        let goal = self.harness.venue_orders.len() + orders;
        self.wait_until("orders flow", |cluster| cluster.harness.venue_orders.len() >= goal);
    }

    /// The member leaves the gateway that it has, and goes to this one.
    pub fn move_member(&mut self, gateway: usize) {
        self.harness.member.abandon();
        self.harness.member.attach(TcpStream::connect(self.gateways[gateway].members).unwrap());
    }

    #[track_caller]
    pub fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let deadline = Instant::now() + TIMEOUT;
        while !holds(self) {
            let Self { harness, gateways, order_flow, .. } = self;
            if !harness.member.session.is_connected() && harness.venue.session.is_active() {
                let mut open =
                    gateways.iter().filter_map(|gateway| TcpStream::connect(gateway.members).ok());
                if let Some(socket) = open.next() {
                    harness.member.attach(socket);
                }
            }
            if self.is_trading {
                order_flow.send_more(harness);
            }
            harness.poll();
            if Instant::now() > deadline {
                panic!(
                    "waiting until {what}:\n{}",
                    [0, 1, 2].map(|gateway| self.log(gateway)).join("--\n")
                );
            }
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// Nothing is lost or doubled, and no former active has sent an order that its successor lacks.
    #[track_caller]
    pub fn reconcile(mut self) {
        self.trade(200);
        self.is_trading = false;
        self.wait_until("every order is finished", |cluster| {
            cluster.order_flow.is_finished(&mut cluster.harness)
        });
        for mut socket in std::mem::take(&mut self.harness.replaced_connections) {
            let mut late = Vec::new();
            let _ = socket.read_to_end(&mut late);
            for id in String::from_utf8_lossy(&late)
                .split('\x01')
                .filter_map(|field| field.strip_prefix("11="))
            {
                assert!(
                    self.harness.venue_orders.values().any(|venue_orders| venue_orders == id),
                    "two senders: {id}"
                );
            }
        }
        println!("{}", self.order_flow.reconcile(&mut self.harness));
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill().and_then(|()| process.wait());
        }
    }
}
