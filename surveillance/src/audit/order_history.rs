//! Follows one order through its amendments, under the member's identifiers and the upstream's.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
};

use varco_fix::{Timestamp, tag};
use varco_gateway::{JournalError, audit::Origin};

use super::{
    query::Query,
    reader::RowReader,
    row::{Action, Disposition, Kind, LoggedMessage, Row},
};

/// A CompID, and an identifier that is unique only within that session.
type ScopedId = (Vec<u8>, Vec<u8>);

#[derive(Default)]
pub(super) struct OrderHistory {
    wanted_id: Vec<u8>,
    /// The gateway's numbers of the orders that have `wanted_id`. Several members may have used it.
    orders: HashSet<u64>,
    /// The identifiers that those orders have had so far, by CompID.
    ids: HashMap<Vec<u8>, HashSet<Vec<u8>>>,
    /// From the order's latest forwarded request.
    subject: Option<Subject>,
    /// Operators' actions since the order's latest row. They are emitted only if another follows.
    pending_actions: Vec<PendingAction>,
}

/// What an operator's action must apply to, for it to affect the order.
struct Subject {
    member: Vec<u8>,
    firm: Vec<u8>,
    symbol: Vec<u8>,
}

struct PendingAction {
    time: Timestamp,
    who: String,
    why: String,
    json: String,
}

impl OrderHistory {
    /// Reads the whole journal first, since `id` may belong to one of the order's later requests.
    pub(super) fn find(data_dir: &Path, id: &str, query: &Query) -> Result<Self, JournalError> {
        let mut history = Self { wanted_id: id.into(), ..Self::default() };
        let mut references = HashSet::new();
        for_each_message(data_dir, query, |logged| match logged.origin() {
            Some(origin) if history.has_wanted_id(logged) => {
                history.orders.extend(orders_of(origin))
            }
            Some(_) => {}
            None => references.extend(history.reference_in(logged)),
        })?;
        if !references.is_empty() {
            for_each_message(data_dir, query, |logged| {
                let Some(origin) = logged.origin() else { return };
                let is_referenced = scoped_ids(logged, origin)
                    .any(|(comp_id, id)| references.contains(&(comp_id.into(), id.into())));
                if is_referenced {
                    history.orders.extend(orders_of(origin));
                }
            })?;
        }
        Ok(history)
    }

    /// Emits the row if it belongs to the order, after the operators' actions that preceded it.
    pub(super) fn filter(&mut self, row: &Row, emit: &mut impl FnMut(&Row)) {
        match &row.kind {
            Kind::Operator(action) if self.may_be_affected_by(action) => {
                self.pending_actions.push(PendingAction {
                    time: row.time,
                    who: action.who.to_owned(),
                    why: action.why.to_owned(),
                    json: action.json.to_owned(),
                });
            }
            Kind::Message(logged) if self.track(logged) => {
                for PendingAction { time, who, why, json } in
                    &std::mem::take(&mut self.pending_actions)
                {
                    emit(&Row { time: *time, kind: Kind::Operator(Action { who, why, json }) });
                }
                if let Some(origin) = logged.origin() {
                    let firm = origin.member.firm.as_deref().unwrap_or_default().as_bytes();
                    let symbol = logged.symbol().unwrap_or_default();
                    self.subject = Some(Subject {
                        member: logged.owner().into(),
                        firm: firm.into(),
                        symbol: symbol.into(),
                    });
                }
                emit(row);
            }
            _ => {}
        }
    }

    /// Whether the message belongs to the order. Updates the order's identifiers from it.
    fn track(&mut self, logged: &LoggedMessage) -> bool {
        let has_wanted_id = self.has_wanted_id(logged);
        let Some(origin) = logged.origin() else {
            let known = self.ids.get(logged.owner());
            return has_wanted_id
                || known.is_some_and(|known| logged.ids().any(|id| known.contains(id)));
        };
        let is_wanted_order =
            has_wanted_id || orders_of(origin).any(|order| self.orders.contains(&order));
        if is_wanted_order {
            self.orders.extend(orders_of(origin));
        }
        for (comp_id, id) in scoped_ids(logged, origin) {
            if is_wanted_order {
                self.ids.entry(comp_id.into()).or_default().insert(id.into());
            } else if let Some(known) = self.ids.get_mut(comp_id) {
                // The member has given the ClOrdID to another order, on a later day.
                known.remove(id);
            }
        }
        is_wanted_order
    }

    fn has_wanted_id(&self, logged: &LoggedMessage) -> bool {
        let requests = logged.origin().map_or(&[][..], |origin| origin.requests);
        requests.iter().any(|request| request.id == self.wanted_id)
            || logged.ids().chain(logged.message.get(tag::ORDER_ID)).any(|id| id == self.wanted_id)
    }

    /// The ClOrdID of a forwarded request, if a message that has the wanted id refers to one: a
    /// refused amendment does, and so does a report with the wanted OrderID.
    fn reference_in(&self, logged: &LoggedMessage) -> Option<ScopedId> {
        let is_wanted = |tag| logged.message.get(tag) == Some(&self.wanted_id);
        let reference_tag = match logged.disposition {
            Disposition::Refused(_) if is_wanted(tag::CL_ORD_ID) => tag::ORIG_CL_ORD_ID,
            Disposition::Sent if is_wanted(tag::ORDER_ID) => tag::CL_ORD_ID,
            _ => return None,
        };
        Some((logged.owner().into(), logged.message.get(reference_tag)?.into()))
    }

    fn may_be_affected_by(&self, action: &Action) -> bool {
        let Some(Subject { member, firm, symbol }) = &self.subject else { return false };
        action.may_concern("member", member)
            && action.may_concern("firm", firm)
            && action.may_concern("symbol", symbol)
    }
}

fn for_each_message(
    data_dir: &Path,
    query: &Query,
    mut each: impl FnMut(&LoggedMessage),
) -> Result<(), JournalError> {
    let result = RowReader::open(data_dir)?.read_new(|row| {
        if let Some(logged) = row.message()
            && query.matches_member_and_firm(row)
        {
            each(logged);
        }
    });
    match result {
        // The pass that prints will report the damage, after the rows before it.
        Err(JournalError::Damaged { .. }) => Ok(()),
        result => result,
    }
}

fn orders_of(origin: Origin<'_>) -> impl Iterator<Item = u64> {
    origin.requests.iter().map(|request| request.order)
}

/// A forwarded request's identifiers in the sessions of its owner, its sender and the upstream.
fn scoped_ids<'a>(
    logged: &LoggedMessage<'a>,
    origin: Origin<'a>,
) -> impl Iterator<Item = (&'a [u8], &'a [u8])> + use<'a> {
    let ids = origin.requests.iter().map(|request| &*request.id).filter(|id| !id.is_empty());
    let members = [origin.member, origin.sender].map(|session| session.comp_id.as_bytes());
    let upstream = logged.upstream_id().map(|id| (logged.session.comp_id.as_bytes(), id));
    ids.flat_map(move |id| members.map(|member| (member, id))).chain(upstream)
}
