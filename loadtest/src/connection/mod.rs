//! Describes a connection for every tool: where the gateway is, and what its messages must hold.

mod field;
mod login;
mod sequence_numbers;
mod tls;

use std::net::SocketAddr;

use varco_fix::{Precision, Role, SessionConfig, Version};

pub use self::{
    field::{FieldError, TagValue},
    login::Login,
    sequence_numbers::{SequenceNumbers, StoreError},
    tls::{Tls, TlsError},
};
use crate::ExtraFields;

/// A FIX acceptor to test.
#[derive(Clone)]
#[non_exhaustive]
pub struct Gateway {
    /// Where members connect.
    pub address: SocketAddr,
    /// Its CompID.
    pub comp_id: String,
    /// The FIX version of every session.
    pub version: Version,
    /// Connect over TLS.
    pub tls: Option<Tls>,
    /// Of SendingTime(52) and TransactTime(60); milliseconds by default.
    pub precision: Precision,
    /// What it needs in orders, beyond their terms.
    pub extra_fields: ExtraFields,
}

impl Gateway {
    /// A gateway that takes plain TCP.
    pub fn new(address: SocketAddr, comp_id: &str, version: Version) -> Self {
        Self {
            address,
            comp_id: comp_id.to_owned(),
            version,
            tls: None,
            precision: Precision::Millis,
            extra_fields: ExtraFields::default(),
        }
    }

    /// How a report names it.
    pub(crate) fn title(&self) -> String {
        format!("{} at {}", self.comp_id, self.address)
    }

    /// A member's session settings, and so the fields of its Logon.
    pub(crate) fn session(&self, login: &Login) -> SessionConfig {
        let mut config =
            SessionConfig::new(Role::Initiator, self.version, &login.comp_id, &self.comp_id);
        config.precision = self.precision;
        // A reply with an odd field is still the gateway's answer.
        config.lenient = true;
        login.configure(&mut config);
        config
    }
}
