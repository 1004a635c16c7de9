use std::{
    net::{Ipv4Addr, SocketAddr, TcpListener},
    thread,
};

use serde_json::json;
use tracing::Level;
use varco_config::{Login, Starter};
use varco_fix::{Role, SessionConfig};
use varco_loadtest::{
    Client,
    tour::{Cast, Step, Tour},
};

use crate::{
    logging,
    output::{self, Failure, Outcome},
    site,
};

/// Show a gateway, a simulator and sample members at work, over real sockets
///
/// It then stays up for your own FIX engine. Nothing is kept when it stops.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Exit after the show
    #[arg(long)]
    once: bool,
    /// Where members connect [default: 127.0.0.1:9880 if that is free, else any port]
    #[arg(long, value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// Print each step as a line of JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let folder = tempfile::Builder::new().prefix("varco-demo-").tempdir()?;
        let starter =
            varco_config::init_demo(folder.path()).map_err(|fault| Failure::faults([fault]))?;
        let mut config = varco_config::load(&starter.config).map_err(Failure::faults)?;
        let usual =
            Some(config.settings.listen).filter(|&at| !self.once && TcpListener::bind(at).is_ok());
        config.settings.listen = self.listen.or(usual).unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        let comp_id = config.settings.comp_id.clone();
        let quota = config.settings.members.get(1).map_or(0, |member| member.tps);

        let _log = logging::start(if self.once { Level::ERROR } else { Level::WARN });
        let (gateway, _simulators) = site::open(config)?;
        let (address, stopper) = (gateway.address(), gateway.stopper());
        let running = thread::spawn(|| gateway.run());
        let shown = self.show(&starter, &comp_id, address, quota);
        if self.once || shown.is_err() {
            stopper.stop();
        }
        running.join().map_err(|_| Failure::new("the gateway's thread panicked"))??;
        shown
    }

    fn show(&self, starter: &Starter, comp_id: &str, address: SocketAddr, quota: u32) -> Outcome {
        let clients =
            starter.logins.iter().map(|Login { comp_id: member, version, password, .. }| {
                let mut session = SessionConfig::new(Role::Initiator, *version, member, comp_id);
                session.password = Some(password.reveal().to_owned());
                Client::new(address, session)
            });
        let clients: Result<[Client; 4], _> = clients.collect::<Vec<_>>().try_into();
        let [buyer, seller, third, supervisor] =
            clients.map_err(|_| Failure::new("the demo needs four members"))?;
        let mut printed = Ok(());
        let print =
            |step: Step| printed = std::mem::replace(&mut printed, Ok(())).and(self.print(&step));
        Tour::run(Cast { buyer, seller, seller_tps: quota, third, supervisor }, print)?;
        printed?;
        if self.once { Ok(()) } else { self.invite(starter, comp_id, address) }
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

    fn invite(&self, starter: &Starter, comp_id: &str, address: SocketAddr) -> Outcome {
        if self.json {
            let members = output::logins_json(&starter.logins);
            return output::line(
                json!({ "listen": address, "comp_id": comp_id, "members": members }),
            );
        }
        output::stream(|out| {
            writeln!(out, "\nThe gateway is listening on {address} as TargetCompID {comp_id}.")?;
            writeln!(out, "Log on with ResetSeqNumFlag(141)=Y as one of:\n")?;
            output::write_logins(out, &starter.logins)?;
            writeln!(
                out,
                "\nIts files are in {}. Ctrl-C stops it.",
                starter.config.with_file_name("").display()
            )
        })
    }
}
