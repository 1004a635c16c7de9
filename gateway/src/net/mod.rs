//! The FIX connections: sockets, TLS and the clock around the engine.
//!
//! The [`Acceptor`] takes members' connections and an [`Initiator`] makes each upstream's, on a
//! thread that they share. They pass each one, when it is ready, to the [`Reactor`] on the
//! engine's thread.

mod acceptor;
mod clock;
mod initiator;
mod logon_refusal;
mod new_connection;
mod reactor;
mod transport;

pub(crate) use self::{
    acceptor::Acceptor,
    clock::Clock,
    initiator::Initiator,
    new_connection::NewConnection,
    reactor::{Exit, Reactor, run},
};
