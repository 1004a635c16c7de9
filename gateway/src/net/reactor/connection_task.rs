//! One connection's task on the engine's thread.

use std::{cell::RefCell, future::poll_fn, rc::Rc, time::Duration};

use tokio::{task::yield_now, time::sleep};
use varco_fix::{Frame, Parser, frame};

use super::{Reactor, input::Pause};
use crate::{
    engine::{Engine, SessionId},
    net::{
        logon_refusal::LogonRefusal,
        new_connection::{NewConnection, Origin, Outcome},
    },
};

/// A new connection waits for a condition through this many checks: half a second in all.
const MAX_CHECKS: u32 = 50;
const CHECK_INTERVAL: Duration = Duration::from_millis(10);

pub(super) async fn run(reactor: Rc<RefCell<Reactor>>, connection: NewConnection) {
    let NewConnection { session: id, transport, mut unread, peer, origin } = connection;
    let Ok(transport) = transport.attach() else { return };
    let is_member = matches!(origin, Origin::Acceptor);
    if is_member {
        // The built-in simulator is about to log on, and a first order should not find it absent.
        wait_briefly_until(&reactor, |engine| !engine.awaits_simulator()).await;
    }
    // A member that reconnects at once can be here before its old connection is read to the end.
    wait_briefly_until(&reactor, |engine| !engine.session(id).is_connected()).await;
    if reactor.borrow().engine().session(id).is_connected() {
        let engine = &mut reactor.borrow_mut().node.engine;
        engine.warn(id, format_args!("already logged on: closing the connection from {peer}"));
        return;
    }
    let refusal = reactor.borrow().engine().refusal_to_connect(id);
    if let Some(reason) = refusal {
        let mut logout = Vec::new();
        if is_member {
            logout = refuse_logon(&mut reactor.borrow_mut(), id, &unread, reason);
        }
        transport.close(&logout).await;
        return;
    }

    tracing::debug!("{peer} is connected");
    reactor.borrow_mut().add_connection(id, transport, &mut unread);
    let close_reason = loop {
        match poll_fn(|cx| reactor.borrow_mut().poll_connection(id, &mut unread, cx)).await {
            Ok(Pause::Yield) => yield_now().await,
            Ok(Pause::Sleep(duration)) => sleep(duration).await,
            Err(reason) => break reason,
        }
    };

    let Some(closing) = reactor.borrow_mut().remove_connection(id, &close_reason) else { return };
    if let Origin::Initiator(on_end) = origin {
        let outcome =
            if closing.had_logged_on { Outcome::LoggedOn } else { Outcome::NeverLoggedOn };
        // The initiator is gone only if the gateway is stopping.
        let _ = on_end.send(outcome);
    }
    closing.transport.close(&closing.final_output).await;
}

async fn wait_briefly_until(reactor: &RefCell<Reactor>, condition: impl Fn(&Engine) -> bool) {
    for _ in 0..MAX_CHECKS {
        if condition(reactor.borrow().engine()) {
            return;
        }
        sleep(CHECK_INTERVAL).await;
    }
}

/// Logs the refusal, and returns the answer to the Logon at the start of `unread`.
fn refuse_logon(reactor: &mut Reactor, member: SessionId, unread: &[u8], reason: &str) -> Vec<u8> {
    reactor.node.engine.warn(member, format_args!("logon refused: {reason}"));
    let Frame::Whole(length) = frame(unread) else { return Vec::new() };
    let config = reactor.engine().session(member).config();
    let refusal = LogonRefusal {
        version: config.version,
        sender_comp_id: &config.sender_comp_id,
        target_comp_id: &config.target_comp_id,
        reason,
    };
    refusal.encode(&Parser::default().parse(&unread[..length]), reactor.clock.now().utc)
}
