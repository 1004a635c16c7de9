//! Who may log on. The acceptor checks this, so only authenticated connections reach the engine.

mod failed_logons;
mod password;

use std::{collections::HashMap, net::IpAddr, sync::Arc};

use rustls::{ServerConfig, pki_types::CertificateDer, server::ParsedCertificate};
use varco_config::{Member, Settings};
use varco_fix::{Message, Printable, Version, msg_type, tag};

pub(crate) use self::{
    failed_logons::FailedLogons,
    password::{Password, is_same_secret},
};
use crate::engine::{Engine, SessionId};

/// What a Logon is checked against.
#[derive(Default)]
pub(crate) struct AccessList {
    /// The gateway's own.
    pub(crate) comp_id: String,
    pub(crate) tls: Option<Arc<ServerConfig>>,
    /// By CompID.
    members: HashMap<Vec<u8>, Arc<MemberAccess>>,
}

pub(crate) struct MemberAccess {
    pub(crate) session: SessionId,
    pub(crate) config: Member,
    pub(crate) password: Password,
}

/// Why a connection is refused before its password is checked.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LogonDenied {
    #[error("the first message is not a Logon")]
    NotLogon,
    #[error("no member has the SenderCompID {0}")]
    UnknownSender(String),
    #[error("TargetCompID {0} is not the gateway's")]
    WrongTarget(String),
    #[error("{0} may not connect from this address")]
    Address(String),
    #[error("{0} showed no client certificate with its name")]
    Certificate(String),
    #[error("{0} is set up for FIX {1}, and sent another BeginString")]
    Version(String, Version),
}

impl AccessList {
    pub(crate) fn of(engine: &Engine) -> Self {
        let members = engine.members().map(|(session, member)| {
            let access = MemberAccess {
                session,
                config: member.clone(),
                password: Password::new(&member.credential),
            };
            (member.comp_id.clone().into_bytes(), Arc::new(access))
        });
        let Settings { comp_id, tls, .. } = engine.settings();
        Self { comp_id: comp_id.clone(), tls: tls.clone(), members: members.collect() }
    }

    /// The list after a reload. `sessions` are those of the settings' members, in order.
    pub(crate) fn reloaded(&self, settings: Settings, sessions: &[SessionId]) -> Self {
        let members = settings.members.into_iter().zip(sessions).map(|(member, &session)| {
            let name = member.comp_id.clone().into_bytes();
            let password = match self.members.get(&name) {
                Some(old) => old.password.reloaded(&member.credential),
                None => Password::new(&member.credential),
            };
            (name, Arc::new(MemberAccess { session, config: member, password }))
        });
        Self { comp_id: settings.comp_id, tls: settings.tls, members: members.collect() }
    }

    /// The member that `logon` claims to be, if all but its password is in order.
    /// TLS has already verified `certificate` against the configured authorities.
    pub(crate) fn identify(
        &self,
        logon: &Message,
        from: IpAddr,
        certificate: Option<&CertificateDer>,
    ) -> Result<&Arc<MemberAccess>, LogonDenied> {
        let field = |tag| logon.get(tag).unwrap_or_default();
        let printable = |tag| Printable(field(tag)).to_string();
        if logon.msg_type() != msg_type::LOGON {
            return Err(LogonDenied::NotLogon);
        }
        let access = self.members.get(field(tag::SENDER_COMP_ID));
        let access =
            access.ok_or_else(|| LogonDenied::UnknownSender(printable(tag::SENDER_COMP_ID)))?;
        let Member { comp_id, allow_from, certificate_name, version, .. } = &access.config;
        let certificate_has_name = |name| {
            let parsed = certificate.and_then(|der| ParsedCertificate::try_from(der).ok());
            parsed.is_some_and(|parsed| rustls::client::verify_server_name(&parsed, name).is_ok())
        };
        let is_allowed_address = allow_from.is_empty()
            || allow_from.iter().any(|network| network.contains(&from.to_canonical()));
        if field(tag::TARGET_COMP_ID) != self.comp_id.as_bytes() {
            Err(LogonDenied::WrongTarget(printable(tag::TARGET_COMP_ID)))
        } else if !is_allowed_address {
            Err(LogonDenied::Address(comp_id.clone()))
        } else if !certificate_name.as_ref().is_none_or(certificate_has_name) {
            Err(LogonDenied::Certificate(comp_id.clone()))
        } else if field(tag::BEGIN_STRING) != version.begin_string().as_bytes() {
            Err(LogonDenied::Version(comp_id.clone(), *version))
        } else {
            Ok(access)
        }
    }
}
