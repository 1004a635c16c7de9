//! Follows one order through its amendments, under the member's identifiers and the upstream's.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
};

use varco_fix::{Timestamp, tag};
use varco_gateway::{JournalError, audit::Origin};

use super::{
    row::{Action, Fate, Kind, Row, Traffic},
    rows::Rows,
    search::Search,
};

/// A CompID, and an identifier that is unique only there.
type Name = (Vec<u8>, Vec<u8>);

#[derive(Default)]
pub(super) struct Life {
    wanted: Vec<u8>,
    orders: HashSet<u64>,
    /// By CompID, the identifiers that those orders have gone by so far.
    names: HashMap<Vec<u8>, HashSet<Vec<u8>>>,
    /// The member, firm and symbol of the latest row shown.
    subject: Option<[Vec<u8>; 3]>,
    /// Operators' actions since that row. They are shown if the order's life goes on.
    actions: Vec<(Timestamp, [String; 3])>,
}

impl Life {
    /// Reads ahead, since the identifier may be one that the order got late in its life.
    pub(super) fn find(data_dir: &Path, id: &str, search: &Search) -> Result<Self, JournalError> {
        let mut life = Self { wanted: id.into(), ..Self::default() };
        let mut leads = HashSet::new();
        read_traffic(data_dir, search, |traffic| match traffic.origin() {
            Some(origin) if life.is_named_in(traffic) => life.orders.extend(orders_of(origin)),
            Some(_) => {}
            None => leads.extend(life.lead_in(traffic)),
        })?;
        if !leads.is_empty() {
            read_traffic(data_dir, search, |traffic| {
                let is_lead = |&origin: &Origin| {
                    names_in(traffic, origin)
                        .any(|(at, id)| leads.contains(&(at.into(), id.into())))
                };
                life.orders
                    .extend(traffic.origin().filter(is_lead).into_iter().flat_map(orders_of));
            })?;
        }
        Ok(life)
    }

    /// Passes on the row if it belongs to the order, after the actions that came before it.
    pub(super) fn sift(&mut self, row: &Row, pass: &mut impl FnMut(&Row)) {
        match &row.kind {
            Kind::Operator(action) if self.may_be_affected_by(action) => {
                self.actions
                    .push((row.time, [action.who, action.why, action.json].map(Into::into)));
            }
            Kind::Message(traffic) if self.follows(traffic) => {
                for (time, [who, why, json]) in &std::mem::take(&mut self.actions) {
                    pass(&Row { time: *time, kind: Kind::Operator(Action { who, why, json }) });
                }
                if let Some(origin) = traffic.origin() {
                    let firm = origin.member.firm.as_deref().unwrap_or_default().as_bytes();
                    let symbol = traffic.symbol().unwrap_or_default();
                    self.subject = Some([traffic.owner(), firm, symbol].map(Into::into));
                }
                pass(row);
            }
            _ => {}
        }
    }

    fn follows(&mut self, traffic: &Traffic) -> bool {
        let is_named = self.is_named_in(traffic);
        let Some(origin) = traffic.origin() else {
            let known = self.names.get(traffic.owner());
            return is_named
                || known.is_some_and(|known| traffic.ids().any(|id| known.contains(id)));
        };
        let is_ours = is_named || orders_of(origin).any(|order| self.orders.contains(&order));
        self.orders.extend(orders_of(origin).filter(|_| is_ours));
        for (comp_id, id) in names_in(traffic, origin) {
            if is_ours {
                self.names.entry(comp_id.into()).or_default().insert(id.into());
            } else if let Some(known) = self.names.get_mut(comp_id) {
                // The member has given the ClOrdID to another order, on a later day.
                known.remove(id);
            }
        }
        is_ours
    }

    fn is_named_in(&self, traffic: &Traffic) -> bool {
        let requests = traffic.origin().map_or(&[][..], |origin| origin.requests);
        requests.iter().any(|request| request.id == self.wanted)
            || traffic.ids().chain(traffic.message.get(tag::ORDER_ID)).any(|id| id == self.wanted)
    }

    /// A refused amendment, or a report with the wanted OrderID, points to the order by name.
    fn lead_in(&self, traffic: &Traffic) -> Option<Name> {
        let is_wanted = |tag| traffic.message.get(tag) == Some(&self.wanted);
        let pointer = match traffic.fate {
            Fate::Refused(_) if is_wanted(tag::CL_ORD_ID) => tag::ORIG_CL_ORD_ID,
            Fate::Sent if is_wanted(tag::ORDER_ID) => tag::CL_ORD_ID,
            _ => return None,
        };
        Some((traffic.owner().into(), traffic.message.get(pointer)?.into()))
    }

    fn may_be_affected_by(&self, action: &Action) -> bool {
        self.subject.as_ref().is_some_and(|subject| {
            let mut facts = ["member", "firm", "symbol"].into_iter().zip(subject);
            facts.all(|(key, name)| action.may_concern(key, name))
        })
    }
}

fn read_traffic(
    data_dir: &Path,
    search: &Search,
    mut each: impl FnMut(&Traffic),
) -> Result<(), JournalError> {
    let read = Rows::open(data_dir)?.read_on(|row| {
        row.traffic().filter(|_| search.takes_party(row)).into_iter().for_each(&mut each);
    });
    // The reading that prints will report damage, after all that lies before it.
    read.or_else(|error| matches!(error, JournalError::Damaged { .. }).then_some(()).ok_or(error))
}

fn orders_of(origin: Origin<'_>) -> impl Iterator<Item = u64> {
    origin.requests.iter().map(|request| request.order)
}

/// What a forwarded request is called by its order's owner, by its sender and by the upstream.
fn names_in<'a>(
    traffic: &Traffic<'a>,
    origin: Origin<'a>,
) -> impl Iterator<Item = (&'a [u8], &'a [u8])> + use<'a> {
    let ids = origin.requests.iter().map(|request| &*request.id).filter(|id| !id.is_empty());
    let members = [origin.member, origin.sender].map(|session| session.comp_id.as_bytes());
    let upstream = traffic.upstream_id().map(|id| (traffic.session.comp_id.as_bytes(), id));
    ids.flat_map(move |id| members.map(|member| (member, id))).chain(upstream)
}
