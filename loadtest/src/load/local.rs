//! The generator against a Varco of its own.

use std::{io::Write, num::NonZeroU32, path::Path, sync::Arc, thread, time::Duration};

use varco_fix::Version;
use varco_validator::{Price, Quantity, Side};

use super::{Error, Plan, Progress, Rates, Report, Sweep, run, sweep};
use crate::{
    Client, Gateway, Login, StartError,
    client::{Tcp, raise_file_limit},
    local::{ChildProcess, Quota, Setup, TITLE, symbol},
    reply::Reply,
    request::{Request, Terms},
};

const INSTRUMENTS: usize = 10;
const MAX_TPS: u32 = 10_000_000;
const ATTEMPTS: u32 = 200;
const RETRY: Duration = Duration::from_millis(50);
const REPLY_TIMEOUT: Duration = Duration::from_secs(15);

/// Starts the `varco` executable as a gateway with its simulator, and drives that.
pub fn run_local(
    varco: &Path,
    version: Version,
    sessions: usize,
    plan: &Plan,
    log: &mut dyn Write,
    progress: &dyn Fn(Progress),
) -> Result<Report, Error> {
    let report = with_local(varco, version, sessions, plan.rate, |gateway, logins, symbols| {
        run(gateway, logins, symbols, plan, log, progress)
    });
    Ok(Report { gateway: TITLE.to_owned(), ..report? })
}

/// The same for a [`sweep`].
pub fn sweep_local(
    varco: &Path,
    version: Version,
    sessions: usize,
    plan: &Plan,
    rates: &Rates,
    progress: &dyn Fn(Progress),
) -> Result<Sweep, Error> {
    let mut sweep =
        with_local(varco, version, sessions, rates.highest(), |gateway, logins, symbols| {
            sweep(gateway, logins, symbols, plan, rates, progress)
        })?;
    sweep.steps.iter_mut().for_each(|step| step.gateway = TITLE.to_owned());
    Ok(sweep)
}

fn with_local<T>(
    varco: &Path,
    version: Version,
    sessions: usize,
    rate: NonZeroU32,
    drive: impl FnOnce(&Gateway, &[Login], &[String]) -> Result<T, Error>,
) -> Result<T, Error> {
    raise_file_limit();
    // Room to catch up after a stall, so that the quota is checked and never reached.
    let tps = (rate.get() as usize).div_ceil(sessions.max(1)).saturating_mul(10);
    let quota = Quota::Tps(tps.min(MAX_TPS as usize) as u32);
    let mut setup = Setup::new(version);
    setup.instruments = INSTRUMENTS;
    let add = |n| setup.add_member(&format!("MEMBER{n}"), &format!("FIRM{n}"), quota);
    let logins: Vec<Login> = (1..=sessions).map(add).collect();
    let symbols: Vec<String> = (0..INSTRUMENTS).map(symbol).collect();
    let readiness_login = setup.add_member("PILOT", "PILOT", Quota::Tps(ATTEMPTS));
    let local = ChildProcess::varco(varco, &setup)?;
    let gateway = setup.gateway(local.address()?, local.path()).map_err(StartError::from)?;
    wait_for_venue(&gateway, &readiness_login)
        .map_err(|cause| Error::Unready(cause.to_string()))?;
    drive(&gateway, &logins, &symbols)
}

/// A gateway listens before its venue's session is up, and refuses orders until then.
fn wait_for_venue(gateway: &Gateway, login: &Login) -> Result<(), Box<dyn std::error::Error>> {
    let symbol = &symbol(0);
    let price = Price::from_raw(99 * Price::ONE.raw());
    let terms = Terms { symbol, side: Side::Buy, price, quantity: Quantity::ONE };
    let mut client = Client::of(Arc::new(Tcp::to(gateway)), gateway, login);
    let mut refusal = String::new();
    client.log_on()?;
    for attempt in 0..ATTEMPTS {
        let order = Request::ImmediateOrder;
        let now = client.timestamp();
        client
            .send(order.msg_type(), |w| order.write(w, &attempt.to_string(), terms, gateway, now));
        let reply = client.receive(REPLY_TIMEOUT)?.ok_or("no reply came")?;
        if !reply.is_refusal() {
            return Ok(client.log_out()?);
        }
        refusal = reply.text().to_string();
        thread::sleep(RETRY);
    }
    Err(refusal.into())
}
