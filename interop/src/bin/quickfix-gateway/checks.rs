//! The quota, the checks and the mapping of ClOrdIDs.

use std::{
    collections::{HashMap, VecDeque},
    fmt::Display,
    time::{Duration, Instant, SystemTime},
};

use quickfix::{FieldMap, Message, MsgFromAppError};
use varco_config::{Member, Role};
use varco_validator::{Catalog, InstrumentId, NumberError, Order, Phase, RejectCode};

pub(crate) enum Refusal {
    /// QuickFIX writes the reject.
    Fault(MsgFromAppError),
    /// With its Text(58).
    Rule(RejectCode, String),
    /// With its BusinessRejectReason(380) and Text(58).
    Business(u32, &'static str),
}

fn rule(code: RejectCode, figures: impl Display) -> Refusal {
    Refusal::Rule(code, format!("{code}: {figures}"))
}

/// The gateway's ClOrdID for a request, and its OrigClOrdID if it has one.
pub(crate) struct Mapped {
    pub(crate) cl_ord_id: String,
    pub(crate) orig_cl_ord_id: Option<String>,
}

#[derive(Default)]
struct MemberState {
    admitted: VecDeque<Instant>,
    /// Each of the member's ClOrdIDs, and its index in `Checks::requests`.
    requests: HashMap<String, usize>,
}

pub(crate) struct Checks {
    catalog: Catalog,
    members: Vec<MemberState>,
    /// The member and its own ClOrdID.
    requests: Vec<(usize, String)>,
    /// Starts the gateway's ClOrdIDs, so that a restart reuses none.
    run: String,
}

impl Checks {
    pub(crate) fn new(catalog: Catalog, members: usize) -> Self {
        let members = (0..members).map(|_| MemberState::default()).collect();
        let run = format!("{:x}-", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
        Self { catalog, members, requests: Vec::new(), run }
    }

    /// Admits at most `tps` messages in any one second.
    pub(crate) fn throttle(&mut self, member: usize, tps: u32) -> Result<(), Refusal> {
        let (admitted, now) = (&mut self.members[member].admitted, Instant::now());
        while admitted.front().is_some_and(|&at| now - at >= Duration::from_secs(1)) {
            admitted.pop_front();
        }
        if admitted.len() >= tps as usize {
            return Err(Refusal::Business(0, "Message rate exceeded"));
        }
        admitted.push_back(now);
        Ok(())
    }

    /// Checks an order or a replace against the rulebook's limits and the member's own.
    pub(crate) fn check(&self, member: &Member, request: &Message) -> Result<(), Refusal> {
        let mut order = Order::market(number(request, 38)?.ok_or_else(missing)?);
        (order.price, order.stop_price) = (number(request, 44)?, number(request, 99)?);
        order.display_quantity = number(request, 111)?;
        let id = self.instrument(request)?;
        let market = &self.catalog.instrument(id).market;
        let has_market = member.markets.is_empty() || member.markets.contains(market);
        if member.role == Role::Supervisor || !has_market {
            return Err(rule(RejectCode::NotPermitted, format_args!("no trading on {market}")));
        }
        let limits = self.catalog.limits(id);
        let verdict = limits.check(&order, Phase::Continuous);
        verdict.map_err(|refusal| Refusal::Rule(refusal.code(), refusal.to_string()))?;
        let value = limits.value(order.quantity, order.price.or(order.stop_price));
        if member.max_qty.is_some_and(|max| order.quantity > max) {
            return Err(rule(RejectCode::MaxQuantity, "above the member's limit"));
        }
        if member.max_value.is_some_and(|max| value > max) {
            return Err(rule(RejectCode::MaxValue, "above the member's limit"));
        }
        Ok(())
    }

    fn instrument(&self, request: &Message) -> Result<InstrumentId, Refusal> {
        let symbol = request.get_field(55).ok_or_else(missing)?;
        let isin = request.get_field(48).filter(|_| request.get_field(22).as_deref() == Some("4"));
        let agrees =
            |&id: &InstrumentId| isin.is_none() || self.catalog.instrument(id).isin == isin;
        let found = self.catalog.by_symbol(symbol.as_bytes()).filter(agrees);
        found.ok_or_else(|| rule(RejectCode::UnknownInstrument, symbol))
    }

    /// Gives a request its ClOrdID upstream. `amends` says that it names an earlier one.
    pub(crate) fn map(
        &mut self,
        member: usize,
        request: &Message,
        amends: bool,
    ) -> Result<Mapped, Refusal> {
        let (name, known) =
            (request.get_field(11).ok_or_else(missing)?, &mut self.members[member].requests);
        if known.contains_key(&name) {
            return Err(rule(RejectCode::DuplicateId, name));
        }
        let mut target = None;
        if amends {
            let orig = request.get_field(41).ok_or_else(missing)?;
            target = Some(*known.get(&orig).ok_or_else(|| rule(RejectCode::UnknownOrder, orig))?);
        }
        let index = self.requests.len();
        known.insert(name.clone(), index);
        self.requests.push((member, name));
        let wire_id = |index| format!("{}{index}", self.run);
        Ok(Mapped { cl_ord_id: wire_id(index), orig_cl_ord_id: target.map(wire_id) })
    }

    /// The member that a ClOrdID from the venue belongs to, and its own name for the request.
    pub(crate) fn restore(&self, wire_id: &str) -> Option<(usize, String)> {
        self.requests.get(wire_id.strip_prefix(&self.run)?.parse::<usize>().ok()?).cloned()
    }
}

fn missing() -> Refusal {
    Refusal::Fault(MsgFromAppError::FieldNotFound)
}

fn number<T>(request: &Message, tag: i32) -> Result<Option<T>, Refusal>
where
    T: std::str::FromStr<Err = NumberError>,
{
    let parsed = request.get_field(tag).map(|text| text.parse()).transpose();
    parsed.map_err(|_| Refusal::Fault(MsgFromAppError::IncorrectDataFormat))
}
