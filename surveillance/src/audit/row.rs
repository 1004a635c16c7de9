//! One line of the audit trail, and the values that queries and printers read from it.

use jiff::civil::Date;
use varco_fix::{Message, Tag, Timestamp, msg_type, tag};
use varco_gateway::audit::{Cause, Limits, Origin, Session};
use varco_validator::RejectCode;

/// The fields that identify a request, in order of preference.
const ID_TAGS: [Tag; 6] = [
    tag::CL_ORD_ID,
    tag::BUSINESS_REJECT_REF_ID,
    tag::QUOTE_RESP_ID,
    tag::QUOTE_ID,
    tag::QUOTE_REQ_ID,
    tag::CROSS_ID,
];

/// The codes of refusals whose Text(58) does not start with a [`RejectCode`].
pub(super) const OTHER_CODES: [&str; 5] =
    [THROTTLED, UNAVAILABLE, UNSUPPORTED_TYPE, BAD_FIELD, VENUE];
const THROTTLED: &str = "THROTTLED";
const UNAVAILABLE: &str = "UNAVAILABLE";
const UNSUPPORTED_TYPE: &str = "UNSUPPORTED_TYPE";
const BAD_FIELD: &str = "BAD_FIELD";
const VENUE: &str = "VENUE";

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) time: Timestamp,
    pub(super) kind: Kind<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    Message(LoggedMessage<'a>),
    Connected { session: &'a Session, logged_on: bool },
    Started,
    Day(Date),
    Operator(Action<'a>),
    Limits { symbol: &'a [u8], limits: Limits },
}

#[derive(Clone, Copy)]
pub(super) struct Action<'a> {
    pub(super) who: &'a str,
    pub(super) why: &'a str,
    pub(super) json: &'a str,
}

/// A message, and what became of it.
#[derive(Clone, Copy)]
pub(super) struct LoggedMessage<'a> {
    pub(super) session: &'a Session,
    /// As it was on the wire.
    pub(super) message: Message<'a>,
    /// The same, but for a request that went in a venue's dialect: that is in standard FIX here.
    pub(super) standard: Message<'a>,
    pub(super) disposition: Disposition<'a>,
    /// The instrument's limits as last journalled, and when that was.
    pub(super) limits: Option<(Timestamp, Limits)>,
}

#[derive(Clone, Copy)]
pub(super) enum Disposition<'a> {
    /// It went upstream for a member.
    Forwarded(Origin<'a>),
    Sent,
    Resent,
    /// It was received, and refused with this reject.
    Refused(Message<'a>),
    /// It was received, and neither forwarded nor refused.
    Noted,
}

impl<'a> Row<'a> {
    pub(super) fn event(&self) -> &'static str {
        match self.kind {
            Kind::Message(logged) => match logged.disposition {
                Disposition::Sent if logged.is_copy() => "copied",
                Disposition::Forwarded(_) => "forwarded",
                Disposition::Sent => "sent",
                Disposition::Resent => "resent",
                Disposition::Refused(_) => "refused",
                Disposition::Noted => "noted",
            },
            Kind::Connected { logged_on: true, .. } => "logon",
            Kind::Connected { logged_on: false, .. } => "logoff",
            Kind::Started => "start",
            Kind::Day(_) => "day",
            Kind::Operator(_) => "operator",
            Kind::Limits { .. } => "limits",
        }
    }

    pub(super) fn message(&self) -> Option<&LoggedMessage<'a>> {
        if let Kind::Message(logged) = &self.kind { Some(logged) } else { None }
    }

    /// The session that it happened on.
    pub(super) fn session(&self) -> Option<&'a Session> {
        match self.kind {
            Kind::Message(LoggedMessage { session, .. }) | Kind::Connected { session, .. } => {
                Some(session)
            }
            _ => None,
        }
    }

    pub(super) fn member(&self) -> Option<&'a Session> {
        let origin = self.message().and_then(LoggedMessage::origin);
        origin.map(|origin| origin.member).or(self.session()).filter(|s| !s.is_upstream())
    }
}

impl Action<'_> {
    /// Whether it may apply to the member, firm or symbol `name`: its JSON has that name under
    /// `key`, or has no such key.
    pub(super) fn may_concern(&self, key: &str, name: &[u8]) -> bool {
        let action: serde_json::Value = serde_json::from_str(self.json).unwrap_or_default();
        let named = action.get(key).or(action.get("comp_id").filter(|_| key == "member"));
        named.and_then(|named| named.as_str()).is_none_or(|named| named.as_bytes() == name)
    }
}

impl<'a> LoggedMessage<'a> {
    pub(super) fn origin(&self) -> Option<Origin<'a>> {
        if let Disposition::Forwarded(origin) = self.disposition { Some(origin) } else { None }
    }

    pub(super) fn new(
        session: &'a Session,
        message: Message<'a>,
        disposition: Disposition<'a>,
    ) -> Self {
        Self { session, message, standard: message, disposition, limits: None }
    }

    pub(super) fn answer(&self) -> Option<Message<'a>> {
        if let Disposition::Refused(answer) = self.disposition { Some(answer) } else { None }
    }

    /// The CompID whose order it is about. A supervisor's copy of a report names the owner.
    pub(super) fn owner(&self) -> &'a [u8] {
        let is_outbound = matches!(
            self.disposition,
            Disposition::Forwarded(_) | Disposition::Sent | Disposition::Resent
        );
        let named = self.standard.get(tag::ON_BEHALF_OF_COMP_ID).filter(|_| is_outbound);
        named.unwrap_or(self.session.comp_id.as_bytes())
    }

    /// Every identifier in the message, as its own session knows it.
    pub(super) fn ids(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let is_id = |tag| tag == tag::ORIG_CL_ORD_ID || ID_TAGS.contains(&tag);
        self.message.fields().filter(move |field| is_id(field.tag)).map(|field| field.value)
    }

    /// The request's identifier, as the member knows it.
    pub(super) fn member_id(&self) -> Option<&'a [u8]> {
        match self.origin() {
            Some(origin) => Some(&*origin.requests.first()?.id).filter(|id| !id.is_empty()),
            None => self.first_id().filter(|_| !self.session.is_upstream()),
        }
    }

    /// The request's identifier, as the venue knows it.
    pub(super) fn upstream_id(&self) -> Option<&'a [u8]> {
        // On Millennium a quote goes by its QuoteMsgID, and every QuoteID is 1.
        let by_quote_msg_id = || {
            let is_ours = self.message.get(tag::QUOTE_ID).is_none_or(|id| id == b"1");
            self.message.get(tag::QUOTE_MSG_ID).filter(|_| is_ours)
        };
        by_quote_msg_id().or(self.first_id()).filter(|_| self.session.is_upstream())
    }

    pub(super) fn symbol(&self) -> Option<&'a [u8]> {
        let named = self.standard.get(tag::SYMBOL).filter(|&symbol| symbol != b"[N/A]");
        named.or(self.standard.get(tag::SECURITY_ID))
    }

    /// The answer's Text(58), or else the message's own.
    pub(super) fn text(&self) -> Option<&'a [u8]> {
        self.answer().unwrap_or(self.message).get(tag::TEXT)
    }

    /// Why a member's request was refused, by the gateway or by the venue.
    pub(super) fn code(&self) -> Option<&'static str> {
        match self.disposition {
            _ if self.session.is_upstream() => None,
            Disposition::Refused(answer) => refusal_code(&answer, true),
            Disposition::Sent if !self.is_copy() => refusal_code(&self.message, false),
            _ => None,
        }
    }

    /// Why the gateway sent a cancel of its own.
    pub(super) fn cause(&self) -> Option<&'static str> {
        match self.origin()?.cause {
            Cause::Member => None,
            Cause::MassCancel => Some("mass-cancel"),
            Cause::Disconnect => Some("disconnect"),
            Cause::KillSwitch => Some("kill-switch"),
            _ => Some("gateway"),
        }
    }

    /// Whether it is for a supervisor, about another member's order.
    fn is_copy(&self) -> bool {
        !self.session.is_upstream() && self.owner() != self.session.comp_id.as_bytes()
    }

    fn first_id(&self) -> Option<&'a [u8]> {
        let is_cross = self.message.msg_type() == msg_type::NEW_ORDER_CROSS;
        let cross_id = self.message.get(tag::CROSS_ID).filter(|_| is_cross);
        cross_id.or_else(|| ID_TAGS.into_iter().find_map(|tag| self.message.get(tag)))
    }
}

pub(super) fn is_reject(reply: &Message) -> bool {
    match reply.msg_type() {
        msg_type::EXECUTION_REPORT => reply.get(tag::EXEC_TYPE) == Some(b"8"),
        msg_type::ORDER_MASS_CANCEL_REPORT => reply.get(tag::MASS_CANCEL_RESPONSE) == Some(b"0"),
        msg_type::REJECT | msg_type::BUSINESS_MESSAGE_REJECT | msg_type::ORDER_CANCEL_REJECT => {
            true
        }
        msg_type::QUOTE_REQUEST_REJECT => true,
        msg_type::QUOTE_STATUS_REPORT | msg_type::MASS_QUOTE_ACKNOWLEDGEMENT => {
            reply.get(tag::QUOTE_STATUS) == Some(b"5")
        }
        _ => false,
    }
}

/// `None` if `reply` is not a reject. Without `is_from_gateway`, the venue may have written it.
fn refusal_code(reply: &Message, is_from_gateway: bool) -> Option<&'static str> {
    if !is_reject(reply) {
        return None;
    }
    let text = reply.get(tag::TEXT).unwrap_or_default();
    let prefix = text.split(|&byte| byte == b':').next().unwrap_or_default();
    let rule = RejectCode::ALL.iter().map(|code| code.as_str()).find(|c| c.as_bytes() == prefix);
    Some(rule.unwrap_or(match (reply.msg_type(), reply.get(tag::BUSINESS_REJECT_REASON)) {
        _ if text == b"Message rate exceeded" => THROTTLED,
        (msg_type::REJECT, _) => BAD_FIELD,
        (_, Some(b"4")) => UNAVAILABLE,
        (_, Some(b"3")) if is_from_gateway => UNSUPPORTED_TYPE,
        _ => VENUE,
    }))
}
