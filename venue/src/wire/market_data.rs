//! MarketDataRequest.

use varco_fix::{Fault, Tag, msg_type, tag};

use super::{
    Feed, Request,
    echo::Route,
    feed::{EntryType, Subscriber},
    instrument,
    read::{self, Fields},
};
use crate::market::BookId;

const MD_REQ_REJ_REASON: Tag = 281;
/// SubscriptionRequestType(263).
const SNAPSHOT: &[u8] = b"0";
const SUBSCRIBE: &[u8] = b"1";
const UNSUBSCRIBE: &[u8] = b"2";

/// MDReqRejReason(281), and the text that goes with it.
type RejectReasonAndText = (u8, &'static str);

impl<'a> Request<'a> {
    pub(super) fn market_data(&mut self, feed: &mut Feed) -> Result<(), Fault> {
        let route = Route::read(&self.message)?;
        let md_req_id = self.message.required_id(tag::MD_REQ_ID)?;
        let party = route.party(self.session);
        let request_type = self.message.required(tag::SUBSCRIPTION_REQUEST_TYPE)?;
        if request_type == UNSUBSCRIBE {
            feed.unsubscribe(self.market, |subscriber| {
                subscriber.party == party && *subscriber.md_req_id == *md_req_id
            });
            return Ok(());
        }
        let asked = self.message.fields().filter(|field| field.tag == tag::MD_ENTRY_TYPE);
        let asked: Vec<_> = asked.map(|field| field.value).collect();
        let types = EntryType::ALL.map(|entry_type| asked.contains(&&[entry_type as u8][..]));
        let (books, unknown) = self.requested_books()?;
        let is_full_refresh = self.message.value(tag::MD_UPDATE_TYPE)? == Some(b"0");
        let rejection: Option<RejectReasonAndText> = match request_type {
            SUBSCRIBE if is_full_refresh => Some((b'6', "updates are incremental")),
            SNAPSHOT | SUBSCRIBE if books.is_empty() => Some((b'0', "no symbol is listed")),
            SNAPSHOT | SUBSCRIBE if !types.contains(&true) => {
                Some((b'8', "the entry types are 0, 1, 2, 5 and 6"))
            }
            SNAPSHOT | SUBSCRIBE => None,
            _ => Some((b'4', "the request types are 0, 1 and 2")),
        };
        if let Some((reason, text)) = rejection {
            self.out.send(self.session, msg_type::MARKET_DATA_REQUEST_REJECT, |w, _| {
                route.write(w);
                w.field(tag::MD_REQ_ID, md_req_id).field(MD_REQ_REJ_REASON, reason);
                w.field(tag::TEXT, text);
            });
            return Ok(());
        }
        // Earlier changes are in the snapshot, so they must not be sent after it.
        feed.publish(self.market, &mut self.out);
        let subscriber = Subscriber { party, md_req_id: md_req_id.into(), types };
        for book in books {
            subscriber.send_snapshot(self.market, book, &mut self.out);
            if request_type == SUBSCRIBE {
                feed.subscribe(self.market, book, subscriber.clone());
            }
        }
        unknown.iter().for_each(|symbol| subscriber.send_status(symbol, None, &mut self.out));
        Ok(())
    }

    /// The listed symbols' books, and the unknown symbols: one of those does not fail the request.
    fn requested_books(&mut self) -> Result<(Vec<BookId>, Vec<&'a [u8]>), Fault> {
        let catalog = self.market.catalog();
        let mut books = Vec::new();
        let mut unknown = Vec::new();
        for entry in read::group(&self.message, tag::NO_RELATED_SYM)? {
            let symbol = instrument::symbol(&entry, &catalog).ok();
            match symbol.and_then(|symbol| self.market.open_book(symbol).ok()) {
                Some(book) => books.push(book),
                None => unknown.extend(entry.id(tag::SYMBOL)?),
            }
        }
        Ok((books, unknown))
    }
}
