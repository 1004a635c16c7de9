//! What other threads send to the reactor, received without an async runtime.

use std::{
    future::pending,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, Wake, Waker},
};

use futures_util::{Stream, stream};
use tokio::sync::{mpsc::Receiver, watch};

use crate::{
    channels::{Acknowledgement, Control, Inbox, Job},
    net::new_connection::NewConnection,
};

pub(super) enum Message {
    Control(Control),
    Connection(NewConnection),
    Job(Job),
    Acknowledgement(Acknowledgement),
    /// This is no longer the cluster's active gateway.
    TermEnded,
}

pub(super) struct Receivers<'a> {
    pub(super) inbox: &'a mut Inbox,
    pub(super) new_connections: Receiver<NewConnection>,
    /// Present in a cluster.
    pub(super) acknowledgements: Option<watch::Receiver<Acknowledgement>>,
}

pub(super) struct Channels<'a> {
    messages: Pin<Box<dyn Stream<Item = Message> + 'a>>,
    signal: Arc<Signal>,
    waker: Waker,
}

/// Tells the reactor that there may be a message, and wakes it if it sleeps.
struct Signal {
    is_raised: AtomicBool,
    /// Absent if the reactor never sleeps.
    poll_waker: Option<mio::Waker>,
}

impl<'a> Channels<'a> {
    pub(super) fn new(receivers: Receivers<'a>, poll_waker: Option<mio::Waker>) -> Self {
        let messages = stream::unfold(receivers, |mut receivers| async {
            Some((receivers.next().await, receivers))
        });
        let signal = Arc::new(Signal { is_raised: AtomicBool::new(true), poll_waker });
        Self { messages: Box::pin(messages), waker: signal.clone().into(), signal }
    }

    pub(super) fn may_have_message(&self) -> bool {
        self.signal.is_raised.load(Ordering::Relaxed)
    }

    pub(super) fn try_next(&mut self) -> Option<Message> {
        // Lowered first, so that a message sent during the poll raises it again.
        self.signal.is_raised.swap(false, Ordering::AcqRel);
        let Poll::Ready(message) =
            self.messages.as_mut().poll_next(&mut Context::from_waker(&self.waker))
        else {
            return None;
        };
        // The channels signal again only after a poll that finds them all empty.
        self.signal.is_raised.store(true, Ordering::Relaxed);
        message
    }
}

impl Receivers<'_> {
    async fn next(&mut self) -> Message {
        tokio::select! {
            biased;
            Some(control) = self.inbox.control.recv() => Message::Control(control),
            Some(connection) = self.new_connections.recv() => Message::Connection(connection),
            Some(job) = self.inbox.jobs.recv() => Message::Job(job),
            message = next_from_cluster(&mut self.acknowledgements) => message,
        }
    }
}

/// Outside a cluster it never returns.
async fn next_from_cluster(
    acknowledgements: &mut Option<watch::Receiver<Acknowledgement>>,
) -> Message {
    let Some(acknowledgements) = acknowledgements else { return pending().await };
    match acknowledgements.changed().await {
        Ok(()) => Message::Acknowledgement(*acknowledgements.borrow_and_update()),
        Err(_) => Message::TermEnded,
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        let was_raised = self.is_raised.swap(true, Ordering::AcqRel);
        if !was_raised && let Some(poll_waker) = &self.poll_waker {
            // At worst the reactor sleeps until its next deadline.
            let _ = poll_waker.wake();
        }
    }
}
