//! The flags that describe a connection, for `send`, `conform` and `load`.

mod remote;

use std::{num::NonZeroU32, path::PathBuf};

use clap::{
    ArgGroup,
    builder::{PossibleValuesParser, TypedValueParser},
};
use varco_fix::{Precision, Tag, Version};
use varco_loadtest::TagValue;

pub(super) use self::remote::Remote;

/// The group of `--address` and `--cfg`, for the flags that need either.
pub(super) const REMOTE: &str = "remote";

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
#[command(group(ArgGroup::new(REMOTE).args(["address", "cfg"]).multiple(true)))]
pub(super) struct ConnectionArgs {
    /// Where the gateway listens
    #[arg(long, value_name = "HOST:PORT")]
    address: Option<String>,
    /// Take the connection from a QuickFIX settings file. Flags override it
    #[arg(long, value_name = "FILE")]
    cfg: Option<PathBuf>,
    /// The FIX version: 4.2, 4.4 or 5.0SP2 [default: 4.4]
    #[arg(long, value_name = "VERSION")]
    fix: Option<Version>,
    #[command(flatten)]
    session: SessionArgs,
}

#[derive(clap::Args)]
#[group(requires = REMOTE)]
struct SessionArgs {
    /// The gateway's CompID [default: GATEWAY]
    #[arg(long, value_name = "ID", value_parser = name)]
    target_comp_id: Option<String>,
    /// The member's CompID
    #[arg(long, value_name = "ID", value_parser = name)]
    comp_id: Vec<String>,
    /// The environment variable that holds the password: once, or once for each CompID
    #[arg(long, value_name = "NAME")]
    password_env: Vec<String>,
    /// Where the password goes [default: 96 on FIX 4.2, else 554]
    #[arg(long, value_name = "TAG", value_parser = PossibleValuesParser::new(["554", "96"]).try_map(|tag| tag.parse::<Tag>()))]
    password_tag: Option<Tag>,
    /// Username(553): once, or once for each CompID
    #[arg(long, value_name = "NAME", value_parser = name)]
    username: Vec<String>,
    /// SenderSubID(50), in every message
    #[arg(long, value_name = "ID", value_parser = name)]
    sender_sub_id: Option<String>,
    /// TargetSubID(57), in every message
    #[arg(long, value_name = "ID", value_parser = name)]
    target_sub_id: Option<String>,
    /// A further field for the Logon, such as 9001=X or 108=60. May be repeated, and keeps its order
    #[arg(long, value_name = "TAG=VALUE")]
    logon_field: Vec<TagValue>,
    /// A further field for orders, such as 1=ACCOUNT. May be repeated, and keeps its order, so that
    /// groups work
    #[arg(long, value_name = "TAG=VALUE")]
    order_field: Vec<TagValue>,
    /// The same for cancels [default: the order fields that FIX allows in a cancel]
    #[arg(long, value_name = "TAG=VALUE")]
    cancel_field: Vec<TagValue>,
    /// How many decimals a timestamp has [default: 3]
    #[arg(long, value_name = "N", value_parser = PossibleValuesParser::new(["0", "3", "6", "9"]).map(|digits| precision(&digits)))]
    timestamp_digits: Option<Precision>,
    /// Log on with ResetSeqNumFlag(141). That is the default, except with --cfg or --store
    #[arg(long, conflicts_with_all = ["no_reset", "next_seq"])]
    reset: bool,
    /// Log on without a reset
    #[arg(long)]
    no_reset: bool,
    /// Keep sequence numbers between runs in this folder, and log on without a reset
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// Log on with this MsgSeqNum, and without a reset
    #[arg(long, value_name = "N")]
    next_seq: Option<NonZeroU32>,
    /// Connect over TLS, trusting the authorities in this PEM file
    #[arg(long, value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// The name that the gateway's certificate must have [default: the address's host]
    #[arg(long, value_name = "NAME")]
    tls_name: Option<String>,
    /// The members' client certificate, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl ConnectionArgs {
    /// The version for a local gateway.
    pub(super) fn version(&self) -> Version {
        self.fix.unwrap_or(Version::Fix44)
    }
}

/// A CompID or a symbol.
pub(super) fn name(text: &str) -> Result<String, &'static str> {
    let usable = !text.trim().is_empty() && !text.contains(char::is_control);
    usable.then(|| text.to_owned()).ok_or("it is empty, or holds a control character")
}

fn precision(digits: &str) -> Precision {
    match digits {
        "0" => Precision::Seconds,
        "6" => Precision::Micros,
        "9" => Precision::Nanos,
        _ => Precision::Millis,
    }
}
