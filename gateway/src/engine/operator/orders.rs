//! What an operator does when the gateway's book may differ from the venue's.

use super::{Call, Declined, Outcome};
use crate::engine::{
    Engine,
    ledger::{OrdStatus, RequestState},
};

const PURGED: &str = "An operator has closed it in the gateway";

impl Engine {
    pub(super) fn reconcile(&mut self, call: Call, comp_id: Option<&str>) -> Outcome {
        let wanted =
            self.upstreams().filter(|(_, it)| comp_id.is_none_or(|name| name == it.comp_id));
        let wanted: Vec<_> = wanted.map(|(id, _)| id).collect();
        if let (Some(name), []) = (comp_id, wanted.as_slice()) {
            return Err(Declined::Unknown("upstream", name.to_owned()));
        }
        self.record_call(call);
        let ask = |id| {
            self.doubt_upstream(id);
            let (name, count) = (self.comp_id(id), self.upstreams[id].reconciliation.remaining());
            match self.session(id).is_active() {
                true => format!("asking {name} about {count} order(s)"),
                false => format!("{name} is not logged on, and will be asked when it is"),
            }
        };
        Ok(wanted.into_iter().map(ask).collect::<Vec<_>>().join("; "))
    }

    /// If the venue turns out to have it after all, its next report brings it back.
    pub(super) fn purge(&mut self, call: Call, comp_id: &str, name: &str) -> Outcome {
        let (member, ledger) = (self.member_named(comp_id)?, self.ledger());
        let order = ledger.requests.find(member, name.as_bytes()).and_then(|id| ledger.order(id));
        let order = order.filter(|order| order.owner == member);
        let quotes = ledger.quotes.select(|key, quote| {
            key.member == member
                && ledger.requests.name(quote.terms.request) == Some(name.as_bytes())
        });
        match order.map(|order| (order.id, order.is_open(), order.state.status)) {
            Some((id, true, _)) => {
                self.record_call(call);
                match self.ledger().state_of(id) {
                    Some(RequestState::Parked) => self.cancel_parked(id, None),
                    _ => self.end_order(id, OrdStatus::Canceled, PURGED),
                }
            }
            _ if !quotes.is_empty() => {
                self.record_call(call);
                for key in quotes {
                    let upstream = self.ledger().quotes.get(key).map(|quote| quote.terms.upstream);
                    self.report_on_quote(key, false, PURGED);
                    upstream.into_iter().for_each(|upstream| self.end_quote(upstream, key));
                }
            }
            Some((_, false, status)) => {
                return Err(Declined::Conflict(format!(
                    "{name:?} is not open: it is {}",
                    status.name()
                )));
            }
            None => return Err(Declined::Unknown("order or quote", name.to_owned())),
        }
        Ok(format!("{comp_id}'s {name:?} is closed in the gateway; nothing was sent to the venue"))
    }
}
