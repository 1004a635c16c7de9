//! Finds the order that a venue's report is about. Every identifier in it must agree, and nothing
//! is guessed.

use varco_validator::Catalog;

use crate::engine::{
    ledger::{ExecKey, Ledger, Order, RequestId, SessionId, Trade},
    sessions::Sessions,
    trades::has_exec_id,
    upstream::{Exec, Identifiers, Report},
};

/// Bounds the search when a venue puts one placeholder OrderID on every order.
const MAX_SHARING_AN_ORDER_ID: usize = 100_000;

/// The order that an event is about.
#[derive(Clone, Copy)]
pub(crate) struct OrderMatch {
    pub(crate) order: RequestId,
    /// The request that the event answers: the order's first, a replace or a cancel.
    pub(crate) named: Option<RequestId>,
}

impl OrderMatch {
    pub(crate) fn unsolicited(order: RequestId) -> Self {
        Self { order, named: None }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Order(OrderMatch),
    Quote(RequestId),
    /// A request whose order the gateway no longer has.
    Forgotten(RequestId),
    /// The venue names the member, and no order of ours fits.
    Member(SessionId),
}

pub(crate) struct Unroutable {
    pub(crate) why: &'static str,
    /// The orders that it may have been on.
    pub(crate) candidates: [Option<RequestId>; 2],
}

fn conflict<T>(why: &'static str, first: &Order, second: Option<&Order>) -> Result<T, Unroutable> {
    Err(Unroutable { why, candidates: [Some(first.id), second.map(|order| order.id)] })
}

impl From<&'static str> for Unroutable {
    fn from(why: &'static str) -> Self {
        Self { why, candidates: [None; 2] }
    }
}

fn unroutable<T>(why: &'static str) -> Result<T, Unroutable> {
    Err(why.into())
}

pub(crate) struct Router<'a> {
    pub(crate) ledger: &'a Ledger,
    pub(crate) catalog: &'a Catalog,
    pub(crate) sessions: &'a Sessions,
    pub(crate) upstream: SessionId,
    pub(crate) ids: &'a Identifiers<'a>,
}

impl<'a> Router<'a> {
    /// With no `report`, it is a cancel reject.
    #[inline(always)]
    pub(crate) fn route(&self, report: Option<&Report>) -> Result<Destination, Unroutable> {
        let ids = self.ids;
        let named = self.request(ids.cl_ord_id);
        let original = self.request(ids.orig_cl_ord_id);
        match (self.order_of(named), self.order_of(original)) {
            (Some(first), Some(second)) if first.id != second.id => conflict(
                "its ClOrdID and its OrigClOrdID are of different orders",
                first,
                Some(second),
            ),
            (Some(order), _) => self.confirm(order, named, report),
            (None, Some(order)) if named.is_none() => self.confirm(order, None, report),
            _ => self.route_with_no_order_named(named.or(original), report),
        }
    }

    /// The member's quoting request that the message names, if it does name one.
    pub(crate) fn quoting_request(&self) -> Result<Option<RequestId>, Unroutable> {
        let mut named = self
            .ids
            .quote_ids
            .into_iter()
            .filter_map(|id| self.request(id))
            .filter(|&id| self.ledger.is_quoting(id));
        // A trade in an RFQ names both parties' requests, and DeliverToCompID says whose copy it
        // is.
        match (named.clone().next(), named.find(|&id| self.is_addressed_to_sender_of(id))) {
            (Some(_), None) => unroutable("its DeliverToCompID is not the member that quoted"),
            (_, request) => Ok(request),
        }
    }

    /// The member that DeliverToCompID names. Any other name there is ignored.
    #[inline(never)]
    pub(crate) fn addressee(&self) -> Option<SessionId> {
        self.sessions.member_named(self.ids.deliver_to?)
    }

    /// Checks the other identifiers against the order that a ClOrdID has led to.
    #[inline(always)]
    fn confirm(
        &self,
        order: &Order,
        named: Option<RequestId>,
        report: Option<&Report>,
    ) -> Result<Destination, Unroutable> {
        if order.upstream != self.upstream || self.ledger.is_queued(named.unwrap_or(order.id)) {
            return unroutable("it names a request that was not sent to this venue");
        }
        if !self.is_addressed_to(order.owner) {
            return conflict("its DeliverToCompID is not the order's member", order, None);
        }
        if !self.is_in_instrument_of(order) && self.names_known_instrument() {
            return conflict("its instrument is not the order's", order, None);
        }
        if self.ids.order_id.zip(order.order_id()).is_some_and(|(given, known)| given != known) {
            self.check_new_order_id(order, report)?;
        }
        Ok(Destination::Order(OrderMatch { order: order.id, named }))
    }

    #[cold]
    fn check_new_order_id(&self, order: &Order, report: Option<&Report>) -> Result<(), Unroutable> {
        // These may give an order a new OrderID, which the venue may well have used before.
        let may_rename = |report: &Report| {
            matches!(
                report.exec,
                Exec::New | Exec::Replaced | Exec::Restated | Exec::RestatedCumQty | Exec::Status
            )
        };
        if !report.is_some_and(may_rename)
            && self.with_former_order_id().is_none_or(|former| former.id != order.id)
            && let Some(other) = self.with_order_id().find(|other| other.listing == order.listing)
        {
            let why = "its ClOrdID and its OrderID are of different orders";
            return conflict(why, order, Some(other));
        }
        Ok(())
    }

    #[cold]
    fn route_with_no_order_named(
        &self,
        named: Option<RequestId>,
        report: Option<&Report>,
    ) -> Result<Destination, Unroutable> {
        if named.is_some_and(|id| !self.is_addressed_to_sender_of(id)) {
            return unroutable("its DeliverToCompID is not the member that sent the request");
        }
        if let Some(request) = named.filter(|&id| self.ledger.is_quoting(id)) {
            return Ok(Destination::Quote(request));
        }
        if let Some(request) = named {
            // The order may since have been adopted, under another of its ClOrdIDs.
            let owner = self.owner_of(request);
            let adopted = self.with_order_id().find(|order| {
                Some(order.owner) == owner && self.ledger.requests.alias(order.id).is_some()
            });
            return Ok(adopted.map_or(Destination::Forgotten(request), unsolicited));
        }
        if let Some(request) = self.quoting_request()? {
            return Ok(Destination::Quote(request));
        }
        if let Some(report) = report
            && let Some(destination) = self.by_exec_ref_id(report)?
        {
            return Ok(destination);
        }
        if let Some(destination) = self.by_order_id(report)? {
            return Ok(destination);
        }
        match self.addressee() {
            Some(member) => Ok(Destination::Member(member)),
            None => unroutable("it names no order, quote or member of this gateway"),
        }
    }

    fn by_order_id(&self, report: Option<&Report>) -> Result<Option<Destination>, Unroutable> {
        if self.all_with_order_id().nth(MAX_SHARING_AN_ORDER_ID).is_some() {
            return unroutable("too many orders have its OrderID");
        }
        let former =
            self.with_former_order_id().filter(|order| order.order_id() != self.ids.order_id);
        let all: Vec<_> = self.with_order_id().chain(former).collect();
        let mut fitting: Vec<_> =
            all.iter().copied().filter(|order| self.is_addressed_to(order.owner)).collect();
        if let (&[order, ..], []) = (all.as_slice(), fitting.as_slice()) {
            return conflict(
                "its DeliverToCompID is not the member whose order has its OrderID",
                order,
                None,
            );
        }
        narrow(&mut fitting, |order| Some(order.buys()) == self.ids.buys());
        // An OrderID that is used again is the new order's, but a bust may be on the old one.
        if !report.is_some_and(Report::amends_trade) {
            narrow(&mut fitting, Order::is_open);
        }
        match *fitting {
            [] => Ok(None),
            [order] => Ok(Some(unsolicited(order))),
            [first, second, ..] => conflict("several orders have its OrderID", first, Some(second)),
        }
    }

    /// A bust or a correction under an OrderID of its own is still on a trade that we know.
    fn by_exec_ref_id(&self, report: &Report) -> Result<Option<Destination>, Unroutable> {
        let ledger = self.ledger;
        let exec_ref_id = match report.exec_ref_id {
            Some(exec_ref_id) if report.amends_trade() => exec_ref_id,
            _ => return Ok(None),
        };
        let fits = |trade: &&Trade| {
            self.ids.buys().is_none_or(|buys| buys == trade.buys)
                && self
                    .ids
                    .symbol
                    .is_none_or(|symbol| symbol == ledger.listings.symbol(trade.listing))
                && has_exec_id(trade, exec_ref_id)
                && self.is_addressed_to_sender_of(trade.request)
        };
        let mut trades: Vec<_> = (ledger.trades.recent().filter(fits))
            .map(|trade| (trade.request, ledger.order(trade.request)))
            .filter(|(_, order)| order.is_none_or(|order| order.upstream == self.upstream))
            .collect();
        if self.with_order_id().next().is_some() {
            let has_its_order_id = |order: &Order| order.order_id() == self.ids.order_id;
            trades.retain(|(_, order)| order.is_some_and(has_its_order_id));
        }
        match *trades {
            [] => Ok(None),
            [(_, Some(order))] if self.may_be_another_order(order, report) => {
                conflict("only an ExecID, which may repeat, leads to its order", order, None)
            }
            [(_, Some(order))] => Ok(Some(unsolicited(order))),
            [(request, None)] => self.route_with_no_order_named(Some(request), None).map(Some),
            _ => unroutable("several trades have the ExecID that it refers to"),
        }
    }

    /// An OrderID that we do not know may have been given in a report that was lost.
    fn may_be_another_order(&self, order: &Order, report: &Report) -> bool {
        let is_known = order.order_id() == self.ids.order_id
            || self.with_former_order_id().is_some_and(|former| former.id == order.id);
        let prices = report.price.zip(order.state.terms.limit_price());
        let has_other_price = prices.is_some_and(|(given, ours)| given != ours);
        !is_known && (self.ledger.unreconciled.covers(self.upstream) || has_other_price)
    }

    /// The orders that have the report's OrderID, in its instrument.
    fn with_order_id(&self) -> impl Iterator<Item = &'a Order> {
        self.all_with_order_id()
            .take(MAX_SHARING_AN_ORDER_ID)
            .filter(|order| self.is_in_instrument_of(order))
    }

    fn all_with_order_id(&self) -> impl Iterator<Item = &'a Order> {
        let orders = &self.ledger.orders;
        self.ids.order_id.into_iter().flat_map(|id| orders.by_order_id(self.upstream, id))
    }

    fn with_former_order_id(&self) -> Option<&'a Order> {
        let listing = self.ledger.listings.find(self.ids.symbol?)?;
        let key = ExecKey::of_order_id(self.upstream, listing, self.ids.order_id?);
        self.ledger.order(self.ledger.trades.former_holder(key)?)
    }

    #[inline(always)]
    fn request(&self, wire_id: Option<&[u8]>) -> Option<RequestId> {
        let id = self.ledger.request_by_wire_id(wire_id?)?;
        (self.ledger.requests.alias(id).is_none() || self.fits_adopted(id)).then_some(id)
    }

    #[inline(always)]
    fn order_of(&self, request: Option<RequestId>) -> Option<&'a Order> {
        self.ledger.order(request?)
    }

    /// A ClOrdID that was not ours to begin with may be one that the venue puts on many orders.
    #[cold]
    fn fits_adopted(&self, id: RequestId) -> bool {
        self.ledger.order(id).is_none_or(|order| {
            let order_ids = self.ids.order_id.zip(order.order_id());
            order.upstream == self.upstream
                && self.is_addressed_to(order.owner)
                && order_ids.is_none_or(|(given, known)| given == known)
        })
    }

    /// A supervisor's cancel goes upstream in the name of the order's owner.
    fn owner_of(&self, id: RequestId) -> Option<SessionId> {
        let request = self.ledger.requests.get(id)?;
        Some(self.ledger.requests.get(request.target).unwrap_or(request).session)
    }

    fn is_addressed_to_sender_of(&self, request: RequestId) -> bool {
        self.owner_of(request).is_some_and(|owner| self.is_addressed_to(owner))
    }

    fn is_addressed_to(&self, member: SessionId) -> bool {
        self.ids.deliver_to.is_none_or(|name| {
            name == self.ledger.comp_id(member).as_bytes() || self.addressee().is_none()
        })
    }

    /// True too if the report names no instrument, or the order has several.
    #[inline(always)]
    fn is_in_instrument_of(&self, order: &Order) -> bool {
        self.ids.symbol == Some(self.ledger.listings.symbol(order.listing))
            || self.is_otherwise_in_instrument_of(order)
    }

    #[inline(never)]
    fn is_otherwise_in_instrument_of(&self, order: &Order) -> bool {
        let Some(symbol) = self.ledger.symbol_of(order) else { return true };
        let isin = || self.catalog.instrument(self.catalog.by_symbol(symbol)?).isin.as_deref();
        match (self.ids.symbol, self.ids.isin) {
            (None, None) => true,
            (Some(_), _) if self.names_known_symbol() => false,
            (_, Some(given)) => isin().is_none_or(|isin| isin.as_bytes() == given),
            (Some(_), None) => false,
        }
    }

    /// A venue may have names of its own for instruments, and those contradict no ClOrdID.
    #[cold]
    fn names_known_instrument(&self) -> bool {
        self.names_known_symbol()
            || self.ids.isin.is_some_and(|isin| self.catalog.by_isin(isin).next().is_some())
    }

    fn names_known_symbol(&self) -> bool {
        self.ids.symbol.is_some_and(|symbol| {
            self.catalog.by_symbol(symbol).is_some() || self.ledger.listings.find(symbol).is_some()
        })
    }
}

fn unsolicited(order: &Order) -> Destination {
    Destination::Order(OrderMatch::unsolicited(order.id))
}

/// Keeps those that fit, unless none does.
fn narrow(orders: &mut Vec<&Order>, fits: impl Fn(&Order) -> bool) {
    if orders.iter().any(|order| fits(order)) {
        orders.retain(|order| fits(order));
    }
}
