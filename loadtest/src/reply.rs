//! Reads a gateway's replies, leniently: the tools work with any gateway.

use varco_fix::{Message, Printable, SeqNum, Tag, msg_type, tag};

use crate::Received;

/// How the gateway answered a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplyStatus {
    Accepted,
    /// Rejected by a rule, or because the venue is down.
    Refused,
    Throttled,
    /// Rejected by the session layer, so it may not have counted against the quota.
    Malformed,
}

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

    fn status(&self) -> ReplyStatus {
        let refusal = match self.field(tag::MSG_TYPE).unwrap_or_default() {
            // Reasons 1 to 7 name other causes. FIX 5.0 SP2 has 8 for a throttle.
            msg_type::BUSINESS_MESSAGE_REJECT => match self.field(tag::BUSINESS_REJECT_REASON) {
                Some([b'1'..=b'7']) => ReplyStatus::Refused,
                _ => return ReplyStatus::Throttled,
            },
            msg_type::REJECT => ReplyStatus::Malformed,
            msg_type::ORDER_CANCEL_REJECT => ReplyStatus::Refused,
            _ if self.reports(exec_type::REJECTED) => ReplyStatus::Refused,
            _ if self.field(tag::MASS_CANCEL_RESPONSE) == Some(b"0") => ReplyStatus::Refused,
            _ => return ReplyStatus::Accepted,
        };
        if names_a_throttle(&self.text().to_string()) { ReplyStatus::Throttled } else { refusal }
    }
}

fn names_a_throttle(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    ["rate exceeded", "throttl"].iter().any(|words| text.contains(words))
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
