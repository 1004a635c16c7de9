use std::{
    fs, io,
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::Path,
    thread,
    time::Duration,
};

use serde_json::json;
use tracing::Level;
use varco_config::{Config, Fault, Login, Starter};
use varco_fix::{Role, SessionConfig, Version};
use varco_loadtest::{
    Client,
    tour::{Cast, Step, Tour, trade_for_ever},
};

use super::ctl::{Api, DEFAULT_ADDRESS, TOKEN_VARIABLE};
use crate::{
    logging,
    output::{self, Failure, Outcome},
    startup,
};

/// The members that keep trading after the scenarios: CompID, firm, version, tier, rate and burst.
const SAMPLES: [(&str, &str, Version, &str, u32, u32); 3] = [
    ("SAMPLE1", "DELTA", Version::Fix44, "standard", 22, 0),
    ("SAMPLE2", "DELTA", Version::Fix42, "base", 14, 14),
    ("SAMPLE3", "ECHO", Version::Fix50Sp2, "advance", 35, 0),
];
const SAMPLE_VARIABLE: &str = "VARCO_SAMPLE_PASSWORD";

/// Show a gateway, a simulator and sample members at work, over real sockets
///
/// It then stays up, with its console and some sample traffic, for your own FIX engine. Nothing is
/// kept when it stops.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Exit once the scripted scenarios have run
    #[arg(long)]
    once: bool,
    /// Where members connect [default: 127.0.0.1:9880 if that is free, else any port]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// Print each step as a line of JSON
    #[arg(long)]
    json: bool,
}

/// The addresses and credentials of the demo's gateway.
struct RunningDemo {
    starter: Starter,
    comp_id: String,
    address: SocketAddr,
    /// The console's and the API's.
    url: String,
    token: String,
    sample_password: String,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let folder = tempfile::Builder::new().prefix("varco-demo-").tempdir()?;
        let starter =
            varco_config::init_demo(folder.path()).map_err(|fault| Failure::faults([fault]))?;
        self.extend_config(&starter.config)?;
        let token = random_secret()?;
        let sample_password = random_secret()?;
        let listen =
            self.listen.unwrap_or(self.default_or_any_port((Ipv4Addr::LOCALHOST, 9880).into()));
        let load = config_loader(&starter.config, listen, [token.clone(), sample_password.clone()]);
        let config = load().map_err(Failure::faults)?;
        let comp_id = config.settings.comp_id.clone();
        let quota = config.settings.members.get(1).map_or(0, |member| member.tps);

        let _log = logging::start(if self.once { Level::ERROR } else { Level::WARN });
        let (mut gateway, _simulators) = startup::open_gateway(config)?;
        gateway.reload_with(load);
        let url = gateway.admin_address().map(|at| format!("http://{at}")).unwrap_or_default();
        let address = gateway.address();
        let stopper = gateway.stopper();
        let gateway_thread = thread::spawn(|| gateway.run());
        let result = self.run_scenarios(
            &RunningDemo { starter, comp_id, address, url, token, sample_password },
            quota,
        );
        if self.once || result.is_err() {
            stopper.stop();
        }
        gateway_thread.join().map_err(|_| Failure::new("the gateway's thread panicked"))??;
        result
    }

    fn default_or_any_port(&self, default: SocketAddr) -> SocketAddr {
        let is_free = !self.once && TcpListener::bind(default).is_ok();
        SocketAddr::new(default.ip(), if is_free { default.port() } else { 0 })
    }

    fn extend_config(&self, path: &Path) -> Outcome {
        let mut text = fs::read_to_string(path)?;
        let admin = self.default_or_any_port(DEFAULT_ADDRESS.parse()?);
        text += &format!("\n[admin]\nlisten = \"{admin}\"\ntoken_env = \"{TOKEN_VARIABLE}\"\n");
        for (comp_id, firm, version, tier, ..) in SAMPLES {
            text += &format!(
                "\n[[member]]\ncomp_id = \"{comp_id}\"\nfirm = \"{firm}\"\nfix = \"{}\"\n\
                 tier = \"{tier}\"\npassword_env = \"{SAMPLE_VARIABLE}\"\ncancel_on_disconnect = true\n",
                version.name()
            );
        }
        Ok(fs::write(path, text)?)
    }

    fn run_scenarios(&self, demo: &RunningDemo, quota: u32) -> Outcome {
        let clients =
            demo.starter.logins.iter().map(|Login { comp_id, version, password, .. }| {
                demo.client(comp_id, *version, password.reveal())
            });
        let clients: Result<[Client; 4], _> = clients.collect::<Vec<_>>().try_into();
        let [buyer, seller, third, supervisor] =
            clients.map_err(|_| Failure::new("the demo needs four members"))?;
        let api = Api::new(&demo.url.parse()?, demo.token.clone(), None)?;
        let operator = Box::new(move |member: &str, kill| {
            let action = if kill { "kill" } else { "release" };
            let answer =
                api.act(&json!({ "action": action, "member": member, "why": "the tour" }))?;
            Ok(answer["done"].as_str().unwrap_or_default().to_owned())
        });
        let mut print_result = Ok(());
        let print = |step: Step| {
            let result = self.print(&step);
            if print_result.is_ok() {
                print_result = result;
            }
        };
        Tour::run(Cast { buyer, seller, seller_tps: quota, third, supervisor, operator }, print)?;
        print_result?;
        if self.once {
            let next = "\nWithout --once the gateway stays up, and takes your own orders from `varco send`.";
            return if self.json { Ok(()) } else { output::line(next) };
        }
        for (comp_id, _, version, _, pace, burst) in SAMPLES {
            let client = demo.client(comp_id, version, &demo.sample_password);
            thread::Builder::new().spawn(move || trade_for_ever(client, pace, burst))?;
        }
        self.print_connection_details(demo)
    }

    fn print(&self, step: &Step) -> Outcome {
        match (step, self.json) {
            (Step::Chapter(title), true) => output::line(json!({ "chapter": title })),
            (Step::Sent { member, what }, true) => {
                output::line(json!({ "member": member, "sent": what }))
            }
            (Step::Got { member, what }, true) => {
                output::line(json!({ "member": member, "got": what }))
            }
            (Step::Chapter(title), false) => output::line(format_args!("\n{title}")),
            (Step::Sent { member, what }, false) => {
                output::line(format_args!("  {member:7} -> {what}"))
            }
            (Step::Got { member, what }, false) => {
                output::line(format_args!("  {member:7} <-   {what}"))
            }
        }
    }

    fn print_connection_details(
        &self,
        RunningDemo { starter, comp_id, address, url, token, .. }: &RunningDemo,
    ) -> Outcome {
        // A browser never sends the part after the `#`.
        let console = format!("{url}/#token={token}");
        if self.json {
            let members = output::logins_json(&starter.logins);
            return output::line(json!({
                "listen": address, "comp_id": comp_id, "members": members,
                "console": console, "url": url, "token": token,
            }));
        }
        output::stream(|out| {
            writeln!(out, "\nThe gateway is listening on {address} as TargetCompID {comp_id}.")?;
            writeln!(out, "Log on with ResetSeqNumFlag(141)=Y as one of:\n")?;
            output::write_logins(out, &starter.logins)?;
            if let Some(Login { comp_id: member, version, password, .. }) = starter.logins.first() {
                writeln!(out, "\nOr send an order from another terminal:\n")?;
                writeln!(out, "  export {member}_PASSWORD={}", password.reveal())?;
                writeln!(
                    out,
                    "  varco send --address {address} --fix {version} --comp-id {member} \
                     --password-env {member}_PASSWORD buy 100 ALFA at 10"
                )?;
            }
            writeln!(out, "\nThree sample members keep trading. Watch them in the console:\n")?;
            writeln!(out, "  {console}\n\nor from another terminal:\n")?;
            writeln!(out, "  export VARCO_ADMIN_URL={url} {TOKEN_VARIABLE}={token}")?;
            writeln!(out, "  varco ctl members")?;
            let folder = starter.config.with_file_name("");
            writeln!(out, "\nIts files are in {}. Ctrl-C stops it.", folder.display())
        })
    }
}

impl RunningDemo {
    fn client(&self, member: &str, version: Version, password: &str) -> Client {
        let mut session = SessionConfig::new(Role::Initiator, version, member, &self.comp_id);
        session.password = Some(password.to_owned());
        Client::new(self.address, session)
    }
}

fn config_loader(
    path: &Path,
    listen: SocketAddr,
    [token, sample_password]: [String; 2],
) -> impl Fn() -> Result<Config, Vec<Fault>> + use<> {
    let path = path.to_owned();
    move || {
        let mut config = varco_config::load_with_env(&path, |name| match name {
            TOKEN_VARIABLE => Some(token.clone()),
            SAMPLE_VARIABLE => Some(sample_password.clone()),
            _ => std::env::var(name).ok(),
        })?;
        config.settings.listen = listen;
        // A demo that is left running must not fill the disk.
        config.settings.retention = Duration::ZERO;
        Ok(config)
    }
}

fn random_secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}
