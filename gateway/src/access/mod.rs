//! Who may log on. None of this runs on the engine's thread, which never meets a stranger.

mod password;
mod suspects;

use std::{collections::HashMap, net::IpAddr, sync::Arc};

use rustls::{ServerConfig, pki_types::CertificateDer, server::ParsedCertificate};
use varco_config::{Member, Settings};
use varco_fix::{Message, Printable, Version, msg_type, tag};

pub(crate) use self::{
    password::{Password, is_same_secret},
    suspects::Suspects,
};
use crate::engine::{Engine, SessionId};

/// The members, by CompID.
#[derive(Default)]
pub(crate) struct Roster {
    pub(crate) comp_id: String,
    pub(crate) tls: Option<Arc<ServerConfig>>,
    passes: HashMap<Vec<u8>, Arc<Pass>>,
}

pub(crate) struct Pass {
    pub(crate) session: SessionId,
    pub(crate) member: Member,
    pub(crate) password: Password,
}

/// Why a connection is turned away before its password is looked at.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Denial {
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

impl Roster {
    pub(crate) fn of(engine: &Engine) -> Self {
        let passes = engine.members().map(|(session, member)| {
            let pass = Pass {
                session,
                member: member.clone(),
                password: Password::new(&member.credential),
            };
            (member.comp_id.clone().into_bytes(), Arc::new(pass))
        });
        let Settings { comp_id, tls, .. } = engine.settings();
        Self { comp_id: comp_id.clone(), tls: tls.clone(), passes: passes.collect() }
    }

    /// The roster after a reload. `sessions` are those of the settings' members, in order.
    pub(crate) fn renewed(&self, settings: Settings, sessions: &[SessionId]) -> Self {
        let passes = settings.members.into_iter().zip(sessions).map(|(member, &session)| {
            let (name, credential) = (member.comp_id.clone().into_bytes(), &member.credential);
            let old = self.passes.get(&name).map(|pass| pass.password.renewed(credential));
            let password = old.unwrap_or_else(|| Password::new(credential));
            (name, Arc::new(Pass { session, member, password }))
        });
        Self { comp_id: settings.comp_id, tls: settings.tls, passes: passes.collect() }
    }

    /// The member that `logon` claims to be, if all but its password is in order.
    /// TLS has already verified `certificate` against the configured authorities.
    pub(crate) fn identify(
        &self,
        logon: &Message,
        from: IpAddr,
        certificate: Option<&CertificateDer>,
    ) -> Result<&Arc<Pass>, Denial> {
        let field = |tag| logon.get(tag).unwrap_or_default();
        let shown = |tag| Printable(field(tag)).to_string();
        if logon.msg_type() != msg_type::LOGON {
            return Err(Denial::NotLogon);
        }
        let pass = self.passes.get(field(tag::SENDER_COMP_ID));
        let pass = pass.ok_or_else(|| Denial::UnknownSender(shown(tag::SENDER_COMP_ID)))?;
        let Member { comp_id, allow_from, certificate_name, version, .. } = &pass.member;
        let bears = |name| {
            let parsed = certificate.and_then(|der| ParsedCertificate::try_from(der).ok());
            parsed.is_some_and(|parsed| rustls::client::verify_server_name(&parsed, name).is_ok())
        };
        if field(tag::TARGET_COMP_ID) != self.comp_id.as_bytes() {
            Err(Denial::WrongTarget(shown(tag::TARGET_COMP_ID)))
        } else if !allow_from.is_empty()
            && !allow_from.iter().any(|net| net.contains(&from.to_canonical()))
        {
            Err(Denial::Address(comp_id.clone()))
        } else if !certificate_name.as_ref().is_none_or(bears) {
            Err(Denial::Certificate(comp_id.clone()))
        } else if field(tag::BEGIN_STRING) != version.begin_string().as_bytes() {
            Err(Denial::Version(comp_id.clone(), *version))
        } else {
            Ok(pass)
        }
    }
}
