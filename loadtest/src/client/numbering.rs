//! How a member's session starts its sequence numbers, and where it leaves them.

use varco_fix::{Disconnect, MemoryStore, Message, SeqNum, Session, msg_type, tag};

use super::ClientError;
use crate::{Login, SequenceNumbers};

#[derive(Default)]
pub(super) struct Numbering {
    saved: SequenceNumbers,
    /// Whether it goes on from earlier numbers, which the peer may not share.
    pub(super) resumes: bool,
    /// Until it does, nothing is saved: a refused Logon must not undo what is stored.
    pub(super) knows_peer_number: bool,
}

impl Numbering {
    /// Resets a new `session`, or gives it the login's numbers.
    pub(super) fn start(login: &Login, session: &mut Session, store: &mut MemoryStore) -> Self {
        let (saved, resumes) = (login.sequence_numbers.clone(), !login.resets);
        let (next_out, next_in) = saved.get();
        if resumes {
            session.resume(next_in.unwrap_or(SeqNum::FIRST), next_out, next_out);
        } else {
            session.reset(store);
        }
        Self { saved, resumes, knows_peer_number: resumes && next_in.is_some() }
    }

    /// If the peer refused a resumed Logon with "MsgSeqNum too low, expecting N", as most engines
    /// word it, makes N the next number and returns true.
    pub(super) fn take_expected_number(&self, session: &mut Session, error: &ClientError) -> bool {
        let ClientError::Ended(Disconnect::LogonRefused(text)) = error else { return false };
        let expected =
            expected_number(text).filter(|&seq| self.resumes && seq >= session.next_out());
        expected.inspect(|&seq| session.resume(session.next_in(), seq, seq)).is_some()
    }

    /// Goes on from the number of the peer's Logon, if it has begun a new day, or if no earlier
    /// number is known. A tool has no use for the whole day's reports.
    pub(super) fn adopt_peer_number(&self, session: &mut Session, logon: &Message<'_>) {
        let is_plain = logon.msg_type() == msg_type::LOGON && !logon.flag(tag::RESET_SEQ_NUM_FLAG);
        if let Some(seq) =
            logon.seq_num().filter(|seq| is_plain && (1..1 << 63).contains(&seq.get()))
            && (!self.knows_peer_number || seq < session.next_in())
        {
            session.resume(seq, session.next_out(), session.next_out());
        }
    }

    pub(super) fn save(&self, session: &Session) {
        if self.knows_peer_number {
            self.saved.set(session.next_out(), session.next_in());
        }
    }
}

fn expected_number(refusal: &str) -> Option<SeqNum> {
    let text = refusal.to_ascii_lowercase();
    let (_, after) = text.split_once("expect").filter(|_| text.contains("too low"))?;
    let digits = after.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?;
    Some(SeqNum::new(digits.parse::<u32>().ok()?.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_taken_only_from_a_refusal_for_one_that_is_too_low() {
        for (text, number) in [
            ("MsgSeqNum too low, expecting 57 but received 1", Some(57)),
            ("Sequence number too low. Received [1], Expected [57]", Some(57)),
            ("MsgSeqNum too low", None),
            ("Expected a HeartBtInt of 30", None),
            ("too low, expecting 99999999999999999999", None),
        ] {
            assert_eq!(expected_number(text), number.map(SeqNum::new), "{text}");
        }
    }
}
