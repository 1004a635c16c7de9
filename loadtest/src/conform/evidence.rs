//! Why a scenario did not pass, and the messages that show it.

use std::fmt;

use serde::Serialize;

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
