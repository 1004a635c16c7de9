//! Varco's settings, as QuickFIX's.

use quickfix::{Dictionary, SessionId, SessionSettings};
use varco_config::{Credential, Endpoint, Member, OverQuota, Settings, Upstream};

use crate::Result;

pub(crate) struct Sessions {
    pub(crate) member_settings: SessionSettings,
    pub(crate) venue_settings: SessionSettings,
    /// In the config's order.
    pub(crate) members: Vec<SessionId>,
    pub(crate) venue: SessionId,
}

impl Sessions {
    pub(crate) fn of(settings: &Settings) -> Result<Self> {
        let [upstream] = settings.upstreams.as_slice() else {
            return Err("the baseline needs exactly one upstream".into());
        };
        if let Some(feature) = unsupported(settings, upstream) {
            return Err(format!("the baseline does not support {feature}").into());
        }
        let begin_string = upstream.version.begin_string();
        let mut member_settings = defaults(settings, "acceptor")?;
        let mut members = Vec::new();
        for member in &settings.members {
            let id = SessionId::try_new(begin_string, &settings.comp_id, &member.comp_id, "")?;
            let mut keys = Dictionary::new();
            keys.set("SocketAcceptPort", i32::from(settings.listen.port()))?;
            keys.set("AllowedRemoteAddresses", "127.0.0.1")?;
            keys.set("ResetOnLogon", member.reset_on_logon)?;
            member_settings.set(Some(&id), keys)?;
            members.push(id);
        }
        let venue =
            SessionId::try_new(begin_string, &upstream.sender_comp_id, &upstream.comp_id, "")?;
        let mut venue_settings = defaults(settings, "initiator")?;
        venue_settings.set(Some(&venue), venue_keys(upstream)?)?;
        Ok(Self { member_settings, venue_settings, members, venue })
    }
}

fn defaults(settings: &Settings, connection_type: &str) -> Result<SessionSettings> {
    let store = settings.data_dir.join("quickfix");
    let mut keys = Dictionary::new();
    for (key, value) in [
        ("ConnectionType", connection_type),
        ("FileStorePath", store.to_str().ok_or("data_dir is not UTF-8")?),
        ("NonStopSession", "Y"),
        ("SocketNodelay", "Y"),
        ("SocketReuseAddress", "Y"),
        ("ReconnectInterval", "1"),
        ("DefaultApplVerID", "FIX.5.0SP2"),
        // Varco uses none either, unless it is told to.
        ("UseDataDictionary", "N"),
    ] {
        keys.set(key, value)?;
    }
    let mut defaults = SessionSettings::new();
    defaults.set(None, keys)?;
    Ok(defaults)
}

fn venue_keys(upstream: &Upstream) -> Result<Dictionary> {
    let Endpoint::Addresses(addresses) = &upstream.endpoint else {
        return Err("the baseline has no simulator: give the upstream an address".into());
    };
    let primary = addresses.first().and_then(|address| address.rsplit_once(':'));
    let (host, port) = primary.ok_or("the upstream's address is not host:port")?;
    let mut keys = Dictionary::new();
    keys.set("SocketConnectHost", host)?;
    keys.set("SocketConnectPort", port)?;
    keys.set("HeartBtInt", upstream.heartbeat.as_secs().to_string())?;
    keys.set("ResetOnLogon", upstream.reset_on_logon)?;
    Ok(keys)
}

/// A setting that would be ignored, and so make a comparison unfair or switch a safeguard off.
fn unsupported(settings: &Settings, upstream: &Upstream) -> Option<&'static str> {
    let any = |has: fn(&Member) -> bool| settings.members.iter().any(has);
    let features = [
        (settings.listen.port() == 0, "port 0"),
        (settings.tls.is_some() || upstream.tls.is_some(), "TLS"),
        (settings.schedule.is_some(), "a schedule"),
        (!settings.firms.is_empty(), "firms' limits"),
        (upstream.tps.is_some(), "an upstream's tps"),
        (upstream.password.is_some(), "an upstream's password"),
        (settings.members.iter().any(|m| m.version != upstream.version), "mixed FIX versions"),
        (upstream.dictionary.is_some() || any(|m| m.dictionary.is_some()), "dictionaries"),
        (any(|m| matches!(m.credential, Credential::Hash(_))), "password_hash"),
        (any(|m| !m.allow_from.is_empty()), "allow_from"),
        (any(|m| m.over_quota != OverQuota::Reject), "queueing over the quota"),
    ];
    features.into_iter().find_map(|(is_used, name)| is_used.then_some(name))
}
