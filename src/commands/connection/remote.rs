//! Merges the flags with a QuickFIX settings file.

use std::{
    collections::HashSet,
    env,
    fmt::Display,
    io,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
};

use varco_config::{QuickFixConfig, QuickFixSession};
use varco_fix::{SeqNum, tag};
use varco_loadtest::{ExtraFields, Gateway, Login, SequenceNumbers, TagValue, Tls};

use super::{ConnectionArgs, SessionArgs};
use crate::output::{Failure, Outcome};

const DEFAULT_COMP_ID: &str = "GATEWAY";
const NUMBER_PLACEHOLDER: &str = "{}";

/// Somebody else's gateway, and the members that the command line names.
pub(in crate::commands) struct Remote<'a> {
    pub(in crate::commands) gateway: Gateway,
    pub(in crate::commands) logins: Vec<Login>,
    args: &'a ConnectionArgs,
    file: Option<QuickFixConfig>,
    /// `HOST:PORT`.
    address: String,
    comp_ids: HashSet<String>,
}

impl ConnectionArgs {
    /// `None` if a local gateway is to be started. With `sessions`, `{}` in a name stands for each
    /// number from 1.
    pub(in crate::commands) fn remote(
        &self,
        sessions: Option<u16>,
    ) -> Result<Option<Remote<'_>>, Failure> {
        if self.address.is_none() && self.cfg.is_none() {
            return Ok(None);
        }
        let flags = &self.session;
        let mut comp_ids = flags.comp_ids(sessions)?;
        let file = self.cfg.as_deref().map(QuickFixConfig::load).transpose();
        let file = file.map_err(|fault| Failure::faults([fault]))?;
        let first = self.session_in(file.as_ref(), comp_ids.first().map(String::as_str))?;
        if comp_ids.is_empty() {
            let comp_id = first.as_ref().map(|session| session.sender_comp_id.clone());
            comp_ids.push(comp_id.ok_or_else(|| Failure::usage("--address needs --comp-id"))?);
        }
        let address = self.address.clone().or_else(|| first.as_ref()?.address.clone());
        let address = address.ok_or_else(|| {
            Failure::usage(
                "the session lacks SocketConnectHost or SocketConnectPort: give --address",
            )
        })?;
        let gateway = self.gateway(&address, first.as_ref())?;
        let mut remote = Remote {
            gateway,
            logins: Vec::new(),
            args: self,
            file,
            address,
            comp_ids: HashSet::new(),
        };
        let variables = for_each("--password-env", &flags.password_env, comp_ids.len())?;
        let usernames = for_each("--username", &flags.username, comp_ids.len())?;
        for (comp_id, (variable, username)) in comp_ids.iter().zip(variables.zip(usernames)) {
            let login = remote.login(comp_id, variable.as_deref(), username.as_deref())?;
            flags
                .next_seq
                .inspect(|seq| login.sequence_numbers.set_next_out(SeqNum::new(seq.get().into())));
            remote.logins.push(login);
        }
        Ok(Some(remote))
    }

    fn session_in(
        &self,
        file: Option<&QuickFixConfig>,
        comp_id: Option<&str>,
    ) -> Result<Option<QuickFixSession>, Failure> {
        let target = self.session.target_comp_id.as_deref();
        let session =
            file.map(|file| file.session(comp_id, target, self.fix, &|name| env::var(name).ok()));
        session.transpose().map_err(|fault| Failure::faults([fault]))
    }

    fn gateway(
        &self,
        address: &str,
        session: Option<&QuickFixSession>,
    ) -> Result<Gateway, Failure> {
        let flags = &self.session;
        let comp_id = flags.target_comp_id.as_ref().or(session.map(|s| &s.target_comp_id));
        let version = self.fix.or(session.map(|s| s.version)).unwrap_or(self.version());
        let mut gateway =
            Gateway::new(resolve(address)?, comp_id.map_or(DEFAULT_COMP_ID, |id| id), version);
        let precision = flags.timestamp_digits.or(session.and_then(|s| s.precision));
        gateway.precision = precision.unwrap_or(gateway.precision);
        gateway.extra_fields =
            ExtraFields::new(flags.order_field.clone(), flags.cancel_field.clone())
                .map_err(Failure::usage)?;
        gateway.tls = flags.tls(address, session.filter(|session| session.uses_tls))?;
        Ok(gateway)
    }
}

impl Remote<'_> {
    /// A further member of the same gateway. It shares a `--username` that is given once.
    pub(in crate::commands) fn other_login(
        &mut self,
        comp_id: Option<&str>,
        password_env: Option<&str>,
    ) -> Result<Option<Login>, Failure> {
        let usernames = self.args.session.username.as_slice();
        let username = usernames.first().filter(|_| usernames.len() == 1).map(String::as_str);
        comp_id.map(|comp_id| self.login(comp_id, password_env, username)).transpose()
    }

    fn login(
        &mut self,
        comp_id: &str,
        password_env: Option<&str>,
        username: Option<&str>,
    ) -> Result<Login, Failure> {
        if !self.comp_ids.insert(comp_id.to_owned()) {
            return Err(Failure::usage(format_args!("the CompID {comp_id} is given twice")));
        }
        let flags = &self.args.session;
        let session = self.args.session_in(self.file.as_ref(), Some(comp_id))?;
        let mut login = Login::new(comp_id, None);
        let mut fields = Vec::new();
        if let Some(session) = &session {
            self.require_same_gateway(session)?;
            (login.resets, login.password) = (session.resets, session.password.clone());
            let is_overridden = |tag| flags.logon_field.iter().any(|field| field.tag() == tag);
            let kept = session.logon_fields.iter().filter(|(tag, _)| !is_overridden(*tag));
            fields.extend(kept.map(|(tag, value)| TagValue::new(*tag, value)));
        }
        let named = [
            (tag::USERNAME, username),
            (tag::SENDER_SUB_ID, flags.sender_sub_id.as_deref()),
            (tag::TARGET_SUB_ID, flags.target_sub_id.as_deref()),
        ];
        fields
            .extend(named.into_iter().filter_map(|(tag, value)| Some(TagValue::new(tag, value?))));
        fields.extend(flags.logon_field.iter().cloned().map(Ok));
        fields.into_iter().try_for_each(|field| login.add_field(field?)).map_err(Failure::usage)?;
        if let Some(variable) = password_env {
            login.password = Some(password(comp_id, variable)?);
        }
        login.password_tag = flags.password_tag.or(login.password_tag);
        let resumes = flags.no_reset || flags.store.is_some() || flags.next_seq.is_some();
        login.resets = flags.reset || (login.resets && !resumes);
        if let Some(file) = self.store_file(comp_id, session.as_ref())? {
            login.sequence_numbers = SequenceNumbers::in_file(&file)?;
        }
        if let Some(field) =
            flags.order_field.iter().find(|field| login.has_header_field(field.tag()))
        {
            return Err(Failure::usage(format_args!(
                "tag {} is in every message already",
                field.tag()
            )));
        }
        Ok(login)
    }

    /// One run has one gateway, so no member's orders may go to another's address.
    fn require_same_gateway(&self, session: &QuickFixSession) -> Outcome {
        let Self { args, gateway, address, .. } = self;
        let is_same = (args.address.is_some() || session.address.as_ref() == Some(address))
            && (args.session.target_comp_id.is_some() || session.target_comp_id == gateway.comp_id)
            && (args.fix.is_some() || session.version == gateway.version);
        is_same.then_some(()).ok_or_else(|| {
            Failure::usage(format_args!(
                "{}'s session has another address, TargetCompID or FIX version than the first",
                session.sender_comp_id
            ))
        })
    }

    /// Named as QuickFIX names it, so that the two can take turns on a session.
    fn store_file(
        &self,
        comp_id: &str,
        session: Option<&QuickFixSession>,
    ) -> Result<Option<PathBuf>, Failure> {
        let in_file = session.and_then(|session| session.store.as_ref());
        let folder = match (&self.args.session.store, in_file) {
            (Some(folder), _) => folder,
            // A session that always resets has no numbers worth keeping.
            (None, Some(_)) if session.is_some_and(|session| session.resets) => return Ok(None),
            (None, Some(folder)) if folder.to_string_lossy().contains('\\') => {
                return Err(Failure::usage("FileStorePath is a Windows path: give --store"));
            }
            (None, Some(folder)) => folder,
            (None, None) => return Ok(None),
        };
        let mut parts = vec![self.gateway.version.begin_string(), comp_id, &self.gateway.comp_id];
        parts.extend(session.and_then(|session| session.qualifier.as_deref()));
        Ok(Some(folder.join(parts.join("-").replace('/', "_") + ".seqnums")))
    }
}

impl SessionArgs {
    fn comp_ids(&self, sessions: Option<u16>) -> Result<Vec<String>, Failure> {
        match (self.comp_id.as_slice(), sessions.map(usize::from)) {
            ([pattern], count) if pattern.contains(NUMBER_PLACEHOLDER) => {
                Ok((1..=count.unwrap_or(1)).map(|number| numbered(pattern, number)).collect())
            }
            (listed, Some(count)) if listed.len().max(1) != count => {
                Err(Failure::usage(format_args!(
                    "--sessions {count} needs one --comp-id with {NUMBER_PLACEHOLDER} in it, as in MEMBER{NUMBER_PLACEHOLDER}"
                )))
            }
            (listed, _) => Ok(listed.to_vec()),
        }
    }

    /// `session` is the file's, if that asks for TLS.
    fn tls(
        &self,
        address: &str,
        session: Option<&QuickFixSession>,
    ) -> Result<Option<Tls>, Failure> {
        let Some(ca) = self.tls_ca.as_ref().or(session.and_then(|s| s.tls_ca.as_ref())) else {
            let wants_tls = session.is_some() || self.tls_name.is_some() || self.tls_cert.is_some();
            let cause = "TLS needs the authorities to trust, as a PEM file: give --tls-ca";
            return if wants_tls { Err(Failure::usage(cause)) } else { Ok(None) };
        };
        let host = address.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
        let name = self.tls_name.as_deref().or(session.and_then(|s| s.tls_name.as_deref()));
        let in_file =
            session.and_then(|s| s.tls_identity.as_ref()).map(|(cert, key)| (&**cert, &**key));
        let identity = self.tls_cert.as_deref().zip(self.tls_key.as_deref()).or(in_file);
        Ok(Some(Tls::load(ca, name.unwrap_or(host), identity)?))
    }
}

/// A flag's value for each of `count` members. It is given once for all, or once for each.
fn for_each(
    flag: &str,
    values: &[String],
    count: usize,
) -> Result<impl Iterator<Item = Option<String>>, Failure> {
    if values.len() > 1 && values.len() != count {
        return Err(Failure::usage(format_args!("give {flag} once, or once for each --comp-id")));
    }
    Ok((0..count)
        .map(|index| values.get(index).or(values.first()).map(|text| numbered(text, index + 1))))
}

fn numbered(pattern: &str, number: usize) -> String {
    pattern.replace(NUMBER_PLACEHOLDER, &number.to_string())
}

/// `localhost` may name IPv6 first, where few gateways listen.
fn resolve(address: &str) -> Result<SocketAddr, Failure> {
    let fault =
        |cause: &dyn Display| Failure::usage(format_args!("the address {address:?}: {cause}"));
    let found = address.to_socket_addrs().map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => fault(&"write it as HOST:PORT"),
        _ => fault(&error),
    })?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| fault(&"the host has no address"))
}

/// It comes from the environment, since arguments show in the list of processes.
fn password(comp_id: &str, variable: &str) -> Result<String, Failure> {
    let fault = match env::var(variable) {
        Ok(password) if password.is_empty() => "is empty",
        Ok(password) if password.contains(char::is_control) => "holds a control character",
        Ok(password) => return Ok(password),
        Err(env::VarError::NotPresent) => "is not set",
        Err(env::VarError::NotUnicode(_)) => "is not UTF-8",
    };
    Err(Failure::usage(format_args!("{comp_id}'s password variable, {variable:?}, {fault}")))
}
