use std::{sync::Arc, time::Duration};

use crate::{Dictionary, Version};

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
    /// The interval that an initiator asks for; 30 s by default. An acceptor takes the peer's.
    pub heartbeat: Duration,
    /// An initiator's Username(553).
    pub username: Option<String>,
    /// An initiator's password.
    pub password: Option<String>,
    /// Start both numbers from 1 at every logon.
    pub reset_on_logon: bool,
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
            heartbeat: Duration::from_secs(30),
            username: None,
            password: None,
            reset_on_logon: false,
            dictionary: None,
            logon_timeout: Duration::from_secs(10),
            max_unsent_bytes: 16 << 20,
            receipt_interval: None,
            lenient: false,
        }
    }
}
