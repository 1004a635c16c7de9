//! Closes the connections that the reactor has finished with, since that can mean waiting.

use futures_util::FutureExt;
use tokio::{sync::mpsc, task::spawn_local};

use super::{async_transport::AsyncTransport, transport::Transport};

/// The reactor's end. Its queue holds only connections that were authenticated.
pub(crate) struct Closer(mpsc::UnboundedSender<Closing>);

struct Closing {
    transport: Transport,
    /// To be sent first. It usually ends with a Logout.
    final_output: Vec<u8>,
}

impl Closer {
    /// Also returns the task that does the closing. It ends when the closer is dropped.
    pub(crate) fn new() -> (Self, impl Future<Output = ()> + Send) {
        let (sender, mut queue) = mpsc::unbounded_channel();
        let task = async move {
            while let Some(closing) = queue.recv().await {
                start(closing);
            }
        };
        (Self(sender), task)
    }

    pub(super) fn close(&self, transport: Transport, final_output: Vec<u8>) {
        // With the task gone, dropping the connection closes it.
        let _ = self.0.send(Closing { transport, final_output });
    }
}

fn start(Closing { transport, final_output }: Closing) {
    let Ok(transport) = AsyncTransport::attach(transport) else { return };
    let mut close = Box::pin(async move { transport.close(&final_output).await });
    // The last bytes go now: if the gateway is stopping, a new task may never run.
    if close.as_mut().now_or_never().is_none() {
        spawn_local(close);
    }
}
