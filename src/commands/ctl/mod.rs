mod action;
mod client;
mod reconcile;
mod show;

use std::{env, fmt::Write, path::PathBuf};

use hyper::Uri;
use serde_json::Value;

use self::action::Action;
pub(super) use self::client::Api;
use crate::output::{self, Failure, Outcome};

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:9881";
pub(super) const TOKEN_VARIABLE: &str = "VARCO_ADMIN_TOKEN";
const URL_VARIABLE: &str = "VARCO_ADMIN_URL";
const PAGE_ITEMS: usize = 1000;

/// Look at a running gateway, or act on it
///
/// It uses the gateway's [admin] API, with the token in $VARCO_ADMIN_TOKEN. An action returns once
/// it is in effect and in the journal.
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
    /// The gateway's API [default: $VARCO_ADMIN_URL, else http://127.0.0.1:9881]
    #[arg(long, global = true, help_heading = "Connection")]
    url: Option<String>,
    /// The environment variable that holds the token
    #[arg(long, global = true, value_name = "NAME", default_value = TOKEN_VARIABLE, help_heading = "Connection")]
    token_env: String,
    /// For https: the authorities to trust, in PEM form [default: the system's]
    #[arg(long, global = true, value_name = "FILE", help_heading = "Connection")]
    ca: Option<PathBuf>,
    /// Print the API's answer as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the gateway as a whole
    Status,
    /// Show its place in its cluster; a standby answers too
    Cluster,
    /// List members, with their quotas and counts
    Members(Filter),
    /// List the sessions towards venues
    Upstreams,
    /// List firms, with their exposure
    Firms,
    /// List instruments, with the limits in force
    Instruments {
        /// Only those whose symbol or ISIN contains this
        search: Option<String>,
    },
    /// List open orders
    Orders {
        #[command(flatten)]
        filter: Filter,
        /// Only those in this instrument
        #[arg(long)]
        symbol: Option<String>,
    },
    /// List the latest rejects, newest first
    Rejects {
        #[command(flatten)]
        filter: Filter,
        /// Only those with this code
        #[arg(long)]
        code: Option<String>,
    },
    /// List the gateway's own cancels that the venue has yet to confirm
    Cancels(Filter),
    /// List the venues' reports that reached no member, newest first
    Unrouted,
    /// Ask the venues for the status of every open order, adopt the answers and show what differed
    Reconcile(reconcile::Args),
    /// Show how the latest reconciliation stands, and what differed
    Reconciliation,
    /// List what operators have set in place of the config
    Overrides,
    /// List the latest actions, newest first
    Actions,
    #[command(flatten)]
    Act(Action),
}

#[derive(clap::Args, Default)]
struct Filter {
    /// Only this member's
    #[arg(long, value_name = "COMPID")]
    member: Option<String>,
    /// Only this firm's
    #[arg(long)]
    firm: Option<String>,
}

impl Filter {
    fn query(&self) -> String {
        parameter("member", &self.member) + &parameter("firm", &self.firm)
    }
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let api = self.api()?;
        let (list, query, columns) = match &self.command {
            Command::Status => return self.print(&api.get("status")?, show::write_fields),
            Command::Cluster => return self.print(&api.get("cluster")?, show::write_fields),
            Command::Act(action) => {
                return self.print(&api.act(&serde_json::to_value(action)?)?, show::write_done);
            }
            Command::Reconcile(args) => {
                let findings = args.run(&api)?;
                self.print(&findings, reconcile::write_findings)?;
                return reconcile::check_complete(&findings);
            }
            Command::Reconciliation => {
                return self.print(&reconcile::findings(&api, None)?, reconcile::write_findings);
            }
            Command::Cancels(filter) => ("cancels", filter.query(), CANCEL),
            Command::Unrouted => ("unrouted", String::new(), "time upstream why message"),
            Command::Members(filter) => ("members", filter.query(), MEMBER),
            Command::Upstreams => ("upstreams", String::new(), UPSTREAM),
            Command::Firms => ("firms", String::new(), FIRM),
            Command::Instruments { search } => {
                ("instruments", parameter("search", search), INSTRUMENT)
            }
            Command::Orders { filter, symbol } => {
                ("orders", filter.query() + &parameter("symbol", symbol), ORDER)
            }
            Command::Rejects { filter, code } => {
                ("rejects", filter.query() + &parameter("code", code), REJECT)
            }
            Command::Overrides => {
                ("overrides", String::new(), "level name setting value until who why")
            }
            Command::Actions => ("actions", String::new(), "time who action why"),
        };
        let items = Value::Array(all_pages(&api, &format!("{list}?limit={PAGE_ITEMS}{query}"))?);
        self.print(&items, |out, items| {
            show::write_list(out, columns, items.as_array().map_or(&[], Vec::as_slice))
        })
    }

    fn api(&self) -> Result<Api, Failure> {
        let url = self.url.clone().or_else(|| env::var(URL_VARIABLE).ok());
        let url = url.unwrap_or_else(|| format!("http://{DEFAULT_ADDRESS}"));
        let is_origin = |uri: &Uri| {
            let has_sound_port =
                uri.authority().is_some_and(|a| a.port().is_some() || a.as_str() == a.host());
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.path() == "/"
                && has_sound_port
        };
        let uri = url.parse().ok().filter(is_origin).ok_or_else(|| {
            Failure::usage(format_args!("{url:?} is not a URL such as http://{DEFAULT_ADDRESS}"))
        })?;
        let token = env::var(&self.token_env).map_err(|_| {
            Failure::usage(format_args!(
                "put the token in the environment variable {}",
                self.token_env
            ))
        })?;
        Ok(Api::new(&uri, token, self.ca.as_deref())?)
    }

    fn print(
        &self,
        answer: &Value,
        write: impl FnOnce(&mut dyn std::io::Write, &Value) -> std::io::Result<()>,
    ) -> Outcome {
        if self.json { output::json(answer) } else { output::stream(|out| write(out, answer)) }
    }
}

const MEMBER: &str =
    "comp_id firm fix role logged_on blocked tps next_in next_out accepted rejected";
const UPSTREAM: &str =
    "comp_id fix logged_on next_in next_out sent received waiting cancels_owed in_doubt halted";
const FIRM: &str = "name killed tps open_value max_open_value executed_value max_day_value";
const INSTRUMENT: &str = "symbol market phase suspended static_price lowest_price highest_price tick lot max_qty max_value";
const ORDER: &str =
    "member cl_ord_id order_id symbol side quantity filled value status price leaves";
const CANCEL: &str = "member kind id symbol upstream attempts refusal";
const REJECT: &str = "time member cl_ord_id symbol text";

fn all_pages(api: &Api, path: &str) -> std::io::Result<Vec<Value>> {
    let (mut items, mut page) = (Vec::new(), api.get(path)?);
    loop {
        items.append(page["items"].as_array_mut().unwrap_or(&mut Vec::new()));
        let Some(next) = page["next"].as_u64() else { return Ok(items) };
        page = api.get(&format!("{path}&from={next}"))?;
    }
}

fn parameter(name: &str, value: &Option<String>) -> String {
    let Some(value) = value else { return String::new() };
    value.bytes().fold(format!("&{name}="), |mut query, byte| {
        let _ = write!(query, "%{byte:02X}");
        query
    })
}
