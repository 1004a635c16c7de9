//! `[[firm]]`.

mod linkup;
mod obligation;

use varco_validator::Value;

use super::{Scope, identity};
use crate::{
    Firm, Member,
    document::{Table, value},
    spelling::{self, quote},
};

/// `known` has the firm of each member.
pub(super) fn read_all(
    top: &Table,
    scope: &Scope,
    members: &[Member],
    known: &[String],
) -> Vec<Firm> {
    let mut seen = Vec::new();
    let mut faulty = Vec::new();
    let firms = top.tables("firm", |table| {
        let name = table.required("name", |value| {
            let name = identity::name(value)?;
            if seen.contains(&name) {
                return Err(format!("{} already has a [[firm]]", quote(&name)));
            }
            seen.push(name.clone());
            // A misspelt name would leave the real firm without its limits.
            if known.contains(&name) { Ok(name) } else { Err(unknown(&name, known)) }
        });
        let tps = table.optional("tps", identity::tps);
        let max_open_value = table.optional("max_open_value", value::amount(Value::from_decimal));
        let max_day_value = table.optional("max_day_value", value::amount(Value::from_decimal));
        let assignments = table.tables("obligation", |table| obligation::read(table, scope));
        let linkups = linkup::read_all(table, scope).unwrap_or_else(|| {
            faulty.extend(name.clone());
            Vec::new()
        });
        Some(Firm { name: name?, tps, max_open_value, max_day_value, linkups, assignments })
    });
    linkup::check_shares(top, members, &firms, &faulty);
    firms
}

fn unknown(name: &str, known: &[String]) -> String {
    match spelling::nearest(name, known.iter().map(String::as_str)) {
        Some(near) => {
            format!("no member has the firm {}; did you mean {}?", quote(name), quote(near))
        }
        None => format!("no member has the firm {}", quote(name)),
    }
}
