//! Slow work, such as reading a large instrument file, that must not compete with the engine.

use tokio::sync::oneshot;

use super::response::Problem;
use crate::threads;

/// Runs `work` on a new thread of low priority.
pub(super) async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Problem> {
    let (reply, answer) = oneshot::channel();
    let work = move || {
        threads::lower_priority();
        let _ = reply.send(work());
    };
    threads::spawn("reload", work).map_err(Problem::internal)?;
    answer.await.map_err(|_| Problem::internal("the reload's thread ended without an answer"))
}
