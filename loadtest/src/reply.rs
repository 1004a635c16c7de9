//! Reads a gateway's replies, leniently: the tools work with any gateway.

use std::fmt::Write;

use varco_fix::{Message, Printable, SeqNum, Tag, msg_type, tag};

use crate::Received;

/// Where each kind of reject gives its reason as a code.
const REASON_TAGS: [Tag; 8] = [
    tag::BUSINESS_REJECT_REASON,
    tag::SESSION_REJECT_REASON,
    tag::REF_TAG_ID,
    tag::ORD_REJ_REASON,
    tag::CXL_REJ_REASON,
    tag::MASS_CANCEL_REJECT_REASON,
    tag::QUOTE_REJECT_REASON,
    tag::QUOTE_REQUEST_REJECT_REASON,
];

/// How the gateway answered a request, as far as the reply alone shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplyStatus {
    Accepted,
    Refused,
    /// Refused, with a reason that names the rate.
    Throttled,
}

/// What refusals for one reason have in common: the type, the codes, and the text apart from its
/// figures and identifiers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reason(String);

pub(crate) trait Reply {
    fn field(&self, tag: Tag) -> Option<&[u8]>;

    fn is(&self, msg_type: &[u8]) -> bool {
        self.field(tag::MSG_TYPE) == Some(msg_type)
    }

    /// The ClOrdID of the request that this answers.
    fn cl_ord_id(&self) -> Option<&[u8]> {
        self.field(tag::BUSINESS_REJECT_REF_ID).or_else(|| self.field(tag::CL_ORD_ID))
    }

    fn ref_seq_num(&self) -> Option<SeqNum> {
        SeqNum::parse(self.field(tag::REF_SEQ_NUM)?)
    }

    /// Whether it is an ExecutionReport with this ExecType(150).
    fn reports(&self, exec_type: &[u8]) -> bool {
        self.is(msg_type::EXECUTION_REPORT) && self.field(tag::EXEC_TYPE) == Some(exec_type)
    }

    /// Text(58), safe to print.
    fn text(&self) -> Printable<'_> {
        Printable(self.field(tag::TEXT).unwrap_or(b"no reason given"))
    }

    /// Whether it only promises a later answer: pending new, cancel or replace.
    fn is_pending(&self) -> bool {
        [b"A", b"6", b"E"].iter().any(|pending| self.reports(*pending))
    }

    fn is_refusal(&self) -> bool {
        match self.field(tag::MSG_TYPE).unwrap_or_default() {
            msg_type::BUSINESS_MESSAGE_REJECT
            | msg_type::REJECT
            | msg_type::ORDER_CANCEL_REJECT
            | msg_type::QUOTE_REQUEST_REJECT
            | msg_type::MARKET_DATA_REQUEST_REJECT => true,
            // Some gateways say it in only one of the two.
            msg_type::EXECUTION_REPORT => {
                self.reports(exec_type::REJECTED) || self.field(tag::ORD_STATUS) == Some(b"8")
            }
            _ => {
                self.field(tag::MASS_CANCEL_RESPONSE) == Some(b"0")
                    || self.field(tag::QUOTE_STATUS) == Some(b"5")
            }
        }
    }

    fn status(&self) -> ReplyStatus {
        if !self.is_refusal() {
            return ReplyStatus::Accepted;
        }
        // FIX 5.0 SP2 has these reasons for a throttle.
        let has_code = matches!(self.field(tag::BUSINESS_REJECT_REASON), Some(b"8" | b"9" | b"10"));
        if has_code || self.field(tag::TEXT).is_some_and(names_a_throttle) {
            ReplyStatus::Throttled
        } else {
            ReplyStatus::Refused
        }
    }

    /// The type and the reason's codes, as in `35=j|380=4`. It is safe to print.
    fn codes(&self) -> String {
        let mut codes = format!("35={}", Printable(self.field(tag::MSG_TYPE).unwrap_or_default()));
        for (tag, value) in REASON_TAGS.iter().filter_map(|&tag| Some((tag, self.field(tag)?))) {
            // Writing to memory cannot fail.
            let _ = write!(codes, "|{tag}={}", Printable(value));
        }
        codes
    }

    /// The codes and any text, as in `35=j|380=4|58=Too many messages`. It is safe to print.
    fn summary(&self) -> String {
        match self.field(tag::TEXT) {
            Some(text) => format!("{}|58={}", self.codes(), Printable(text)),
            None => self.codes(),
        }
    }

    fn reason(&self) -> Reason {
        let text = self.text().to_string();
        let words = text.split(' ').filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
        Reason(words.fold(self.codes(), |reason, word| reason + " " + word))
    }
}

fn names_a_throttle(text: &[u8]) -> bool {
    const PHRASES: [&str; 8] = [
        "throttl",
        "rate exceed",
        "rate limit",
        "too many messages",
        "too many requests",
        "too fast",
        "slow down",
        "per second",
    ];
    let text = String::from_utf8_lossy(text).to_ascii_lowercase();
    PHRASES.iter().any(|phrase| text.contains(phrase))
}

impl Reply for Message<'_> {
    fn field(&self, tag: Tag) -> Option<&[u8]> {
        self.get(tag)
    }
}

impl Reply for Received {
    fn field(&self, tag: Tag) -> Option<&[u8]> {
        self.get(tag).map(str::as_bytes)
    }
}

/// Values of ExecType(150).
pub(crate) mod exec_type {
    pub(crate) const NEW: &[u8] = b"0";
    pub(crate) const CANCELED: &[u8] = b"4";
    pub(crate) const REJECTED: &[u8] = b"8";
}
