//! QuoteCancel. It goes upstream for one instrument at a time, never for "all", which would take
//! the quotes of every member on the session.

use varco_fix::{Fault, Message, RejectReason, Tag, tag};

use crate::engine::{
    checks::Checks,
    ledger::{Entry, QuoteKey, QuoteTerms, RequestKind, SessionId},
    member::Forwarder,
    refusal::{Refusal, refuse},
    replies::Replies,
    request::{InstrumentRef, fields::identifier},
    upstream::dialect,
    versions::{NO_SYMBOL, quote_status},
};

/// Values of QuoteCancelType(298).
const FOR_SECURITIES: u64 = 1;
const ALL_QUOTES: u64 = 4;
const BY_QUOTE_ID: u64 = 5;

pub(crate) struct QuoteCancel<'a> {
    member: SessionId,
    message: &'a Message<'a>,
    quote_id: &'a [u8],
    quotes: Vec<(QuoteKey, QuoteTerms)>,
}

impl<'a> QuoteCancel<'a> {
    pub(crate) fn check(
        checks: &Checks,
        member: SessionId,
        message: &'a Message<'a>,
    ) -> Result<Self, Refusal> {
        let ledger = checks.ledger();
        let quote_id = identifier(message, tag::QUOTE_ID)?;
        let keys = match message.number(tag::QUOTE_CANCEL_TYPE)? {
            FOR_SECURITIES => named_quotes(checks, member, message)?,
            ALL_QUOTES => ledger.quotes.select(|key, _| key.is_standing_quote_of(member)),
            BY_QUOTE_ID => ledger.quotes.select(|key, quote| {
                key.is_standing_quote_of(member)
                    && ledger.requests.cl_ord_id(quote.terms.request) == Some(quote_id)
            }),
            other => refuse!(Unsupported, "QuoteCancelType {other} is not one of 1, 4 and 5"),
        };
        let mut quotes = Vec::new();
        for key in keys {
            if let Some(quote) = ledger.quotes.get(key) {
                checks.pacing(quote.terms.upstream).check_available()?;
                quotes.push((key, quote.terms));
            }
        }
        Ok(Self { member, message, quote_id, quotes })
    }

    pub(crate) fn report_if_none(&self, replies: &mut Replies) {
        if self.quotes.is_empty() {
            let why = "There is no such quote";
            replies.send_quote_status(
                self.member,
                self.message,
                quote_status::NOT_FOUND,
                None,
                why,
            );
        }
    }

    pub(crate) fn forward(&self, forwarder: &mut Forwarder) {
        let Self { member, message, quote_id, .. } = *self;
        for &(key, terms) in &self.quotes {
            let kind = RequestKind::QuoteCancel;
            let id = forwarder.store.record_request(
                member,
                message,
                kind,
                Some(terms.request),
                quote_id,
            );
            forwarder.store.record(Entry::QuoteWithdrawing { key, cancel: Some(id) });
            forwarder.send(terms.upstream, id, |ledger, _, w| {
                dialect::write_quote_cancel(w, ledger, id, key)
            });
        }
    }
}

/// By symbol first, so that a quote in an instrument since delisted can still be cancelled.
fn named_quotes(
    checks: &Checks,
    member: SessionId,
    cancel: &Message,
) -> Result<Vec<QuoteKey>, Refusal> {
    let mut keys = Vec::new();
    for instrument in read_instruments(cancel)? {
        let symbol = match instrument.symbol {
            Some(symbol) => symbol,
            None => checks.instruments.symbol(instrument.resolve(checks.instruments.catalog())?),
        };
        if let Some(listing) = checks.ledger().listings.find(symbol) {
            keys.push(QuoteKey { member, listing, rfq: None });
        }
    }
    keys.sort_unstable();
    keys.dedup();
    Ok(keys)
}

/// The instruments in the NoQuoteEntries group: a new one starts when a field comes again.
fn read_instruments<'a>(cancel: &Message<'a>) -> Result<Vec<InstrumentRef<'a>>, Fault> {
    const TAGS: [Tag; 3] = [tag::SYMBOL, tag::SECURITY_ID, tag::SECURITY_ID_SOURCE];
    let mut entries: Vec<[Option<&[u8]>; 3]> = Vec::new();
    for field in cancel.fields() {
        let Some(place) = TAGS.iter().position(|&tag| tag == field.tag) else { continue };
        if entries.last().is_none_or(|entry| entry[place].is_some()) {
            entries.push([None; 3]);
        }
        if let Some(entry) = entries.last_mut() {
            entry[place] = Some(field.value);
        }
    }
    if entries.is_empty() {
        return Err(RejectReason::RequiredTagMissing.at(tag::SYMBOL));
    }
    let instrument = |[symbol, id, source]: [Option<&'a [u8]>; 3]| InstrumentRef {
        symbol: symbol.filter(|&symbol| symbol != NO_SYMBOL),
        security: id.zip(source),
        ..InstrumentRef::default()
    };
    Ok(entries.into_iter().map(instrument).collect())
}
