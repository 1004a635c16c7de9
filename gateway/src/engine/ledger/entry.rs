//! What a journal record holds: the outcomes of one step, in the order in which they happened.
//!
//! An entry's number, fields and effect are part of the stored format; its name is not. Add new
//! entries, and change none. Those whose names end in 1 are of format 1, and are no longer written.

use jiff::civil::Date;
use varco_fix::{SeqNum, Timestamp, Version};
use varco_validator::{Limits, OrderKind, Phase, Price, Quantity, Value};

use super::{
    Adjustment, Amount, ExecKey, FirmId, FormerId, Invitation, InvitationKey, Leg, Level,
    ListingId, MarketState, OrderState, Pending, QuoteKey, QuoteTerms, RequestId, RequestKind,
    RequestState, Reserved, Run, SessionId, Setting, Sides, Terms, Trade, UpstreamIdentity,
    VenueChange,
    codec::{Codec, stored_as, stored_struct},
    format1::Terms1,
};

macro_rules! entries {
    ($($(#[$doc:meta])* $number:literal $name:ident { $($field:ident: $type:ty),* })*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Entry<'a> {
            $($(#[$doc])* $name { $($field: $type),* },)*
        }

        impl<'a> Codec<'a> for Entry<'a> {
            #[inline(always)]
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$name { $($field),* } => {
                        out.push($number);
                        $($field.put(out);)*
                    })*
                }
            }

            fn take(bytes: &mut &'a [u8]) -> Option<Self> {
                match u8::take(bytes)? {
                    $($number => Some(Self::$name { $($field: Codec::take(bytes)?),* }),)*
                    _ => None,
                }
            }
        }
    };
}

entries! {
    /// The gateway started.
    1 Started { run: Run }
    /// The next firm number stands for this name.
    2 Firm { name: &'a str }
    /// A session was declared, or changed. An upstream has no firm.
    3 Session { session: SessionId, ours: &'a str, theirs: &'a str, version: Version, firm: Option<FirmId> }
    /// An upstream has a name, a dialect or an Optiq access, or has another.
    90 Upstream { upstream: SessionId, identity: UpstreamIdentity<&'a str> }
    /// The next listing number stands for this symbol.
    4 Listing { symbol: &'a [u8] }
    /// A trading day began. If `rolled`, the ClOrdIDs of finished orders may be used again.
    27 Day { date: Date, rolled: bool }
    /// The file of start-of-day positions changed, and so takes in earlier days' trades.
    6 Positions { digest: u64 }
    /// A kill switch was set or released.
    7 KillSwitch { scope: Scope, on: bool }
    /// An instrument's last trade is at this price.
    8 LastPrice { listing: ListingId, price: Price }
    /// Every trade of the day in the instrument has been bust.
    28 NoLastPrice { listing: ListingId }
    /// An operator acted. `action` is the request as JSON; the entries that follow are its effect.
    9 Operator { who: &'a str, why: &'a str, action: &'a str }

    /// A session logged on, or lost its connection.
    10 Connected { session: SessionId, logged_on: bool }
    /// The inbound numbers below `next_in` are used.
    11 Received { session: SessionId, next_in: SeqNum }
    /// A message took the session's next number.
    12 Sent { session: SessionId, message: &'a [u8] }
    /// A session message, which is never sent again, took the session's next number.
    13 SentSessionMessage { session: SessionId }
    /// Delivery of the messages below `until` is confirmed.
    14 Delivered { session: SessionId, until: SeqNum }
    /// Numbers start from 1. A member's reports from `delivered` on are to be redelivered.
    15 Reset { session: SessionId, delivered: SeqNum }
    /// A report waits for its number behind others that are to be redelivered.
    16 Undelivered { session: SessionId, message: &'a [u8] }
    /// The first undelivered report has been sent again.
    17 Redelivered { session: SessionId }
    /// A message that was sent will be gap-filled from now on.
    18 GapFilled { session: SessionId, seq: SeqNum }
    /// The fields of a message that went no further, for the audit trail. Passwords are left out.
    19 KeptForAudit { session: SessionId, fields: &'a [u8] }
    /// A message counted against the session's rate.
    20 Admitted { session: SessionId }
    /// A member's message waits for quota.
    21 QueuedForQuota { session: SessionId, message: &'a [u8] }
    /// It has left the member's queue.
    22 DequeuedForQuota { session: SessionId, place: u32 }
    /// An upstream's number was too low.
    23 Halted { upstream: SessionId }
    /// A venue's report reached no member.
    24 Unrouted { upstream: SessionId, why: &'a str, fields: &'a [u8] }
    /// Every order at the upstream is to be reconciled, or with `on` false has been.
    25 UpstreamUnreconciled { upstream: SessionId, on: bool }
    /// Logons use the upstream's new password, or with `on` false ask to change to it.
    91 NewPassword { upstream: SessionId, on: bool }

    /// A request took the next request number. `target` is the one that it amends, or itself.
    30 Requested { session: SessionId, seq: SeqNum, kind: RequestKind, target: RequestId, name: &'a [u8] }
    /// The venue, or the gateway in its place, answered a request.
    34 Answered { request: RequestId, state: RequestState }
    /// A checked request waits for its upstream's rate limit.
    32 QueuedForUpstream { upstream: SessionId, request: RequestId, fields: &'a [u8] }
    /// It has left the upstream's queue.
    33 DequeuedForUpstream { upstream: SessionId, request: RequestId }
    /// The venue's own name for an order that the gateway adopted, or for the RFQ that a quote
    /// answers.
    35 Aliased { request: RequestId, alias: &'a [u8] }
    /// The SenderSubID of the request that was just accepted.
    92 SubId { request: RequestId, sub_id: &'a [u8] }
    /// The encoded `VenueTerms` of the request that was just accepted.
    93 VenueTerms { request: RequestId, terms: &'a [u8] }
    /// For the audit trail: that request in standard FIX, where the venue gets it in another form.
    94 Translated { message: &'a [u8] }

    /// A request opened an order.
    51 Opened { order: RequestId, upstream: SessionId, listing: ListingId, side: u8, terms: Terms }
    /// The order counts towards a position that has a limit.
    41 Leg { order: RequestId, leg: Leg }
    /// A member's cancel or replace waits for the venue's decision.
    52 Amending { pending: Pending }
    /// The venue accepted the order unchanged. It stands for `OrderIdGiven`, `Updated` and
    /// `Answered`.
    59 Acknowledged { order: RequestId, order_id: &'a [u8] }
    /// The venue gave the order an OrderID.
    43 OrderIdGiven { order: RequestId, order_id: &'a [u8] }
    /// The OrderID that it had before.
    53 OrderIdReplaced { former: FormerId }
    /// The order's state changed.
    54 Updated { order: RequestId, state: OrderState }
    /// A trade counts.
    55 Traded { trade: Trade }
    /// A trade was corrected or bust, and now stands at this.
    56 TradeAmended { key: ExecKey, amount: Amount }
    /// A report that must not have its effect twice.
    57 Adjusted { adjustment: Adjustment }
    /// The order is to be reconciled, or with `on` false has been.
    58 OrderUnreconciled { order: RequestId, on: bool }
    /// The venue has changed the order in a way that its dialect must remember.
    95 VenueChanged { order: RequestId, change: VenueChange }
    /// The gateway is to cancel the order.
    48 CancelPending { order: RequestId }
    /// For the audit trail: the limits that the listing's orders are checked against from now on.
    50 Limits { listing: ListingId, limits: LimitsInForce }

    /// The operator who acted last set an override, or changed one.
    60 OverrideSet { level: Level, name: &'a str, setting: Setting, value: &'a str, until: Option<Timestamp> }
    /// An override was lifted, or its time ran out.
    61 OverrideLifted { level: Level, name: &'a str, setting: Setting }
    /// An operator set a session's next numbers.
    62 Renumbered { session: SessionId, next_in: SeqNum, next_out: SeqNum }

    /// A quote was forwarded, in place of any earlier one under its key.
    80 Quoted { key: QuoteKey, terms: QuoteTerms }
    /// The venue decided on the latest quote under the key.
    81 QuoteAnswered { key: QuoteKey, accepted: bool }
    /// This much is left of the quote, and of what may stand instead. `Traded` has any trade.
    89 QuoteResized { key: QuoteKey, sides: Sides<Reserved>, earlier: Sides<Reserved> }
    /// A cancel of the quote is in flight, or with `None` was refused.
    83 QuoteWithdrawing { key: QuoteKey, cancel: Option<RequestId> }
    /// The quote has ended.
    84 QuoteEnded { key: QuoteKey }
    /// The gateway is to cancel the quote.
    85 QuoteCancelPending { key: QuoteKey }
    /// The venue showed a member an RFQ, or a quote in response to one.
    87 Invited { key: InvitationKey, invitation: Invitation }
    /// The venue's market data changed.
    88 Market { listing: ListingId, state: MarketState }

    5 Day1 { date: Date, rolled: bool }
    31 Answered1 { request: RequestId, state: RequestState }
    40 Opened1 { order: RequestId, upstream: SessionId, listing: ListingId, side: u8, terms: Terms1 }
    42 Replacing1 { request: RequestId, terms: Terms1 }
    44 Filled1 { request: RequestId, key: ExecKey, amount: Amount }
    45 Busted1 { key: ExecKey }
    46 Restated1 { order: RequestId, leaves: Quantity }
    47 Closed1 { order: RequestId }
    49 CancelSent1 { _upstream: SessionId }
    82 QuoteTraded1 { key: QuoteKey, request: RequestId, buys: bool, quantity: Quantity }
    86 QuoteCancelSent1 { _upstream: SessionId }
}

/// What an entry refers to that the ledger does not have. Only a damaged journal has such entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InvalidEntry {
    /// Its bytes are no entry at all.
    Unreadable,
    Session,
    Firm,
    /// A message that was to be in a queue, or among those sent.
    Message,
    Request,
    Order,
    Trade,
    Quote,
    /// The operator's action that an override is the effect of.
    Action,
}

/// Whom a kill switch stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Gateway,
    Firm(FirmId),
    Member(SessionId),
}

stored_as! {
    Scope as (u8, u32),
    |scope| match *scope {
        Scope::Gateway => (0, 0),
        Scope::Firm(firm) => (1, firm.0),
        Scope::Member(member) => (2, member.0),
    },
    |(kind, id)| match kind {
        0 => Some(Scope::Gateway),
        1 => Some(Scope::Firm(FirmId(id))),
        2 => Some(Scope::Member(SessionId(id))),
        _ => None,
    };
}

/// An instrument's limits for a single order, in one phase. `None` means no limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LimitsInForce {
    pub(crate) static_price: Option<Price>,
    pub(crate) collar: Option<(Price, Price)>,
    /// At the static price.
    pub(crate) tick: Price,
    pub(crate) lot: Quantity,
    pub(crate) max_quantity: Option<Quantity>,
    pub(crate) max_value: Option<Value>,
}

stored_struct!(LimitsInForce { static_price, collar, tick, lot, max_quantity, max_value });

impl LimitsInForce {
    pub(crate) fn of(limits: &Limits, phase: Phase) -> Self {
        Self {
            static_price: limits.static_price(),
            collar: limits.collar().map(|collar| collar.into_inner()),
            tick: limits.tick_at(limits.static_price().unwrap_or(Price::ONE)),
            lot: limits.lot(),
            max_quantity: limits.max_quantity(OrderKind::Single, phase),
            max_value: limits.max_value(phase),
        }
    }
}
