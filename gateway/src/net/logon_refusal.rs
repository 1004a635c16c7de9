//! The answer to a Logon that is refused before it reaches its FIX session.

use varco_fix::{Message, SeqNum, Timestamp, Version, msg_type, tag};

/// A Logout that belongs to no session: it says why, and uses up no sequence number.
pub(super) struct LogonRefusal<'a> {
    pub(super) version: Version,
    pub(super) sender_comp_id: &'a str,
    pub(super) target_comp_id: &'a str,
    pub(super) reason: &'a str,
}

impl LogonRefusal<'_> {
    /// Empty unless `logon` starts its sequence numbers afresh. In the middle of a session,
    /// QuickFIX would count this Logout, and then skip the report that has the same number.
    pub(super) fn encode(&self, logon: &Message, now: Timestamp) -> Vec<u8> {
        let mut logout = Vec::new();
        if logon.seq_num() != Some(SeqNum::FIRST) && !logon.flag(tag::RESET_SEQ_NUM_FLAG) {
            return logout;
        }
        varco_fix::encode(&mut logout, self.version, msg_type::LOGOUT, |w| {
            w.field(tag::MSG_SEQ_NUM, SeqNum::FIRST);
            w.field(tag::SENDER_COMP_ID, self.sender_comp_id);
            w.field(tag::TARGET_COMP_ID, self.target_comp_id);
            w.field(tag::SENDING_TIME, now);
            w.text(tag::TEXT, format_args!("Logon refused: {}", self.reason));
        });
        logout
    }
}
