mod action;
mod api;
mod reconcile;
mod show;

use std::{env, fmt::Write, path::PathBuf};

use serde_json::Value;
use varco_http_client::Uri;

use self::action::Action;
pub(super) use self::api::Api;
use crate::output::{self, Failure, Outcome};

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:9881";
pub(super) const TOKEN_VARIABLE: &str = "VARCO_ADMIN_TOKEN";
const URL_VARIABLE: &str = "VARCO_ADMIN_URL";
const PAGE_ITEMS: usize = 1000;

/// Inspect or control a running gateway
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
    /// For https: the certificate authorities to trust, in PEM form [default: the system's]
    #[arg(long, global = true, value_name = "FILE", help_heading = "Connection")]
    ca: Option<PathBuf>,
    /// Print the API's answer as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the gateway's overall status
    Status,
    /// Show the gateway's role in its cluster; this works on a standby too
    Cluster,
    /// List members, with their quotas and counts
    Members(Filter),
    /// List the sessions with venues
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
    /// Ask the venues for every open order's status, correct the gateway's and show what differed
    Reconcile(reconcile::Args),
    /// Show the progress of the latest reconciliation, and the differences found
    Reconciliation,
    /// List the settings that operators have overridden
    Overrides,
    /// List operators' latest actions, newest first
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
        query_parameter("member", &self.member) + &query_parameter("firm", &self.firm)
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
            Command::Cancels(filter) => ("cancels", filter.query(), CANCEL_COLUMNS),
            Command::Unrouted => ("unrouted", String::new(), "time upstream why message"),
            Command::Members(filter) => ("members", filter.query(), MEMBER_COLUMNS),
            Command::Upstreams => ("upstreams", String::new(), UPSTREAM_COLUMNS),
            Command::Firms => ("firms", String::new(), FIRM_COLUMNS),
            Command::Instruments { search } => {
                ("instruments", query_parameter("search", search), INSTRUMENT_COLUMNS)
            }
            Command::Orders { filter, symbol } => {
                ("orders", filter.query() + &query_parameter("symbol", symbol), ORDER_COLUMNS)
            }
            Command::Rejects { filter, code } => {
                ("rejects", filter.query() + &query_parameter("code", code), REJECT_COLUMNS)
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
            let has_valid_port =
                uri.authority().is_some_and(|a| a.port().is_some() || a.as_str() == a.host());
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.path() == "/"
                && has_valid_port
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

const MEMBER_COLUMNS: &str =
    "comp_id firm fix role logged_on blocked tps next_in next_out accepted rejected";
const UPSTREAM_COLUMNS: &str = "comp_id fix logged_on next_in next_out sent received waiting cancels_owed in_doubt halted name dialect";
const FIRM_COLUMNS: &str = "name killed tps open_value max_open_value executed_value max_day_value";
const INSTRUMENT_COLUMNS: &str = "symbol market phase suspended static_price lowest_price highest_price tick lot max_qty max_value";
const ORDER_COLUMNS: &str =
    "member cl_ord_id order_id symbol side quantity filled value status price leaves";
const CANCEL_COLUMNS: &str = "member kind id symbol upstream attempts refusal";
const REJECT_COLUMNS: &str = "time member cl_ord_id symbol text";

fn all_pages(api: &Api, path: &str) -> std::io::Result<Vec<Value>> {
    let mut items = Vec::new();
    let mut page = api.get(path)?;
    loop {
        if let Some(page_items) = page["items"].as_array_mut() {
            items.append(page_items);
        }
        let Some(next) = page["next"].as_u64() else { return Ok(items) };
        page = api.get(&format!("{path}&from={next}"))?;
    }
}

/// `&name=value` with every byte of the value percent-encoded, or nothing.
fn query_parameter(name: &str, value: &Option<String>) -> String {
    let Some(value) = value else { return String::new() };
    value.bytes().fold(format!("&{name}="), |mut query, byte| {
        let _ = write!(query, "%{byte:02X}");
        query
    })
}
