//! Quote, MassQuote and QuoteCancel.

use varco_fix::{Fault, RejectReason, Tag, tag};
use varco_validator::{Quantity, RejectCode};

use super::{
    Failure, Request,
    echo::Route,
    instrument,
    quote_report::{QuoteStatus, QuoteStatusReport, RefusedEntry},
    read::{self, Fields},
    refusal,
};
use crate::market::{BookId, Level, Party, Quote, Refusal, RfqEnd, RfqId};

const VALID_UNTIL_TIME: Tag = 62;

impl<'a> Request<'a> {
    pub(super) fn quote(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let quote_id = self.message.required_id(tag::QUOTE_ID)?;
        let symbol = self.message.id(tag::SYMBOL)?;
        if let Some(refusal) = refusal(self.take_quote(route, quote_id))? {
            let status_report = QuoteStatusReport::refusing(route, quote_id, symbol, &refusal);
            self.out.quote_status(self.session, &status_report);
        }
        Ok(())
    }

    fn take_quote(&mut self, route: Route<'a>, quote_id: &'a [u8]) -> Result<(), Failure> {
        let message = self.message;
        let rfq = message.id(tag::QUOTE_REQ_ID)?.map(rfq_id);
        let (book, mut quote) = self.read_quote(&message, route, quote_id)?;
        let is_resent = rfq.is_none() && self.is_resent(book, &quote);
        match rfq {
            Some(id) => self.market.check_response(id, book, &quote)?,
            None if is_resent => {}
            None => self.market.check_quote(book, &quote, self.out.now.utc)?,
        }
        let symbol = Some(&*self.market.books()[book.0].name);
        let status_report = QuoteStatusReport::new(route, quote_id, symbol, QuoteStatus::Accepted);
        self.out.quote_status(self.session, &status_report);
        if let Some(id) = rfq {
            // A response stands for as long as its RFQ.
            quote.valid_until = None;
            self.market.respond(id, quote, &mut self.out);
        } else if !is_resent {
            self.market.place_quote(book, &quote, &mut self.out);
        }
        Ok(())
    }

    pub(super) fn mass_quote(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let quote_id = self.message.required_id(tag::QUOTE_ID)?;
        let (mut accepted, mut refused) = (Vec::new(), Vec::new());
        for set in read::group(&self.message, tag::NO_QUOTE_SETS)? {
            let set_id = set.required_id(tag::QUOTE_SET_ID)?;
            for entry in set.group(tag::NO_QUOTE_ENTRIES)? {
                let entry_id = entry.required_id(tag::QUOTE_ENTRY_ID)?;
                let checked = self.read_quote(&entry, route, quote_id).and_then(|(book, quote)| {
                    let is_resent = self.is_resent(book, &quote);
                    if !is_resent {
                        self.market.check_quote(book, &quote, self.out.now.utc)?;
                    }
                    // A resent entry counts as accepted, but is not placed again.
                    accepted.push((!is_resent).then_some((book, quote)));
                    Ok(())
                });
                if let Some(refusal) = refusal(checked)? {
                    refused.push(RefusedEntry { set_id, entry_id, refusal });
                }
            }
        }
        let status =
            if accepted.is_empty() { QuoteStatus::Rejected } else { QuoteStatus::Accepted };
        let status_report = QuoteStatusReport::new(route, quote_id, None, status);
        self.out.acknowledge_mass_quote(self.session, &status_report, &refused);
        for (book, quote) in accepted.into_iter().flatten() {
            self.market.place_quote(book, &quote, &mut self.out);
        }
        Ok(())
    }

    pub(super) fn cancel_quotes(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let quote_id = self.message.required_id(tag::QUOTE_ID)?;
        let party = route.party(self.session);
        let mut status_report =
            QuoteStatusReport::new(route, quote_id, None, QuoteStatus::CanceledForSymbol);
        let mut ended = None;
        let found = if let Some(name) = self.message.id(tag::QUOTE_REQ_ID)? {
            ended = self.market.find_rfq(&party, name);
            match ended {
                Some(_) => true,
                None => self.market.withdraw_response(rfq_id(name), &party, &mut self.out),
            }
        } else {
            match self.message.required(tag::QUOTE_CANCEL_TYPE)? {
                b"1" => {
                    let entries = read::group(&self.message, tag::NO_QUOTE_ENTRIES)?;
                    if let [only] = entries.as_slice() {
                        status_report.symbol = only.id(tag::SYMBOL)?;
                    }
                    let books = entries.iter().map(|entry| self.known_book(entry));
                    let books = books.collect::<Result<Vec<_>, _>>()?;
                    self.cancel_in(books.into_iter().flatten(), &party)
                }
                b"4" => {
                    status_report.status = QuoteStatus::CanceledAll;
                    self.cancel_in((0..self.market.books().len()).map(BookId), &party)
                }
                _ => {
                    let fault = RejectReason::ValueIsIncorrect.at(tag::QUOTE_CANCEL_TYPE);
                    return Err(fault.because("only 1 and 4 are supported"));
                }
            }
        };
        if !found {
            status_report.status = QuoteStatus::NotFound;
            status_report.text = Some("UNKNOWN_ORDER: this member has no such quote");
        }
        self.out.quote_status(self.session, &status_report);
        if let Some(id) = ended {
            self.market.end_rfq(id, RfqEnd::Canceled, &mut self.out);
        }
        Ok(())
    }

    fn cancel_in(&mut self, books: impl Iterator<Item = BookId>, party: &Party) -> bool {
        let mut found = false;
        for book in books {
            found |= self.market.cancel_quote(book, party);
        }
        found
    }

    /// A quote can be cancelled by its symbol even once that is no longer listed.
    fn known_book(&self, fields: &impl Fields<'a>) -> Result<Option<BookId>, Fault> {
        let catalog = self.market.catalog();
        let name = instrument::symbol(fields, &catalog).ok().or(fields.value(tag::SYMBOL)?);
        Ok(name.and_then(|name| self.market.find_book(name)))
    }

    /// Placing a resent quote again would restore what has traded since.
    fn is_resent(&self, book: BookId, quote: &Quote) -> bool {
        self.message.flag(tag::POSS_RESEND) && self.market.has_placed(book, quote)
    }

    fn read_quote(
        &mut self,
        fields: &impl Fields<'a>,
        route: Route<'a>,
        quote_id: &[u8],
    ) -> Result<(BookId, Quote), Failure> {
        let bid = level(fields, tag::BID_PX, tag::BID_SIZE)?;
        let offer = level(fields, tag::OFFER_PX, tag::OFFER_SIZE)?;
        let valid_until = fields.time(VALID_UNTIL_TIME)?;
        let catalog = self.market.catalog();
        let symbol = instrument::symbol(fields, &catalog)?;
        let echo = route.quote_echo(self.message.id(tag::ACCOUNT)?, symbol);
        let (party, quote_id) = (route.party(self.session), quote_id.into());
        let quote = Quote { party, quote_id, echo, bid, offer, valid_until };
        Ok((self.market.open_book(symbol)?, quote))
    }
}

/// One side of a quote. It is withdrawn if it is absent or has a size of zero.
fn level<'a>(fields: &impl Fields<'a>, price: Tag, size: Tag) -> Result<Option<Level>, Failure> {
    match (fields.price(price)?, fields.quantity(size)?) {
        (None, None) | (_, Some(Quantity::ZERO)) => Ok(None),
        (Some(price), Some(size)) => Ok(Some(Level { price, size })),
        (Some(_), None) => Err(Refusal::new(RejectCode::LotSize, "a side has no size").into()),
        (None, Some(_)) => {
            Err(Refusal::new(RejectCode::InvalidPrice, "a side has no price").into())
        }
    }
}

/// No RFQ has the id 0, which stands for any text that is not one of the simulator's.
fn rfq_id(text: &[u8]) -> RfqId {
    RfqId(read::number(text).unwrap_or(0))
}
