use std::{sync::Arc, time::Duration};

use crate::{Dictionary, Precision, Tag, Version};

/// Which side opens the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Waits for the peer's Logon. Its owner checks the password first.
    Acceptor,
    /// Sends the first Logon.
    Initiator,
}

/// A session's settings. It has no `Debug`, since it may hold a password.
#[derive(Clone)]
#[non_exhaustive]
pub struct SessionConfig {
    /// Which side this is.
    pub role: Role,
    /// The FIX version.
    pub version: Version,
    /// Our CompID.
    pub sender_comp_id: String,
    /// The peer's CompID.
    pub target_comp_id: String,
    /// SenderSubID(50), in every message.
    pub sender_sub_id: Option<String>,
    /// TargetSubID(57), in every message.
    pub target_sub_id: Option<String>,
    /// Further header fields for every message, such as SenderLocationID(142).
    pub header_fields: Vec<(Tag, String)>,
    /// Of SendingTime(52) and OrigSendingTime(122); milliseconds by default.
    pub precision: Precision,
    /// The interval that an initiator asks for; 30 s by default. An acceptor takes the peer's.
    pub heartbeat: Duration,
    /// An initiator's Username(553).
    pub username: Option<String>,
    /// An initiator's password.
    pub password: Option<String>,
    /// Password(554) or RawData(96). If not given, it is RawData on FIX 4.2 alone.
    pub password_tag: Option<Tag>,
    /// Further fields for our Logon, in this order.
    pub logon_fields: Vec<(Tag, String)>,
    /// An acceptor answers a Logon that has a NewPassword(925) with a Logout that has this text.
    pub new_password_refusal: Option<&'static str>,
    /// Start both numbers from 1 at every logon.
    pub reset_on_logon: bool,
    /// An initiator follows a reset with ResetSeqNumFlag(141); true by default. Turn it off for a
    /// peer that starts from 1 by itself.
    pub announces_reset: bool,
    /// An initiator's Logon has NextExpectedMsgSeqNum(789), and the peer resends from there unasked.
    pub sends_next_expected: bool,
    /// The most messages that one ResendRequest asks for. With none, it asks for all: `16=0`.
    pub max_resend_range: Option<u32>,
    /// SessionStatus(1409) for every Logout that is given no other.
    pub logout_status: Option<u32>,
    /// A Logout or a Reject may have a Text(58); true by default.
    pub sends_text: bool,
    /// Validates every message. Without a dictionary, only the fields that are read are checked.
    pub dictionary: Option<Arc<Dictionary>>,
    /// How long a Logon may take; 10 s by default.
    pub logon_timeout: Duration,
    /// A peer is disconnected once more bytes than this are unsent; 16 MiB by default.
    pub max_unsent_bytes: usize,
    /// How often to send a TestRequest while the delivery of any message is unconfirmed. The
    /// Heartbeat that answers it acknowledges all that was sent before.
    pub receipt_interval: Option<Duration>,
    /// Never reject an application message for its fields or its SendingTime, nor drop one that
    /// has arrived because a gap fill covers it. For a venue, whose reports state facts.
    pub lenient: bool,
}

impl SessionConfig {
    /// The defaults, for a session between us, `sender_comp_id`, and `target_comp_id`.
    pub fn new(role: Role, version: Version, sender_comp_id: &str, target_comp_id: &str) -> Self {
        Self {
            role,
            version,
            sender_comp_id: sender_comp_id.to_owned(),
            target_comp_id: target_comp_id.to_owned(),
            sender_sub_id: None,
            target_sub_id: None,
            header_fields: Vec::new(),
            precision: Precision::Millis,
            heartbeat: Duration::from_secs(30),
            username: None,
            password: None,
            password_tag: None,
            logon_fields: Vec::new(),
            new_password_refusal: None,
            reset_on_logon: false,
            announces_reset: true,
            sends_next_expected: false,
            max_resend_range: None,
            logout_status: None,
            sends_text: true,
            dictionary: None,
            logon_timeout: Duration::from_secs(10),
            max_unsent_bytes: 16 << 20,
            receipt_interval: None,
            lenient: false,
        }
    }
}
