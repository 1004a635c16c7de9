//! FIX on bytes: framing, fields, dictionaries and the session state machine.
//!
//! Nothing here touches a socket, a file or the clock. A [`Session`] takes bytes and [`Now`],
//! and gives bytes, [`Event`]s and its next deadline. The `echo_acceptor` example is a whole
//! server built on it.

mod dictionary;
mod fault;
mod frame;
mod meaning;
mod message;
pub mod msg_type;
mod parser;
mod seq_num;
mod session;
pub mod tag;
mod time;
mod version;
mod writer;

pub use dictionary::{Dictionary, DictionaryError};
pub use fault::{Fault, RejectReason};
pub use frame::{Frame, Garbled, MAX_MESSAGE_BYTES, frame, has_right_checksum};
pub use meaning::meaning;
pub use message::{Field, Message, Printable};
pub use parser::{MAX_FIELDS, Parser};
pub use seq_num::SeqNum;
pub use session::{
    Disconnect, Event, MemoryStore, Role, Session, SessionConfig, Store, logon_password,
};
pub use tag::Tag;
pub use time::{Moment, Now, Precision, Timestamp};
pub use version::{UnknownVersion, Version};
pub use writer::{Value, Writer, encode};
