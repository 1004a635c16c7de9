//! The actions' arguments. Each serializes to the API's request for it.

use jiff::{SignedDuration, Timestamp, ZonedDateTime, civil::Time};
use serde::Serialize;

#[derive(clap::Subcommand, Serialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub(super) enum Action {
    /// Block order entry and cancel all open orders
    Kill(WithReason<KillScope>),
    /// Release a kill switch
    Release(WithReason<KillScope>),
    /// Log a member or an upstream out
    Disconnect(WithReason<Session>),
    /// Set the next sequence numbers of a session that is not connected
    Sequence(WithReason<Sequence>),
    /// Close an order or a quote that the venue has lost; nothing is sent to the venue
    Purge(WithReason<Purge>),
    /// Set a member's or a firm's messages per second
    Quota(WithExpiry<Quota>),
    /// Set an instrument's static price, from which its price collar is calculated
    StaticPrice(WithExpiry<StaticPrice>),
    /// Reject new orders for an instrument; cancels are still forwarded
    Suspend(WithExpiry<Instrument>),
    /// End a suspension
    Resume(WithReason<Instrument>),
    /// Set the phase of an instrument, a market or all markets
    Phase(WithExpiry<Phase>),
    /// Override a limit, or switch it off, until a stated time
    #[command(mut_arg("until", |until| until.required(true)))]
    Limit(WithExpiry<Limit>),
    /// Declare stressed, exceptional or normal market conditions
    Conditions(WithExpiry<Conditions>),
    /// Remove an override before it expires
    Lift(WithReason<Lift>),
    /// Read the config, the instruments and the rulebook again
    Reload {
        /// The reason, for the journal
        #[arg(long, value_name = "TEXT", default_value = "varco ctl reload")]
        why: String,
    },
    /// Log everyone out, and have a standby of the cluster take over
    Handover {
        /// The reason, for the journal
        #[arg(long, value_name = "TEXT", default_value = "varco ctl handover")]
        why: String,
    },
}

#[derive(clap::Args, Serialize)]
pub(super) struct WithReason<T: clap::Args> {
    #[command(flatten)]
    #[serde(flatten)]
    what: T,
    /// The reason, for the journal
    #[arg(long, value_name = "TEXT")]
    why: String,
}

#[derive(clap::Args, Serialize)]
pub(super) struct WithExpiry<T: clap::Args> {
    #[command(flatten)]
    #[serde(flatten)]
    what: WithReason<T>,
    /// When it ends: 30m, 2h, 17:30 (today, in this machine's zone) or an RFC 3339 time
    #[arg(long, value_name = "TIME", value_parser = |text: &str| until(text, &ZonedDateTime::now()))]
    until: Option<String>,
}

#[derive(clap::Args, Serialize)]
#[group(required = true, multiple = false)]
pub(super) struct KillScope {
    /// One member
    #[arg(long, value_name = "COMPID")]
    member: Option<String>,
    /// Every member of a firm
    #[arg(long)]
    firm: Option<String>,
    /// The whole gateway
    #[arg(long)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    all: bool,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Session {
    /// A member's CompID, or an upstream's name
    comp_id: String,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Sequence {
    /// A member's CompID, or an upstream's name
    comp_id: String,
    /// The number that the peer will send next
    #[arg(long, value_name = "N", required_unless_present = "next_out")]
    next_in: Option<u32>,
    /// The number that the gateway will send next
    #[arg(long, value_name = "N")]
    next_out: Option<u32>,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Purge {
    /// The member that entered it
    #[arg(long, value_name = "COMPID")]
    member: String,
    /// The member's ClOrdID or QuoteID for it
    #[arg(long, value_name = "CLORDID")]
    order: String,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Quota {
    /// Messages per second
    tps: u32,
    /// One member
    #[arg(long, value_name = "COMPID", required_unless_present = "firm", conflicts_with = "firm")]
    member: Option<String>,
    /// All of a firm's members together
    #[arg(long)]
    firm: Option<String>,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Instrument {
    /// The instrument
    symbol: String,
}

#[derive(clap::Args, Serialize)]
pub(super) struct StaticPrice {
    /// The instrument
    symbol: String,
    /// Its new static price
    price: String,
}

#[derive(clap::Args, Serialize)]
#[group(multiple = false)]
pub(super) struct InstrumentScope {
    /// Only this instrument
    #[arg(long)]
    symbol: Option<String>,
    /// Only this market
    #[arg(long)]
    market: Option<String>,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Phase {
    /// The phase that orders are checked in
    #[arg(value_parser = ["continuous", "call", "closed"])]
    phase: String,
    #[command(flatten)]
    #[serde(flatten)]
    range: InstrumentScope,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Conditions {
    /// The market conditions that the reports on quoting obligations use
    #[arg(value_parser = ["stressed", "exceptional", "normal"])]
    condition: String,
    #[command(flatten)]
    #[serde(flatten)]
    range: InstrumentScope,
}

const LIMITS: [&str; 6] = ["x", "tick", "max_qty", "max_value", "max_open_value", "max_day_value"];

#[derive(clap::Args, Serialize)]
pub(super) struct Limit {
    /// Which limit; x is the price collar, in percent
    #[arg(value_parser = LIMITS)]
    limit: String,
    /// A number, or `off`
    value: String,
    #[command(flatten)]
    #[serde(flatten)]
    holder: LimitScope,
}

#[derive(clap::Args, Serialize)]
#[group(required = true, multiple = false)]
pub(super) struct LimitScope {
    /// An instrument's x, tick, max_qty or max_value
    #[arg(long)]
    symbol: Option<String>,
    /// A member's max_qty or max_value
    #[arg(long, value_name = "COMPID")]
    member: Option<String>,
    /// A firm's max_open_value or max_day_value
    #[arg(long)]
    firm: Option<String>,
}

#[derive(clap::Args, Serialize)]
pub(super) struct Lift {
    /// The setting, as `varco ctl overrides` lists it
    setting: String,
    #[command(flatten)]
    #[serde(flatten)]
    range: InstrumentScope,
    /// A member's override
    #[arg(long, value_name = "COMPID")]
    member: Option<String>,
    /// A firm's override
    #[arg(long)]
    firm: Option<String>,
}

/// Converts the value of `--until` to an RFC 3339 time.
fn until(text: &str, now: &ZonedDateTime) -> Result<String, &'static str> {
    let time_of_day = || {
        let time = Time::strptime("%H:%M", text).or_else(|_| Time::strptime("%H:%M:%S", text));
        now.with().time(time.ok()?).build().ok().map(|at| at.timestamp())
    };
    let from_now = || now.timestamp().checked_add(text.parse::<SignedDuration>().ok()?).ok();
    let time = text.parse::<Timestamp>().ok().or_else(time_of_day).or_else(from_now);
    time.map(|time| format!("{time:.3}"))
        .ok_or("expected 30m, 2h, 17:30 or 2026-12-18T17:30:00+01:00")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_end_is_a_span_a_time_of_day_or_an_instant() {
        let now = "2026-12-18T09:00+01:00[Europe/Rome]".parse().unwrap();
        for (text, end) in [
            ("1h30m", "2026-12-18T09:30:00.000Z"),
            ("17:30", "2026-12-18T16:30:00.000Z"),
            ("17:30:15", "2026-12-18T16:30:15.000Z"),
            ("2026-12-21T08:00:00+01:00", "2026-12-21T07:00:00.000Z"),
        ] {
            assert_eq!(until(text, &now).as_deref(), Ok(end), "{text}");
        }
        assert!(until("30", &now).is_err() && until("2026-12-21", &now).is_err());
    }
}
