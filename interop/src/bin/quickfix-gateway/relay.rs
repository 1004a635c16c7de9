//! QuickFIX's callbacks, which forward requests to the venue and reports to the members.

use std::{
    collections::HashMap,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use quickfix::{
    ApplicationCallback, FieldMap, Message, MsgFromAdminError, MsgFromAppError, QuickFixError,
    SessionId, send_to_target,
};
use varco_config::{Config, Credential, Member};
use varco_fix::Version;
use varco_validator::RejectCode;

use crate::{
    checks::{Checks, Mapped, Refusal},
    sessions::Sessions,
};

type Sent = Result<(), QuickFixError>;

pub(crate) struct Relay {
    members: Vec<(Member, SessionId)>,
    by_comp_id: HashMap<String, usize>,
    venue: SessionId,
    venue_is_up: AtomicBool,
    own_reports: AtomicU64,
    /// Never held while sending, which takes QuickFIX's own locks.
    checks: Mutex<Checks>,
}

impl Relay {
    pub(crate) fn new(config: Config, sessions: &Sessions) -> Self {
        let members = config.settings.members;
        Self {
            by_comp_id: members.iter().map(|member| member.comp_id.clone()).zip(0..).collect(),
            checks: Mutex::new(Checks::new(config.catalog, members.len())),
            members: members.into_iter().zip(sessions.members.iter().cloned()).collect(),
            venue: sessions.venue.clone(),
            venue_is_up: AtomicBool::new(false),
            own_reports: AtomicU64::new(0),
        }
    }

    fn checks(&self) -> MutexGuard<'_, Checks> {
        self.checks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` is the venue.
    fn member_on(&self, session: &SessionId) -> Option<usize> {
        self.by_comp_id.get(&session.get_target_comp_id()?).copied()
    }

    fn admit(&self, member: usize, request: &Message) -> Result<Mapped, Refusal> {
        let (settings, msg_type) = (&self.members[member].0, header_field(request, 35));
        let mut checks = self.checks();
        checks.throttle(member, settings.tps)?;
        match msg_type.as_str() {
            "D" | "G" => checks.check(settings, request)?,
            "F" => {}
            _ => return Err(Refusal::Business(3, "Unsupported message type")),
        }
        if !self.venue_is_up.load(Relaxed) {
            return Err(Refusal::Business(4, "The upstream is down"));
        }
        checks.map(member, request, msg_type != "D")
    }

    fn forward(&self, member: usize, request: &Message, mapped: Mapped) -> Sent {
        let (mut request, comp_id) = (request.clone(), self.members[member].0.comp_id.as_str());
        request.with_header_mut(|header| header.set_field(115, comp_id))?;
        request.set_field(11, mapped.cl_ord_id)?;
        if let Some(orig) = mapped.orig_cl_ord_id {
            request.set_field(41, orig)?;
        }
        send_to_target(request, &self.venue)
    }

    fn forward_report(&self, report: &Message) -> Sent {
        let restore = |tag| self.checks().restore(&report.get_field(tag)?);
        let id_tag = if header_field(report, 35) == "j" { 379 } else { 11 };
        let Some((member, name)) = restore(id_tag) else { return Ok(()) };
        let mut copy = report.clone();
        copy.set_field(id_tag, name)?;
        if let Some((_, orig)) = restore(41) {
            copy.set_field(41, orig)?;
        }
        send_to_target(copy, &self.members[member].1)
    }

    fn reject_business(&self, member: usize, request: &Message, reason: u32, text: &str) -> Sent {
        let fields = [
            (45, Some(header_field(request, 34))),
            (372, Some(header_field(request, 35))),
            (379, request.get_field(11)),
            (380, Some(reason.to_string())),
        ];
        self.reply(member, "j", fields, text)
    }

    fn reject_by_rule(
        &self,
        member: usize,
        request: &Message,
        code: RejectCode,
        text: &str,
    ) -> Sent {
        let echoed = |tag| (tag, request.get_field(tag));
        let fixed = |(tag, value): (i32, &str)| (tag, Some(value.to_owned()));
        let msg_type = header_field(request, 35);
        if msg_type != "D" {
            let reason = if code == RejectCode::UnknownOrder { "1" } else { "2" };
            let response_to = if msg_type == "F" { "1" } else { "2" };
            let fields = [(37, "NONE"), (39, "8"), (102, reason), (434, response_to)].map(fixed);
            return self.reply(member, "9", fields.into_iter().chain([11, 41].map(echoed)), text);
        }
        let exec_id = format!("R{}", self.own_reports.fetch_add(1, Relaxed));
        let is_fix42 = self.members[member].0.version == Version::Fix42;
        let fields = [(37, "NONE"), (150, "8"), (39, "8"), (151, "0"), (14, "0"), (6, "0")];
        let own = [(17, Some(exec_id)), (20, is_fix42.then(|| "0".to_owned()))];
        let fields = fields.map(fixed).into_iter().chain(own).chain([11, 55, 54, 38].map(echoed));
        self.reply(member, "8", fields, text)
    }

    fn reply(
        &self,
        member: usize,
        msg_type: &str,
        fields: impl IntoIterator<Item = (i32, Option<String>)>,
        text: &str,
    ) -> Sent {
        let mut reply = Message::new();
        reply.with_header_mut(|header| header.set_field(35, msg_type))?;
        for (tag, value) in fields {
            if let Some(value) = value {
                reply.set_field(tag, value)?;
            }
        }
        reply.set_field(58, text)?;
        send_to_target(reply, &self.members[member].1)
    }
}

impl ApplicationCallback for Relay {
    fn on_logon(&self, session: &SessionId) {
        if self.member_on(session).is_none() {
            self.venue_is_up.store(true, Relaxed);
        }
    }

    fn on_logout(&self, session: &SessionId) {
        if self.member_on(session).is_none() {
            self.venue_is_up.store(false, Relaxed);
        }
    }

    fn on_msg_from_admin(
        &self,
        message: &Message,
        session: &SessionId,
    ) -> Result<(), MsgFromAdminError> {
        let member = self.member_on(session).filter(|_| header_field(message, 35) == "A");
        let shown = message.get_field(554).or_else(|| message.get_field(96));
        match member.map(|member| &self.members[member].0.credential) {
            None | Some(Credential::None) => Ok(()),
            Some(Credential::Password(secret)) if shown.as_deref() == Some(secret.reveal()) => {
                Ok(())
            }
            Some(_) => Err(MsgFromAdminError::RejectLogon),
        }
    }

    fn on_msg_from_app(
        &self,
        message: &Message,
        session: &SessionId,
    ) -> Result<(), MsgFromAppError> {
        let sent = match self.member_on(session).map(|member| (member, self.admit(member, message)))
        {
            None => self.forward_report(message),
            Some((member, Ok(mapped))) => self.forward(member, message, mapped),
            Some((_, Err(Refusal::Fault(fault)))) => return Err(fault),
            Some((member, Err(Refusal::Rule(code, text)))) => {
                self.reject_by_rule(member, message, code, &text)
            }
            Some((member, Err(Refusal::Business(reason, text)))) => {
                self.reject_business(member, message, reason, text)
            }
        };
        if let Err(error) = sent {
            eprintln!("cannot send: {error}");
        }
        Ok(())
    }
}

fn header_field(message: &Message, tag: i32) -> String {
    message.with_header(|header| header.get_field(tag)).unwrap_or_default()
}
