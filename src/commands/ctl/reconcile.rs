//! `varco ctl reconcile`: starts a reconciliation, waits for its end and shows what it found.

use std::{
    io::{self, Write},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

use super::{Api, PAGE_ITEMS, all_pages, show};
use crate::output::{self, Failure, Outcome};

const POLL_INTERVAL: Duration = Duration::from_millis(100);
const UPSTREAM_COLUMNS: &str = "upstream logged_on since remaining agreed differed unanswered";
const DIFFERENCE_COLUMNS: &str = "upstream member cl_ord_id symbol gateway venue";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only this upstream
    #[arg(long, value_name = "COMPID")]
    upstream: Option<String>,
    /// The reason, for the journal
    #[arg(long, value_name = "TEXT", default_value = "varco ctl reconcile")]
    why: String,
}

impl Args {
    /// Returns the findings, once every upstream that is logged on has reported on all its orders.
    pub(super) fn run(&self, api: &Api) -> io::Result<Value> {
        let done =
            api.act(&json!({"action": "reconcile", "upstream": self.upstream, "why": self.why}))?;
        output::note(show::cell(&done["done"]));
        let is_under_way = |upstream_progress: &Value| {
            upstream_progress["logged_on"] == true && upstream_progress["remaining"] != 0
        };
        let only = self.upstream.as_deref();
        while list(api, "reconciliation", only)?.iter().any(is_under_way) {
            thread::sleep(POLL_INTERVAL);
        }
        findings(api, only)
    }
}

pub(super) fn findings(api: &Api, only: Option<&str>) -> io::Result<Value> {
    let upstreams = list(api, "reconciliation", only)?;
    Ok(json!({"upstreams": upstreams, "differences": list(api, "differences", only)?}))
}

pub(super) fn write_findings(out: &mut dyn Write, findings: &Value) -> io::Result<()> {
    show::write_list(out, UPSTREAM_COLUMNS, items(&findings["upstreams"]))?;
    match items(&findings["differences"]) {
        [] => writeln!(out, "\nno differences"),
        differences => {
            writeln!(out)?;
            show::write_list(out, DIFFERENCE_COLUMNS, differences)
        }
    }
}

/// Fails if any order's status is still unknown. Differences are not failures: the gateway has
/// corrected them.
pub(super) fn check_complete(findings: &Value) -> Outcome {
    items(&findings["upstreams"]).iter().try_for_each(|upstream| {
        let name = show::cell(&upstream["upstream"]);
        let unanswered = &upstream["unanswered"];
        if upstream["remaining"] != 0 {
            Err(Failure::new(format_args!("{name} is not logged on, and will be asked when it is")))
        } else if unanswered != 0 {
            Err(Failure::new(format_args!("{name} gave no answer on {unanswered} order(s)")))
        } else {
            Ok(())
        }
    })
}

fn list(api: &Api, name: &str, only: Option<&str>) -> io::Result<Vec<Value>> {
    let mut items = all_pages(api, &format!("{name}?limit={PAGE_ITEMS}"))?;
    items.retain(|item| only.is_none_or(|upstream| item["upstream"] == upstream));
    Ok(items)
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
