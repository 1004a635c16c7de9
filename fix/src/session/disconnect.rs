use crate::{Fault, Garbled, MAX_MESSAGE_BYTES, SeqNum};

/// Why a session ended its connection.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Disconnect {
    /// Both sides sent a Logout. This is the text of the first.
    #[error("logged out{}{}", if .0.is_empty() { "" } else { ": " }, .0)]
    LoggedOut(String),
    /// We sent a Logout with this text, and had no answer or waited for none.
    #[error("{0}")]
    Dismissed(String),
    /// The peer answered our Logon with a Logout, with this text.
    #[error("the peer refused the logon: {0}")]
    LogonRefused(String),
    /// The first message was not a Logon.
    #[error("the first message was not a Logon")]
    NotLogon,
    /// The first bytes were not a FIX message.
    #[error("the Logon was garbled: {0}")]
    GarbledLogon(Garbled),
    /// The Logon had a bad field.
    #[error("the Logon was invalid: {0}")]
    InvalidLogon(Fault),
    /// No Logon came in time.
    #[error("no Logon came in time")]
    LogonTimeout,
    /// The peer sent nothing, even after a TestRequest.
    #[error("no answer to a TestRequest")]
    HeartbeatTimeout,
    /// The peer did not resend from this number.
    #[error("the gap at MsgSeqNum {0} was not filled in time")]
    GapNotFilled(SeqNum),
    /// The peer did not read what was sent to it.
    #[error("the peer stopped reading, or reads too slowly")]
    SlowReader,
    /// The stream could not be framed.
    #[error("BodyLength(9) is not a number, or the message is over {MAX_MESSAGE_BYTES} bytes")]
    Unreadable,
}
