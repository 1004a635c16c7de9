//! The trade that ends an RFQ, when the requester accepts a response or automatically.

use std::sync::Arc;

use varco_validator::{Price, Quantity, RejectCode, Side};

use super::{
    BookId, Execution, Level, Market, Party, Quote, Refusal, Reporter, RfqEnd, RfqId,
    rfq::{Response, Rfq},
};

/// A requester's acceptance of a response. Missing terms come from the RFQ and the response.
pub(crate) struct Hit<'a> {
    pub(crate) quote_resp_id: &'a [u8],
    pub(crate) side: Option<Side>,
    pub(crate) quantity: Option<Quantity>,
    pub(crate) price: Option<Price>,
}

impl Market {
    /// The open RFQ of `requester` that has the response with this QuoteID, and that response.
    pub(crate) fn find_response(&self, requester: &Party, id: u64) -> Option<(RfqId, Quote)> {
        let mut own = self.rfqs.open.iter().filter(|(_, rfq)| rfq.request.requester == *requester);
        own.find_map(|(&rfq_id, rfq)| {
            let response = rfq.responses.iter().find(|response| response.id == id)?;
            Some((rfq_id, response.quote.clone()))
        })
    }

    pub(crate) fn hit(
        &mut self,
        id: RfqId,
        quote: &Quote,
        hit: &Hit,
        out: &mut impl Reporter,
    ) -> Result<(), Refusal> {
        let refuse = |code, why: &str| Refusal::new(code, why);
        let rfq = self.rfqs.open.get(&id);
        let request = &rfq.ok_or_else(|| refuse(RejectCode::UnknownOrder, "it has ended"))?.request;
        let side = hit.side.or(request.side);
        let side = side.ok_or_else(|| refuse(RejectCode::Unsupported, "Side(54) is needed"))?;
        let quoted =
            quote.opposite_to(side).filter(|_| request.side.is_none_or(|asked| asked == side));
        let quoted = quoted.ok_or_else(|| {
            refuse(RejectCode::Unsupported, "that side was not both requested and quoted")
        })?;
        let most = quoted.size.min(request.quantity);
        let level = Level { price: quoted.price, size: hit.quantity.unwrap_or(most) };
        if hit.price.is_some_and(|price| price != quoted.price) {
            let why = format_args!("the quoted price is {}", quoted.price);
            return Err(Refusal::new(RejectCode::InvalidPrice, why));
        }
        if level.size > most {
            let why = format_args!("at most {most} was both requested and quoted");
            return Err(Refusal::new(RejectCode::MaxQuantity, why));
        }
        self.check_rfq_price(request.book, side, level)?;
        self.execute(id, quote, hit.quote_resp_id.into(), (side, level), out);
        Ok(())
    }

    /// Trades an automatic RFQ if its delay is over and enough responses cover its quantity.
    pub(super) fn execute_if_due(&mut self, id: RfqId, out: &mut impl Reporter) {
        let Some(Rfq { request, trigger, responses, expires }) = self.rfqs.open.get(&id) else {
            return;
        };
        let Some((trigger, side)) = trigger.zip(request.side) else { return };
        let live = responses.iter().filter_map(|Response { quote, .. }| {
            let price =
                quote.opposite_to(side).filter(|level| level.size >= request.quantity)?.price;
            let level = Level { price, size: request.quantity };
            self.check_rfq_price(request.book, side, level).is_ok().then_some((quote, level))
        });
        let is_due = (trigger.from..*expires).contains(&out.now());
        if !is_due || (live.clone().count() as u64) < trigger.min_quotes {
            return;
        }
        let cost = |price: Price| if side == Side::Buy { price.raw() } else { -price.raw() };
        if let Some((quote, level)) = live.min_by_key(|(_, level)| cost(level.price))
            && request.limit_price.is_none_or(|limit| cost(level.price) <= cost(limit))
        {
            let (quote, name) = (quote.clone(), Arc::clone(&request.quote_req_id));
            self.execute(id, &quote, name, (side, level), out);
        }
    }

    /// Automatic RFQs may have fallen due during a halt.
    pub(super) fn execute_all_due(&mut self, book: BookId, out: &mut impl Reporter) {
        let in_book = self.rfqs.open.iter().filter(|(_, rfq)| rfq.request.book == book);
        for id in in_book.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.execute_if_due(id, out);
        }
    }

    /// The trade is off the book, so it moves no reference price and elects no stop.
    fn execute(
        &mut self,
        id: RfqId,
        quote: &Quote,
        name: Arc<[u8]>,
        (side, level): (Side, Level),
        out: &mut impl Reporter,
    ) {
        let Some((rfq, quoted)) = self.rfqs.open.get(&id).zip(quote.opposite_to(side)) else {
            return;
        };
        let (party, echo) = (rfq.request.requester.clone(), rfq.request.echo.clone());
        let taker =
            Quote { party, quote_id: name, echo, bid: None, offer: None, valid_until: None };
        let book = rfq.request.book;
        let other_side = if side == Side::Buy { Side::Sell } else { Side::Buy };
        for (owner, side, size) in [(quote, other_side, quoted), (&taker, side, level)] {
            let mut order = owner.order(self.next_id(out.now()), book, side, size);
            order.fill(level.size, level.price);
            self.report(&order, Execution::Trade { quantity: level.size, price: level.price }, out);
        }
        self.end_rfq(id, RfqEnd::Traded, out);
    }

    pub(super) fn check_rfq_price(
        &self,
        book: BookId,
        side: Side,
        Level { price, size }: Level,
    ) -> Result<(), Refusal> {
        self.check_trading(book)?;
        if self.check_limits {
            self.rfq_rules(book)?.check_price(size, price, side, &self.books[book.0].view())?;
        }
        if price <= Price::ZERO {
            Err(Refusal::new(RejectCode::InvalidPrice, "a price must be above zero"))
        } else if size <= Quantity::ZERO {
            Err(Refusal::new(RejectCode::LotSize, "quantity must be above zero"))
        } else {
            Ok(())
        }
    }
}
