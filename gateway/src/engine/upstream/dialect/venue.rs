//! Where standard FIX becomes a venue's own, and back.

use varco_config::{Dialect, Upstream};
use varco_fix::{Message, Parser, Timestamp, Writer, encode, msg_type, tag};
use varco_validator::InstrumentId;

use super::{millennium, optiq, parties, terms};
use crate::engine::{
    instruments::Instruments,
    ledger::{
        Ledger, Order, RequestId, SessionId, VenueChange, VenueInstrument, VenueTerms, WireId,
    },
    refusal::{Refusal, refuse},
    request::own_id,
    sessions::Sessions,
    store::Store,
};

/// An upstream, and all that its dialect may read.
#[derive(Clone, Copy)]
pub(crate) struct Venue<'a> {
    pub(super) id: SessionId,
    pub(super) config: &'a Upstream,
    pub(super) ledger: &'a Ledger,
    pub(super) sessions: &'a Sessions,
    pub(super) instruments: &'a Instruments,
    pub(super) now: Timestamp,
}

/// They are used again, so that translating allocates nothing.
#[derive(Default)]
pub(crate) struct RequestBuffers {
    parser: Parser,
    standard: Vec<u8>,
    translated: Vec<u8>,
}

/// A request as the venue gets it.
pub(crate) struct VenueRequest<'a> {
    pub(crate) msg_type: &'a [u8],
    pub(crate) fields: &'a [u8],
    /// The request in standard FIX, if the audit trail could not read it from the other.
    pub(crate) for_audit: Option<&'a [u8]>,
}

/// A request in standard FIX, and what the ledger has on it.
pub(super) struct Outgoing<'a> {
    pub(super) message: &'a Message<'a>,
    /// A status request has none of its own, and bears its order's.
    pub(super) id: RequestId,
    pub(super) order: Option<&'a Order>,
    pub(super) terms: VenueTerms<'a>,
}

/// What a venue's message is.
pub(crate) enum Reading {
    /// It has been written in standard FIX. It may also change an order for good.
    Translated(Option<(RequestId, VenueChange)>),
    /// Some of the venue's latest reports are void.
    Failover,
    /// Orders may be gone with no report.
    BookCleared,
    /// It is for an operator to read.
    Notice,
    /// It is expected, and means nothing to the gateway.
    Routine,
    Other,
}

/// Whether the upstream's requests go through [`Venue::translate_request`].
pub(crate) fn translates_requests(upstream: &Upstream) -> bool {
    upstream.dialect != Dialect::Standard
        || !upstream.on_behalf_of
        || upstream.target_sub_id.is_some()
}

impl<'a> Venue<'a> {
    /// `None` if the upstream has left the config.
    pub(crate) fn of(
        store: &'a Store,
        sessions: &'a Sessions,
        instruments: &'a Instruments,
        id: SessionId,
    ) -> Option<Self> {
        let config = sessions.upstream(id)?;
        Some(Self {
            id,
            config,
            ledger: store.ledger(),
            sessions,
            instruments,
            now: store.now().utc,
        })
    }

    /// `None` too if its dialect is the standard one.
    pub(crate) fn with_dialect(
        store: &'a Store,
        sessions: &'a Sessions,
        instruments: &'a Instruments,
        id: SessionId,
    ) -> Option<Self> {
        let venue = Self::of(store, sessions, instruments, id);
        venue.filter(|venue| venue.config.dialect != Dialect::Standard)
    }

    /// What the venue is to be told of a member's request, unless the dialect cannot express it.
    pub(crate) fn terms_for(
        self,
        member: SessionId,
        instrument: InstrumentId,
        request: &Message<'a>,
        replaces: Option<&Order>,
    ) -> Result<VenueTerms<'a>, Refusal> {
        let is_optiq = self.config.dialect == Dialect::Optiq;
        let what = match request.msg_type() {
            msg_type::NEW_ORDER_SINGLE | msg_type::ORDER_CANCEL_REPLACE_REQUEST => None,
            msg_type::NEW_ORDER_CROSS => Some("cross orders"),
            msg_type::NEW_ORDER_MULTILEG => Some("multileg orders"),
            msg_type::QUOTE | msg_type::MASS_QUOTE if is_optiq => Some("quotes"),
            msg_type::QUOTE if request.get(tag::QUOTE_REQ_ID).is_none() => None,
            msg_type::MASS_QUOTE => Some("MassQuotes (send a Quote for each instrument)"),
            _ => Some("RFQs"),
        };
        if let Some(what) = what {
            refuse!(Unsupported, "the gateway sends no {what} to {}", self.config.name);
        }
        let base = match replaces {
            Some(order) => self.terms_of(order),
            None => self.default_terms(member, self.instrument(instrument)),
        };
        if is_optiq {
            let terms = terms::read(request, &base, optiq::PASSED)?;
            optiq::check(self, request, terms, replaces.map(|order| (order, &base)))
        } else if request.msg_type() == msg_type::QUOTE {
            let terms = terms::read(request, &base, millennium::PASSED_ON_A_QUOTE)?;
            millennium::check_quote(self, member, instrument, request, terms)
        } else {
            let terms = terms::read(request, &base, millennium::PASSED)?;
            millennium::check_order(request, terms, replaces.map(|_| &base))
        }
    }

    /// For an order that the gateway knows only from this report of the venue's.
    pub(crate) fn terms_shown_by(self, order: &Order, report: &Message<'a>) -> VenueTerms<'a> {
        let mut terms = self.terms_of(order);
        terms.instrument.id = report.get(tag::SECURITY_ID).unwrap_or(terms.instrument.id);
        terms.parties.trader_group =
            parties::trader_group_in(report).or(terms.parties.trader_group);
        terms
    }

    /// `fields` are those of a request in standard FIX, which has been entered in the ledger.
    pub(crate) fn translate_request<'b>(
        self,
        msg_type: &'b [u8],
        fields: &[u8],
        buffers: &'b mut RequestBuffers,
    ) -> VenueRequest<'b> {
        let RequestBuffers { parser, standard, translated } = buffers;
        standard.clear();
        translated.clear();
        encode(standard, self.config.version, msg_type, |w| _ = w.raw(fields));
        let message = parser.parse(standard);
        let w = &mut Writer::new(translated);
        let venue_msg_type = match self.config.dialect {
            Dialect::Millennium => millennium::write_request(self, &self.outgoing(&message), w),
            Dialect::Optiq => optiq::write_request(self, &self.outgoing(&message), w),
            _ => {
                self.write_with_own_header(&message, w);
                msg_type
            }
        };
        let is_audited = msg_type != msg_type::ORDER_STATUS_REQUEST && translated != fields;
        VenueRequest {
            msg_type: venue_msg_type,
            fields: translated,
            for_audit: is_audited.then_some(standard),
        }
    }

    /// Writes the message to `into` in standard FIX, if it has such a form. `own_id` serves as the
    /// ExecID if the venue gives none.
    pub(crate) fn translate_report(
        self,
        message: &Message,
        own_id: WireId,
        into: &mut Vec<u8>,
    ) -> Reading {
        match self.config.dialect {
            Dialect::Optiq => optiq::translate(self, message, own_id, into),
            _ => millennium::translate(self, message, into),
        }
    }

    /// An order has none stored if it was sent before its upstream was given a dialect.
    pub(super) fn terms_of(self, order: &Order) -> VenueTerms<'a> {
        self.ledger.venue_terms_of(order).unwrap_or_else(|| {
            self.default_terms_by_symbol(order.owner, self.ledger.listings.symbol(order.listing))
        })
    }

    pub(super) fn instrument(self, id: InstrumentId) -> VenueInstrument<'a> {
        let instrument = self.instruments.get(id);
        let given = instrument.particulars.as_deref();
        let venue_id = given.and_then(|given| given.venue_id.as_deref());
        VenueInstrument {
            id: venue_id.unwrap_or(&instrument.symbol).as_bytes(),
            price_decimals: given.and_then(|given| given.price_decimals).unwrap_or_default(),
            quantity_decimals: given.and_then(|given| given.quantity_decimals).unwrap_or_default(),
        }
    }

    fn default_terms_by_symbol(self, member: SessionId, symbol: &'a [u8]) -> VenueTerms<'a> {
        let listed = self.instruments.catalog().by_symbol(symbol).map(|id| self.instrument(id));
        self.default_terms(
            member,
            listed.unwrap_or(VenueInstrument { id: symbol, ..Default::default() }),
        )
    }

    fn default_terms(self, member: SessionId, instrument: VenueInstrument<'a>) -> VenueTerms<'a> {
        let mut terms = VenueTerms { instrument, ..VenueTerms::default() };
        if let Some(config) = self.sessions.member(member) {
            terms.parties = parties::of_defaults(&config.defaults);
            terms.capacity = config.defaults.capacity;
            terms.account_type = config.defaults.account_type;
        }
        terms
    }

    fn outgoing<'b>(self, message: &'b Message<'b>) -> Outgoing<'b>
    where
        'a: 'b,
    {
        let ledger = self.ledger;
        let id = own_id(message).and_then(|id| ledger.request_by_wire_id(id)).unwrap_or_default();
        let order = ledger.order(id);
        let terms = match order {
            Some(order) => self.terms_of(order),
            None => {
                let request = ledger.requests.get(id).copied().unwrap_or_default();
                let symbol = message.get(tag::SYMBOL).unwrap_or_default();
                let venue: Venue<'b> = self;
                (ledger.venue_terms(request.target))
                    .unwrap_or_else(|| venue.default_terms_by_symbol(request.session, symbol))
            }
        };
        Outgoing { message, id, order, terms }
    }

    /// For the standard dialect, where the session's settings overrule the request's own header.
    fn write_with_own_header(self, message: &Message, w: &mut Writer) {
        w.copy(message, |tag| match tag {
            tag::BEGIN_STRING | tag::BODY_LENGTH | tag::MSG_TYPE => false,
            tag::ON_BEHALF_OF_COMP_ID | tag::ON_BEHALF_OF_SUB_ID => self.config.on_behalf_of,
            tag::TARGET_SUB_ID => self.config.target_sub_id.is_none(),
            _ => true,
        });
    }
}
