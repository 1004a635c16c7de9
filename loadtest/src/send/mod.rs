//! Logs on, sends one message that a user has typed, and gathers the replies.

mod draft;
#[cfg(test)]
mod tests;
mod transcript;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use varco_fix::{SeqNum, Version, msg_type, tag};

pub use self::{
    draft::{Draft, DraftError},
    transcript::{NamedField, NamedMessage, Transcript},
};
use crate::{
    Client, ClientError, Gateway, Login, LogonError, Received, TagValue,
    client::{Network, Tcp},
    extra_fields::write_fields,
    reply::{Reply, exec_type},
    request::ClOrdIds,
};

/// How long the first final reply may take.
const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// Session messages are looked at this often.
const POLL: Duration = Duration::from_millis(20);
/// Later replies are shown as they come, but not kept.
const MAX_REPLIES: usize = 10_000;
/// News and TradingSessionStatus, which many gateways send after a Logon.
const BROADCASTS: [&[u8]; 2] = [b"B", b"h"];
/// The types that get a ClOrdID(11) and a TransactTime(60), if they lack them.
const ORDER_TYPES: [&[u8]; 5] = [
    msg_type::NEW_ORDER_SINGLE,
    msg_type::NEW_ORDER_MULTILEG,
    msg_type::ORDER_CANCEL_REQUEST,
    msg_type::ORDER_CANCEL_REPLACE_REQUEST,
    msg_type::ORDER_MASS_CANCEL_REQUEST,
];

/// Sends `draft`, and stays logged on for `wait` after its reply. `show` is given each message as
/// it goes or comes.
pub fn run(
    gateway: &Gateway,
    login: &Login,
    draft: &Draft,
    wait: Duration,
    show: &mut dyn FnMut(&NamedMessage),
) -> Result<Transcript, LogonError> {
    run_over(Arc::new(Tcp::to(gateway)), gateway, login, draft, wait, show)
}

fn run_over(
    network: Arc<dyn Network>,
    gateway: &Gateway,
    login: &Login,
    draft: &Draft,
    wait: Duration,
    show: &mut dyn FnMut(&NamedMessage),
) -> Result<Transcript, LogonError> {
    let mut client = Client::of(network.clone(), gateway, login);
    client.log_on().map_err(|error| LogonError::new(gateway, &login.comp_id, error))?;
    client.session_messages().clear();
    let (seq, request) = send(&mut client, gateway, login, draft);
    let sent = NamedMessage::of(&request, None);
    show(&sent);
    let transcript = Transcript { sent, replies: Vec::new(), failure: None };
    let mut listener = Listener { seq, request, answered_at: None, transcript, show };
    match listener.listen(&mut client, &*network, wait) {
        // The message has been answered, so a poor Logout changes nothing.
        Ok(()) => _ = client.log_out(),
        Err(error) => listener.fail(format!("the session ended: {error}")),
    }
    // Reports that came with the Logout have been acknowledged, so they must be shown.
    client.take_unread().for_each(|message| listener.note(&message));
    Ok(listener.transcript)
}

/// Adds what the draft lacks. What it has is sent as typed.
fn send(
    client: &mut Client,
    gateway: &Gateway,
    login: &Login,
    draft: &Draft,
) -> (SeqNum, Received) {
    let msg_type = draft.msg_type.as_bytes();
    let lacks = |tag| draft.get(tag).is_none();
    let extra = gateway.extra_fields.of(msg_type).iter().filter(|field| lacks(field.tag));
    let fields: Vec<TagValue> = draft.fields.iter().chain(extra).cloned().collect();
    let supplies = |tag| ORDER_TYPES.contains(&msg_type) && fields.iter().all(|f| f.tag != tag);
    let needs_handl_inst = draft.is_worded
        && gateway.version == Version::Fix42
        && msg_type == msg_type::NEW_ORDER_SINGLE;
    let now = client.timestamp().with_precision(gateway.precision);
    let cl_ord_id = ClOrdIds::fresh().format(1);
    client.send_and_copy(msg_type, |w| {
        write_fields(w, &fields, |tag| tag::is_header(tag) && !login.has_header_field(tag));
        w.optional(tag::CL_ORD_ID, supplies(tag::CL_ORD_ID).then_some(cl_ord_id.as_str()))
            .optional(
                tag::HANDL_INST,
                (needs_handl_inst && supplies(tag::HANDL_INST)).then_some(b'1'),
            )
            .optional(tag::TRANSACT_TIME, supplies(tag::TRANSACT_TIME).then_some(now));
        write_fields(w, &fields, |tag| !tag::is_header(tag));
    })
}

struct Listener<'a> {
    seq: SeqNum,
    request: Received,
    answered_at: Option<Instant>,
    transcript: Transcript,
    show: &'a mut dyn FnMut(&NamedMessage),
}

impl Listener<'_> {
    fn listen(
        &mut self,
        client: &mut Client,
        network: &dyn Network,
        wait: Duration,
    ) -> Result<(), ClientError> {
        // Of the session's messages, only a TestRequest is sure to be answered.
        let msg_type = self.transcript.sent.msg_type.as_bytes();
        if msg_type::is_session(msg_type) && msg_type != msg_type::TEST_REQUEST {
            self.answered_at = Some(self.request.at);
        }
        while network.now()
            < self.answered_at.map_or(self.request.at + REPLY_TIMEOUT, |at| at + wait)
        {
            let received = client.receive(POLL);
            let is_news =
                |m: &Received| !m.is(msg_type::HEARTBEAT) || m.get(tag::TEST_REQ_ID).is_some();
            let mut messages: Vec<Received> =
                client.session_messages().drain(..).filter(is_news).collect();
            let result = received.map(|message| messages.extend(message));
            messages.extend(client.take_unread());
            messages.sort_by_key(|m| {
                (m.at, m.get(tag::MSG_SEQ_NUM).and_then(|seq| seq.parse::<u64>().ok()))
            });
            messages.iter().for_each(|message| self.note(message));
            result?;
        }
        if self.answered_at.is_none() {
            self.fail(format!("no final reply came in {} s", REPLY_TIMEOUT.as_secs()));
        }
        Ok(())
    }

    fn note(&mut self, message: &Received) {
        let named = NamedMessage::of(message, Some(self.request.at));
        (self.show)(&named);
        if self.transcript.replies.len() < MAX_REPLIES {
            self.transcript.replies.push(named);
        }
        if self.is_answered_by(message) && !message.is_pending() {
            self.answered_at.get_or_insert(message.at);
            if message.is_refusal() {
                self.fail(format!("refused: {}", message.text()));
            }
        }
    }

    /// A gateway also sends reports on other orders, and some from before this session.
    fn is_answered_by(&self, message: &Received) -> bool {
        let is_resent =
            [tag::POSS_DUP_FLAG, tag::POSS_RESEND].map(|tag| message.get(tag)).contains(&Some("Y"));
        let [ours, original] =
            [tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID].map(|tag| self.request.field(tag));
        if message.ref_seq_num() == Some(self.seq) && !is_resent {
            true
        } else if self.request.is(msg_type::TEST_REQUEST) {
            message.is(msg_type::HEARTBEAT)
        } else if let Some(id) = message.cl_ord_id().filter(|_| ours.is_some()) {
            // Some gateways confirm a cancel under the order's own ClOrdID.
            Some(id) == ours || (Some(id) == original && message.reports(exec_type::CANCELED))
        } else if ours.is_some() {
            message.is_refusal() && message.ref_seq_num().is_none() && !is_resent
        } else {
            let msg_type = message.field(tag::MSG_TYPE).unwrap_or_default();
            !is_resent && !msg_type::is_session(msg_type) && !BROADCASTS.contains(&msg_type)
        }
    }

    fn fail(&mut self, why: String) {
        self.transcript.failure.get_or_insert(why);
    }
}
