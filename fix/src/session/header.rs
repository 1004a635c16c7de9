//! The checks that every message passes before it is acted on.

use std::time::Duration;

use super::{Session, logon::APPL_VER_ID};
use crate::{Fault, Message, Now, RejectReason, SeqNum, Timestamp, Version, msg_type, tag};

/// How far a peer's SendingTime may lie from our clock.
const MAX_CLOCK_SKEW: Duration = Duration::from_secs(120);

impl Session {
    /// Whether it is the next application message, and plainly passes every check below. Nearly
    /// all messages do, and they then skip the work of finding out what is wrong.
    #[inline(always)]
    pub(super) fn is_plainly_next(&mut self, message: &Message, now: Now) -> bool {
        let once = |tag| message.optional(tag).ok().flatten();
        let is = |tag, name: &str| once(tag).is_some_and(|given| is_same(given, name));
        let is_application = |kind: &[u8]| match kind {
            [letter] => letter.is_ascii_alphanumeric() && !msg_type::is_session(kind),
            _ => false,
        };
        let is_plain = self.is_active()
            && self.config.dictionary.is_none()
            && message.index.fault.is_none()
            && !message.has_any(&[tag::POSS_DUP_FLAG, tag::POSS_RESEND])
            && message.get(tag::APPL_VER_ID).is_none_or(|id| id == APPL_VER_ID)
            && once(tag::MSG_TYPE).is_some_and(is_application)
            && once(tag::MSG_SEQ_NUM).and_then(SeqNum::parse) == Some(self.next_in)
            && self.has_our_version(message)
            && is(tag::SENDER_COMP_ID, &self.config.target_comp_id)
            && is(tag::TARGET_COMP_ID, &self.config.sender_comp_id);
        let Some(text) = once(tag::SENDING_TIME) else { return false };
        is_plain
            && self
                .last_sending_time
                .read(text)
                .is_some_and(|sent| self.config.lenient || is_accurate(sent, now))
    }

    #[inline]
    pub(super) fn has_our_version(&self, message: &Message) -> bool {
        message
            .get(tag::BEGIN_STRING)
            .is_some_and(|given| is_same(given, self.version().begin_string()))
    }

    /// The faults that end a session: a wrong CompID, or an inaccurate SendingTime.
    /// A field that is missing or empty is for [`Session::check_fields`] to find.
    pub(super) fn check_origin(&self, message: &Message, now: Now) -> Result<(), Fault> {
        let differs = |tag, comp_id: &str| {
            message.get(tag).is_some_and(|given| !is_same(given, comp_id) && !given.is_empty())
        };
        if differs(tag::SENDER_COMP_ID, &self.config.target_comp_id)
            || differs(tag::TARGET_COMP_ID, &self.config.sender_comp_id)
        {
            return Err(RejectReason::CompIdProblem.into());
        }
        // A venue with a backlog sends old messages that are still valid. A wrong clock is caught
        // at the Logon.
        if self.config.lenient && message.msg_type() != msg_type::LOGON {
            return Ok(());
        }
        let Ok(sent) = message.timestamp(tag::SENDING_TIME) else { return Ok(()) };
        let inaccurate = Fault::from(RejectReason::SendingTimeAccuracyProblem);
        if !is_accurate(sent, now) {
            return Err(inaccurate.because("it is more than 120 s from our UTC clock"));
        }
        let resent = message.flag(tag::POSS_DUP_FLAG);
        if resent && message.timestamp(tag::ORIG_SENDING_TIME).is_ok_and(|first| first > sent) {
            return Err(inaccurate.because("OrigSendingTime(122) is later"));
        }
        Ok(())
    }

    /// The faults for which a message is rejected, while the session goes on.
    pub(super) fn check_fields(&self, message: &Message) -> Result<(), Fault> {
        if let Some(fault) = message.fault() {
            return Err(fault);
        }
        if !message.msg_type().iter().all(u8::is_ascii_alphanumeric) {
            return Err(RejectReason::InvalidMsgType.into());
        }
        if let Some(dictionary) = &self.config.dictionary {
            dictionary.validate(message)?;
            // A gap fill has no original, and one that is refused leaves the gap open.
            if message.flag(tag::POSS_DUP_FLAG) && message.msg_type() != msg_type::SEQUENCE_RESET {
                message.required(tag::ORIG_SENDING_TIME)?;
            }
        }
        for tag in [tag::MSG_TYPE, tag::MSG_SEQ_NUM, tag::SENDER_COMP_ID, tag::TARGET_COMP_ID] {
            message.required(tag)?;
        }
        message.timestamp(tag::SENDING_TIME)?;
        for tag in [tag::POSS_DUP_FLAG, tag::POSS_RESEND] {
            if !matches!(message.optional(tag)?, None | Some(b"Y" | b"N")) {
                return Err(RejectReason::IncorrectDataFormat.at(tag));
            }
        }
        let foreign = message.get(tag::APPL_VER_ID).is_some_and(|id| id != APPL_VER_ID);
        if foreign && self.version() == Version::Fix50Sp2 {
            return Err(RejectReason::UnsupportedApplicationVersion.at(tag::APPL_VER_ID));
        }
        Ok(())
    }
}

fn is_accurate(sent: Timestamp, now: Now) -> bool {
    sent.nanos().abs_diff(now.utc.nanos()) <= MAX_CLOCK_SKEW.as_nanos() as u64
}

/// As `==`, with no call to `memcmp` for the lengths that most names have: their first and last
/// few bytes cover them.
#[inline]
fn is_same(given: &[u8], name: &str) -> bool {
    fn have_same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        a.first_chunk::<N>() == b.first_chunk() && a.last_chunk::<N>() == b.last_chunk()
    }
    match given.len() {
        length if length != name.len() => false,
        4..=8 => have_same_ends::<4>(given, name.as_bytes()),
        9..=16 => have_same_ends::<8>(given, name.as_bytes()),
        _ => given == name.as_bytes(),
    }
}

#[cfg(test)]
mod tests {
    use super::is_same;

    #[test]
    fn names_of_any_length_differ_if_any_byte_does() {
        for length in 1..20 {
            let name = "A".repeat(length);
            assert!(is_same(name.as_bytes(), &name) && !is_same(&name.as_bytes()[1..], &name));
            for place in 0..length {
                let mut other = name.clone().into_bytes();
                other[place] = b'B';
                assert!(!is_same(&other, &name), "byte {place} of {length}");
            }
        }
    }
}
