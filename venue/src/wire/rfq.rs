//! QuoteRequest and QuoteResponse.

use std::time::Duration;

use varco_fix::{Fault, Printable, RejectReason, Tag, tag};
use varco_validator::{RejectCode, Side};

use super::{
    Failure, NO_ID, Request,
    echo::Route,
    instrument,
    quote_report::QuoteStatusReport,
    read::{self, Fields},
    refusal,
};
use crate::market::{AutoExecution, BookId, Hit, NewRfq, Party, Refusal, RfqEnd, SessionId};

/// FIX has no standard fields for automatic execution.
const AUTO_EXECUTION: Tag = 20001;
const AUTO_MIN_QUOTES: Tag = 20002;
const AUTO_DELAY_SECONDS: Tag = 20003;
/// PartyRole(452): market maker and liquidity provider.
const RECIPIENT_ROLES: [&[u8]; 2] = [b"66", b"35"];
/// QuoteRespType(694).
const HIT: &[u8] = b"1";
const PASS: &[u8] = b"6";

impl<'a> Request<'a> {
    pub(super) fn request_quotes(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let quote_req_id = self.message.required_id(tag::QUOTE_REQ_ID)?;
        if self.message.number(tag::NO_RELATED_SYM)? != 1 {
            let fault = RejectReason::ValueIsIncorrect.at(tag::NO_RELATED_SYM);
            return Err(fault.because("an RFQ names one instrument"));
        }
        let symbol = self.message.id(tag::SYMBOL)?;
        let is_open = self.market.find_rfq(&route.party(self.session), quote_req_id).is_some();
        if is_open && self.message.flag(tag::POSS_RESEND) {
            return Ok(());
        }
        if let Some(refusal) = refusal(self.open_rfq(route, quote_req_id))? {
            self.out.reject_rfq(self.session, route, quote_req_id, symbol, &refusal);
        }
        Ok(())
    }

    fn open_rfq(&mut self, route: Route<'a>, quote_req_id: &[u8]) -> Result<(), Failure> {
        let message = self.message;
        let catalog = self.market.catalog();
        let quantity = message.quantity(tag::ORDER_QTY)?.ok_or(read::missing(tag::ORDER_QTY))?;
        let automatic = AutoExecution {
            min_quotes: message.count(AUTO_MIN_QUOTES)?,
            delay: message.count(AUTO_DELAY_SECONDS)?.map(Duration::from_secs),
        };
        let symbol = instrument::symbol(&message, &catalog)?;
        let book = self.market.open_book(symbol)?;
        let requester = route.party(self.session);
        let request = NewRfq {
            recipients: self.recipients(book, &requester)?,
            requester,
            quote_req_id: quote_req_id.into(),
            echo: route.quote_echo(message.id(tag::ACCOUNT)?, symbol),
            book,
            side: self.optional_side()?,
            quantity,
            limit_price: message.price(tag::PRICE)?,
            expire_time: message.time(tag::EXPIRE_TIME)?,
            automatic: message.flag(AUTO_EXECUTION).then_some(automatic),
        };
        Ok(self.market.open_rfq(request, &mut self.out)?)
    }

    fn recipients(&self, book: BookId, requester: &Party) -> Result<Vec<Party>, Failure> {
        let mut recipients = Vec::new();
        if self.message.count(tag::NO_PARTY_I_DS)?.unwrap_or(0) == 0 {
            return Ok(recipients);
        }
        for entry in read::group(&self.message, tag::NO_PARTY_I_DS)? {
            if entry.value(tag::PARTY_ROLE)?.is_some_and(|role| RECIPIENT_ROLES.contains(&role)) {
                let name = entry.required_id(tag::PARTY_ID)?;
                recipients.push(self.find_member(name, book, requester).ok_or_else(|| {
                    let why = format_args!("no member is known as {}", Printable(name));
                    Refusal::new(RejectCode::NotPermitted, why)
                })?);
            }
        }
        recipients.sort_unstable();
        recipients.dedup();
        Ok(recipients)
    }

    /// A member is known by its quotes in the instrument, or else by its session. Failing both,
    /// it is taken to be behind the requester's own gateway.
    fn find_member(&self, name: &[u8], book: BookId, requester: &Party) -> Option<Party> {
        let quoters = self.market.books()[book.0].quoters().filter(|party| *party.comp_id == *name);
        let quoter = quoters.min_by_key(|party| party.session != self.session).cloned();
        let direct = self.out.peers.iter().position(|peer| {
            peer.session.is_active() && peer.session.config().target_comp_id.as_bytes() == name
        });
        let direct = direct.map(|at| Party { session: SessionId(at), comp_id: [].into() });
        let behind_same_gateway = Party { session: self.session, comp_id: name.into() };
        quoter.or(direct).or((!requester.comp_id.is_empty()).then_some(behind_same_gateway))
    }

    pub(super) fn answer_quote(&mut self) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let quote_resp_id = self.message.required_id(tag::QUOTE_RESP_ID)?;
        let quote_id = self.message.id(tag::QUOTE_ID)?.unwrap_or(NO_ID);
        let symbol = self.message.id(tag::SYMBOL)?;
        let party = route.party(self.session);
        if let Some(refusal) = refusal(self.hit_or_pass(&party, quote_id, quote_resp_id))? {
            let mut status_report = QuoteStatusReport::refusing(route, quote_id, symbol, &refusal);
            status_report.quote_resp_id = Some(quote_resp_id);
            self.out.quote_status(self.session, &status_report);
        }
        Ok(())
    }

    fn hit_or_pass(
        &mut self,
        requester: &Party,
        quote_id: &[u8],
        quote_resp_id: &[u8],
    ) -> Result<(), Failure> {
        let resp_type = self.message.required(tag::QUOTE_RESP_TYPE)?;
        let found = read::number(quote_id).and_then(|id| self.market.find_response(requester, id));
        let (rfq, quote) = found.ok_or_else(|| {
            let why = "no open RFQ of this member has a live quote with this QuoteID";
            Refusal::new(RejectCode::UnknownOrder, why)
        })?;
        match resp_type {
            HIT => {
                let hit = Hit {
                    quote_resp_id,
                    side: self.optional_side()?,
                    quantity: self.message.quantity(tag::ORDER_QTY)?,
                    price: self.message.price(tag::PRICE)?,
                };
                self.market.hit(rfq, &quote, &hit, &mut self.out)?;
            }
            PASS => self.market.end_rfq(rfq, RfqEnd::Canceled, &mut self.out),
            other => return Err(read::unsupported(tag::QUOTE_RESP_TYPE, other).into()),
        }
        Ok(())
    }

    fn optional_side(&self) -> Result<Option<Side>, Failure> {
        if self.message.get(tag::SIDE).is_none() {
            return Ok(None);
        }
        Ok(Some(read::side(read::side_code(&self.message, self.version)?)?))
    }
}
