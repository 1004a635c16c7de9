//! The baseline for Varco's speed: the gateway that one would build on the `quickfix` crate.
//!
//! It reads Varco's config, and applies to orders, replaces and cancels the same quota and limits.
//! It is for measuring only: QuickFIX listens on every address, whatever `listen` says.

mod checks;
mod relay;
mod sessions;

use std::{env, error::Error, path::Path, process::ExitCode, thread};

use quickfix::{
    Acceptor, Application, ConnectionHandler, FileMessageStoreFactory, FixSocketServerKind,
    Initiator, LogFactory, NullLogger,
};

use self::{relay::Relay, sessions::Sessions};

type Result<T, E = Box<dyn Error>> = std::result::Result<T, E>;

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let [path] = arguments.as_slice() else {
        eprintln!("usage: quickfix-gateway CONFIG");
        return ExitCode::from(2);
    };
    let Err(error) = run(Path::new(path));
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn run(path: &Path) -> Result<std::convert::Infallible> {
    let config = varco_config::load(path)
        .map_err(|faults| faults.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))?;
    let (listen, spins) = (config.settings.listen, config.settings.busy_poll);
    let sessions = Sessions::of(&config.settings)?;
    let relay = Relay::new(config, &sessions);
    let (application, log) = (Application::try_new(&relay)?, LogFactory::try_new(&NullLogger)?);

    // Asleep, a thread for each connection writes straight to its socket. Spinning, one thread
    // serves both sides, so that an order never waits for another to wake.
    let kind = match spins {
        true => FixSocketServerKind::SingleThreaded,
        false => FixSocketServerKind::MultiThreaded,
    };
    let (down, up) = (&sessions.member_settings, &sessions.venue_settings);
    let stores = (FileMessageStoreFactory::try_new(down)?, FileMessageStoreFactory::try_new(up)?);
    let mut members = Acceptor::try_new(down, &application, &stores.0, &log, kind)?;
    let mut venue = Initiator::try_new(up, &application, &stores.1, &log, kind)?;
    if spins {
        members.poll()?;
    } else {
        members.start()?;
        venue.start()?;
    }
    println!("listening on {listen}");
    loop {
        if spins {
            members.poll()?;
            venue.poll()?;
        } else {
            thread::park();
        }
    }
}
