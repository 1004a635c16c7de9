//! QuickFIX's callbacks, which keep all that a session sees.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
};

use quickfix::{
    ApplicationCallback, FieldMap, LogCallback, Message, MsgFromAdminError, MsgFromAppError,
    SessionId,
};

use super::Fields;

#[derive(Default)]
pub struct Recorder {
    /// Added to each Logon.
    pub logon_fields: RefCell<Vec<(i32, String)>>,
    /// Makes QuickFIX reject the next application message.
    pub refusal: Cell<Option<MsgFromAppError>>,
    /// The application messages and Rejects that passed validation, and are still unread.
    pub(super) inbox: RefCell<VecDeque<Fields>>,
    /// The session messages that passed it.
    pub(super) session_messages: RefCell<Vec<Fields>>,
    /// The Rejects and BusinessMessageRejects sent, less those that the test asked for.
    pub(super) unasked_rejects: Cell<i32>,
    pub(super) transcript: RefCell<Vec<String>>,
}

fn fields_of(message: &Message) -> Fields {
    Fields::new(&message.to_fix_string().unwrap())
}

impl ApplicationCallback for Recorder {
    fn on_msg_to_admin(&self, message: &mut Message, _: &SessionId) {
        if fields_of(message).matches("35=A") {
            for (tag, value) in self.logon_fields.borrow().iter() {
                message.set_field(*tag, value.as_str()).unwrap();
            }
        }
    }

    fn on_msg_from_admin(&self, message: &Message, _: &SessionId) -> Result<(), MsgFromAdminError> {
        match fields_of(message) {
            reject if reject.matches("35=3") => self.inbox.borrow_mut().push_back(reject),
            other => self.session_messages.borrow_mut().push(other),
        }
        Ok(())
    }

    fn on_msg_from_app(&self, message: &Message, _: &SessionId) -> Result<(), MsgFromAppError> {
        self.inbox.borrow_mut().push_back(fields_of(message));
        let Some(refusal) = self.refusal.take() else { return Ok(()) };
        self.unasked_rejects.update(|count| count - 1);
        Err(refusal)
    }
}

impl LogCallback for Recorder {
    fn on_incoming(&self, _: Option<&SessionId>, message: &str) {
        self.transcript.borrow_mut().push(format!("in  {}", Fields::new(message)));
    }

    fn on_outgoing(&self, _: Option<&SessionId>, message: &str) {
        let message = Fields::new(message);
        if matches!(message.get(35), Some("3" | "j")) {
            self.unasked_rejects.update(|count| count + 1);
        }
        self.transcript.borrow_mut().push(format!("out {message}"));
    }

    fn on_event(&self, _: Option<&SessionId>, event: &str) {
        self.transcript.borrow_mut().push(format!("    {event}"));
    }
}
