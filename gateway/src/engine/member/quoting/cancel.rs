//! QuoteCancel. It goes upstream for one instrument at a time, never for "all", which would take
//! the quotes of every member on the session.

use varco_fix::{Fault, Message, RejectReason, tag};

use crate::engine::{
    Engine,
    ledger::{Entry, QuoteKey, RequestKind, SessionId},
    member::{instrument::Naming, ticket::identifier},
    refusal::{Refusal, refuse},
    upstream::dialect,
    versions::{NO_SYMBOL, quote_status},
};

/// Values of QuoteCancelType(298).
const FOR_SECURITIES: u64 = 1;
const ALL_QUOTES: u64 = 4;
const BY_QUOTE_ID: u64 = 5;

impl Engine {
    pub(in crate::engine::member) fn cancel_quotes(
        &mut self,
        member: SessionId,
        cancel: &Message,
    ) -> Result<(), Refusal> {
        let name = identifier(cancel, tag::QUOTE_ID)?;
        let (ledger, cancel_type) = (self.ledger(), cancel.number(tag::QUOTE_CANCEL_TYPE)?);
        let own = |key: QuoteKey| key.member == member && key.deal.is_none();
        let keys = match cancel_type {
            FOR_SECURITIES => self.named_quotes(member, cancel)?,
            ALL_QUOTES => ledger.quotes.select(|key, _| own(key)),
            BY_QUOTE_ID => ledger
                .quotes
                .select(|key, q| own(key) && ledger.requests.name(q.terms.request) == Some(name)),
            other => refuse!(Unsupported, "QuoteCancelType {other} is not one of 1, 4 and 5"),
        };
        let quotes: Vec<_> =
            keys.into_iter().filter_map(|key| Some((key, ledger.quotes.get(key)?.terms))).collect();
        quotes
            .iter()
            .try_for_each(|(_, terms)| self.pacing(terms.upstream).check_room_for_cancel())?;
        if quotes.is_empty() {
            self.report_quote_status(
                member,
                cancel,
                quote_status::NOT_FOUND,
                None,
                "There is no such quote",
            );
        }
        for (key, terms) in quotes {
            let id =
                self.accept(member, cancel, RequestKind::QuoteCancel, Some(terms.request), name);
            self.books.record(Entry::QuoteWithdrawing { key, cancel: Some(id) });
            self.forward(terms.upstream, id, |engine, w| {
                dialect::write_quote_cancel(w, engine.ledger(), id, key)
            });
        }
        Ok(())
    }

    /// By symbol first, so that a quote in an instrument since delisted can still be cancelled.
    fn named_quotes(&self, member: SessionId, cancel: &Message) -> Result<Vec<QuoteKey>, Refusal> {
        let mut keys = Vec::new();
        for naming in read_namings(cancel)? {
            let symbol = match naming.symbol {
                Some(symbol) => symbol,
                None => self.catalog.instrument(naming.resolve(&self.catalog)?).symbol.as_bytes(),
            };
            keys.extend(self.ledger().listings.find(symbol).map(|listing| QuoteKey {
                member,
                listing,
                deal: None,
            }));
        }
        keys.sort_unstable();
        keys.dedup();
        Ok(keys)
    }

    /// The owner's standing quotes whose symbol is wanted.
    pub(in crate::engine) fn select_quotes(
        &self,
        owner: SessionId,
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Vec<QuoteKey> {
        let ledger = self.ledger();
        ledger.quotes.select(|key, _| {
            key.member == owner
                && key.deal.is_none()
                && is_wanted(ledger.listings.symbol(key.listing))
        })
    }
}

/// The instruments in the NoQuoteEntries group: a new one starts when a field comes again.
fn read_namings<'a>(cancel: &Message<'a>) -> Result<Vec<Naming<'a>>, Fault> {
    const TAGS: [u32; 3] = [tag::SYMBOL, tag::SECURITY_ID, tag::SECURITY_ID_SOURCE];
    let mut entries: Vec<[Option<&[u8]>; 3]> = Vec::new();
    for field in cancel.fields() {
        let Some(place) = TAGS.iter().position(|&tag| tag == field.tag) else { continue };
        if entries.last().is_none_or(|entry| entry[place].is_some()) {
            entries.push([None; 3]);
        }
        entries.last_mut().into_iter().for_each(|entry| entry[place] = Some(field.value));
    }
    entries.first().ok_or(RejectReason::RequiredTagMissing.at(tag::SYMBOL))?;
    let naming = |[symbol, id, source]: [Option<&'a [u8]>; 3]| Naming {
        symbol: symbol.filter(|&symbol| symbol != NO_SYMBOL),
        security: id.zip(source),
        ..Naming::default()
    };
    Ok(entries.into_iter().map(naming).collect())
}
