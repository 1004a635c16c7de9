//! The FIX connections: sockets, TLS and the clock around the engine.
//!
//! The [`Acceptor`] takes members' connections and an [`Initiator`] makes each upstream's, on a
//! thread that they share. They pass each one, when it is ready, to the [`Reactor`] on the
//! engine's thread, which passes it back to the [`Closer`] when its session has ended.

mod acceptor;
mod async_transport;
mod clock;
mod closer;
mod initiator;
mod logon_refusal;
mod new_connection;
mod reactor;
mod retry;
mod transport;
mod warm_up;

pub(crate) use self::{
    acceptor::Acceptor,
    clock::Clock,
    closer::Closer,
    initiator::Initiator,
    new_connection::NewConnection,
    reactor::{Exit, Reactor},
};
