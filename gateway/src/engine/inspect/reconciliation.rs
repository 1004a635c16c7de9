//! Where the gateway's orders may differ from a venue's: cancels, unrouted reports, reconciliation.

use varco_validator::Price;

use super::{
    Inspector, Selection, show_time, text,
    view::{Cancel, Difference, Page, Reconciliation, Unrouted},
};
use crate::engine::{SessionId, ledger::OrderState, upstream::Target};

/// In the list of cancels, the cursors of quotes lie below this and those of orders from it on.
const FIRST_ORDER: u64 = 1 << 31;

impl Inspector<'_> {
    pub(super) fn cancels_pending(&self, upstream: SessionId) -> usize {
        let cancels = &self.upstreams[upstream].cancels;
        let quotes_gone =
            cancels.quotes().filter(|&key| !Target::Quote(key).is_live(self.ledger()));
        cancels.len() - quotes_gone.count()
    }

    pub(crate) fn list_cancels(&self, selection: &Selection) -> Page<Cancel> {
        let ledger = self.ledger();
        let start = selection.start() as u64;
        let quotes =
            self.sessions.upstreams().flat_map(|(id, _)| self.upstreams[id].cancels.quotes());
        let quotes = (0..).zip(quotes.map(|key| Some(Target::Quote(key)))).skip(start as usize);
        let first_slot = start.saturating_sub(FIRST_ORDER);
        let orders = ledger
            .order_slots(first_slot as u32)
            .map(|order| order.map(|order| Target::Order(order.id)));
        selection.slice_at(quotes.chain((FIRST_ORDER + first_slot..).zip(orders)), |target| {
            let target = target.filter(|target| target.is_live(ledger))?;
            let (kind, member, request, upstream, listing) = match target {
                Target::Order(id) => {
                    let order = ledger.order(id)?;
                    ("order", order.owner, order.state.current, order.upstream, order.listing)
                }
                Target::Quote(key) => {
                    let terms = ledger.quotes.get(key)?.terms;
                    ("quote", key.member, terms.request, terms.upstream, key.listing)
                }
            };
            let (attempts, refusal) = self.upstreams[upstream].cancels.history(target);
            self.is_selected(member, selection).then(|| Cancel {
                member: self.ledger().comp_id(member).to_owned(),
                kind,
                id: text(ledger.requests.cl_ord_id(request).unwrap_or_default()),
                upstream: self.ledger().name_of(upstream).to_owned(),
                symbol: text(ledger.listings.symbol(listing)),
                attempts,
                refusal: refusal.map(str::to_owned),
            })
        })
    }

    /// Newest first.
    pub(crate) fn list_unrouted(&self, selection: &Selection) -> Page<Unrouted> {
        let newest = selection.from.unwrap_or(u64::MAX);
        let older =
            self.ledger().unrouted.0.iter().rev().skip_while(|report| report.number > newest);
        selection.slice_at(older.map(|report| (report.number, report)), |report| {
            let fields: Vec<_> = report.fields.split(|&byte| byte == 1).map(text).collect();
            Some(Unrouted {
                number: report.number,
                time: show_time(report.time),
                upstream: self.ledger().name_of(report.upstream).to_owned(),
                why: report.why.clone(),
                message: fields.join("|"),
            })
        })
    }

    pub(crate) fn list_reconciliations(&self, selection: &Selection) -> Page<Reconciliation> {
        selection.slice(self.sessions.upstreams().skip(selection.start()), |(id, upstream)| {
            let reconciliation = &self.upstreams[id].reconciliation;
            let results = reconciliation.results();
            Some(Reconciliation {
                upstream: upstream.name.clone(),
                logged_on: self.sessions.get(id).is_active(),
                since: results.since.map(show_time),
                remaining: reconciliation.remaining(),
                agreed: results.agreed,
                differed: results.differed,
                unanswered: results.unanswered,
            })
        })
    }

    pub(crate) fn list_differences(&self, selection: &Selection) -> Page<Difference> {
        let ledger = self.ledger();
        let all = self
            .sessions
            .upstreams()
            .flat_map(|(id, _)| &self.upstreams[id].reconciliation.results().differences);
        selection.slice(all.skip(selection.start()), |difference| {
            let order = ledger.order(difference.order)?;
            Some(Difference {
                upstream: self.ledger().name_of(order.upstream).to_owned(),
                member: self.ledger().comp_id(order.owner).to_owned(),
                cl_ord_id: text(ledger.requests.cl_ord_id(order.state.current).unwrap_or_default()),
                symbol: text(ledger.listings.symbol(order.listing)),
                gateway: describe(&difference.ours),
                venue: difference.theirs.as_ref().map_or("unknown".to_owned(), describe),
            })
        })
    }
}

/// Such as `partly-filled: 100 at 10.5, 40 filled at 10.48, 60 left`.
fn describe(order: &OrderState) -> String {
    let OrderState { status, terms, cum_qty, leaves_qty, .. } = order;
    let at = |price| if price == Price::ZERO { String::new() } else { format!(" at {price}") };
    let (status, quantity, price, average) =
        (status.name(), terms.quantity, at(terms.price), at(order.avg_px()));
    format!("{status}: {quantity}{price}, {cum_qty} filled{average}, {leaves_qty} left")
}
