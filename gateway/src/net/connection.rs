//! One connection's task on the engine's thread.

use std::{cell::RefCell, future::poll_fn, net::SocketAddr, rc::Rc, time::Duration};

use tokio::{sync::oneshot, task::yield_now, time::sleep};
use varco_fix::{Frame, Parser, frame};

use super::{
    door::refusal,
    hub::{Hub, Turn},
    transport::Detached,
};
use crate::engine::{Engine, SessionId};

/// A member that reconnects at once can be here before we have read its old connection to the end.
const CHECKS: u32 = 50;
const CHECK_INTERVAL: Duration = Duration::from_millis(10);

/// A connection that is ready for the engine.
pub(super) struct Arrival {
    pub(super) session: SessionId,
    pub(super) transport: Detached,
    /// What has been read so far: a member's Logon, and perhaps more.
    pub(super) unread: Vec<u8>,
    pub(super) from: SocketAddr,
    /// An upstream's dialer, which wants to know whether the connection logged on.
    pub(super) ended: Option<oneshot::Sender<bool>>,
}

pub(super) async fn serve(hub: Rc<RefCell<Hub>>, arrival: Arrival) {
    let Arrival { session: id, transport, mut unread, from, ended } = arrival;
    let Ok(transport) = transport.attach() else { return };
    if ended.is_none() {
        // The built-in simulator is a moment away, and a first order should not find it absent.
        wait_until(&hub, |engine| !engine.awaits_simulator()).await;
    }
    if !wait_until(&hub, |engine| !engine.session(id).is_connected()).await {
        hub.borrow_mut()
            .node
            .engine
            .warn(id, format_args!("already logged on: closing the connection from {from}"));
        return;
    }
    let refused = hub.borrow().node.engine.refusal_to_connect(id);
    if let Some(why) = refused {
        let logout = ended.is_none().then(|| turn_away(&mut hub.borrow_mut(), id, &unread, why));
        return transport.close(&logout.unwrap_or_default()).await;
    }
    tracing::debug!("{from} is connected");
    hub.borrow_mut().attach(id, transport, &mut unread);
    let loss = loop {
        match poll_fn(|cx| hub.borrow_mut().poll_connection(id, &mut unread, cx)).await {
            Turn::Yield => yield_now().await,
            Turn::Rest(pause) => sleep(pause).await,
            Turn::End(loss) => break loss,
        }
    };
    let Some(parting) = hub.borrow_mut().detach(id, &loss) else { return };
    if let Some(dialer) = ended {
        // It is gone only if the gateway is stopping.
        let _ = dialer.send(parting.had_logged_on);
    }
    parting.transport.close(&parting.last_bytes).await;
}

async fn wait_until(hub: &RefCell<Hub>, condition: impl Fn(&Engine) -> bool) -> bool {
    let holds = || condition(&hub.borrow().node.engine);
    for _ in 0..CHECKS {
        if holds() {
            break;
        }
        sleep(CHECK_INTERVAL).await;
    }
    holds()
}

fn turn_away(hub: &mut Hub, member: SessionId, unread: &[u8], why: &str) -> Vec<u8> {
    hub.node.engine.warn(member, format_args!("logon refused: {why}"));
    let config = hub.node.engine.session(member).config();
    let Frame::Whole(length) = frame(unread) else { return Vec::new() };
    refusal(
        &Parser::default().parse(&unread[..length]),
        config.version,
        [&config.sender_comp_id, &config.target_comp_id],
        why,
        hub.clock.now().utc,
    )
}
