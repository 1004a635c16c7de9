//! Why a scenario did not pass, and the messages that show it.

use std::fmt;

use serde::Serialize;
use varco_fix::{Disconnect, msg_type};

use super::{
    exchange::Exchange,
    member::{Member, REPLY_TIMEOUT},
};
use crate::{ClientError, Received, reply::Reply};

/// How many of the latest messages a finding shows, if it is about no one request.
const RECENT_SHOWN: usize = 3;

/// A message that was sent or received.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct WireMessage {
    /// Milliseconds since its CompID's first request.
    pub ms: f64,
    /// The member.
    pub comp_id: String,
    /// Whether the member sent it.
    pub sent: bool,
    /// Which of the member's requests it is, or answers, from 1.
    pub number: Option<usize>,
    /// Its fields, with `|` between them. It holds no control characters.
    pub text: String,
}

impl fmt::Display for WireMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ms, comp_id, sent, number, text } = self;
        let number = number.map(|number| format!("#{number}")).unwrap_or_default();
        write!(f, "{ms:7.1} ms {number:>5} {comp_id} {} {text}", if *sent { "->" } else { "<-" })
    }
}

#[derive(Debug)]
pub(super) struct Finding {
    pub(super) text: String,
    pub(super) messages: Vec<WireMessage>,
}

impl From<&str> for Finding {
    fn from(text: &str) -> Self {
        Self { text: text.to_owned(), messages: Vec::new() }
    }
}

#[derive(Debug)]
pub(super) enum ScenarioError {
    /// The gateway broke the rule, whatever the delays.
    Failed(Finding),
    /// The delays were too long to tell.
    Inconclusive(Finding),
    /// The rule does not apply to this gateway.
    Skipped(Finding),
    /// This request was answered late, though the window had room. Once, that may be the network.
    Held(usize, Finding),
    /// The gateway ended the session. `logout` is its text, if it sent a Logout.
    Ended { logout: Option<String>, finding: Finding },
}

impl ScenarioError {
    pub(super) fn finding(&self) -> &Finding {
        match self {
            Self::Failed(finding)
            | Self::Inconclusive(finding)
            | Self::Skipped(finding)
            | Self::Held(_, finding)
            | Self::Ended { finding, .. } => finding,
        }
    }
}

impl Member<'_> {
    /// `text`, with these requests and their replies.
    pub(super) fn finding(&self, text: String, cited: impl IntoIterator<Item = usize>) -> Finding {
        let mut messages = Vec::new();
        for index in cited {
            let Exchange { request, reply, .. } = &self.exchanges[index];
            messages.push(self.wire_message(request, true, Some(index)));
            messages.extend(reply.iter().map(|reply| self.wire_message(reply, false, Some(index))));
        }
        Finding { text, messages }
    }

    /// `text`, with a request, by default the last, and the latest messages that came.
    pub(super) fn latest(&self, text: String, request: Option<usize>) -> Finding {
        let index = request.or(self.exchanges.len().checked_sub(1));
        let request = index.map(|at| self.wire_message(&self.exchanges[at].request, true, index));
        let recent = &self.received[self.received.len().saturating_sub(RECENT_SHOWN)..];
        let recent = recent.iter().map(|m| self.wire_message(m, false, self.request_of(m)));
        let mut messages: Vec<WireMessage> = request.into_iter().chain(recent).collect();
        messages.sort_by(|a, b| a.ms.total_cmp(&b.ms));
        Finding { text, messages }
    }

    pub(super) fn missing(&self, what: &str, request: Option<usize>) -> ScenarioError {
        let text = format!("{} had no {what} in {} s", self.comp_id, REPLY_TIMEOUT.as_secs());
        ScenarioError::Failed(self.latest(text, request))
    }

    pub(super) fn lost(&mut self, error: ClientError) -> ScenarioError {
        let finding = self.latest(format!("{} lost its session: {error}", self.comp_id), None);
        let logout = match error {
            ClientError::Ended(Disconnect::LoggedOut(text)) => Some(text),
            _ => None,
        };
        ScenarioError::Ended { logout, finding: self.with_logout(finding) }
    }

    /// Adds the gateway's Logout, or the Reject of our Logon, if that is the last that it sent.
    pub(super) fn with_logout(&mut self, mut finding: Finding) -> Finding {
        let last = self.client.session_messages().pop_back();
        let logout = last.filter(|last| last.is(msg_type::LOGOUT) || last.is(msg_type::REJECT));
        finding.messages.extend(logout.map(|logout| self.wire_message(&logout, false, None)));
        finding
    }

    pub(super) fn wire_message(
        &self,
        message: &Received,
        sent: bool,
        index: Option<usize>,
    ) -> WireMessage {
        let start = self.exchanges.first().map_or(message.at, Exchange::sent);
        WireMessage {
            ms: message.at.saturating_duration_since(start).as_micros() as f64 / 1e3,
            comp_id: self.comp_id.to_owned(),
            sent,
            number: index.map(|index| index + 1),
            text: message.line(),
        }
    }
}
