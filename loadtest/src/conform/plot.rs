//! Plots the messages that were offered and admitted.

use std::{io, time::Duration};

use super::exchange::Exchange;
use crate::chart::{self, Axis, Layout, Line};

/// A request. Its times run from the first of its list.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlottedMessage {
    pub(super) sent: Duration,
    /// When its reply came, if it was admitted.
    pub(super) admitted: Option<Duration>,
}

impl PlottedMessage {
    pub(super) fn list(exchanges: &[Exchange]) -> Vec<Self> {
        let plotted = |exchange: &Exchange| {
            let start = exchanges[0].sent();
            Self {
                sent: exchange.sent() - start,
                admitted: exchange.admitted_at().map(|at| at - start),
            }
        };
        exchanges.iter().map(plotted).collect()
    }
}

/// The times of each, in order.
pub(super) fn offered_and_admitted(plotted: &[PlottedMessage]) -> (Vec<Duration>, Vec<Duration>) {
    let offered: Vec<Duration> = plotted.iter().map(|message| message.sent).collect();
    let mut admitted: Vec<Duration> = plotted.iter().filter_map(|m| m.admitted).collect();
    admitted.sort();
    (offered, admitted)
}

/// Two running counts: of requests as they were sent, and of admissions as they were answered.
pub(super) fn running_counts(plotted: &[PlottedMessage], size: (u32, u32)) -> io::Result<String> {
    let (offered, admitted) = offered_and_admitted(plotted);
    let last = offered.last().max(admitted.last()).map_or(0.0, Duration::as_secs_f64);
    let end = (last * 1.05).max(1.0);
    let line = |name: &str, times: &[Duration]| Line {
        name: name.to_owned(),
        points: steps(times, end, end / f64::from(size.0)),
    };
    chart::svg(
        Layout { size, is_compact: true },
        &Axis::linear("seconds", end),
        &Axis::linear("messages", plotted.len() as f64 * 1.05),
        &[line("offered", &offered), line("admitted", &admitted)],
    )
}

/// A running count, with no more steps than the chart has pixels.
fn steps(times: &[Duration], end: f64, pixel: f64) -> Vec<(f64, f64)> {
    let (mut points, mut count) = (vec![(0.0, 0.0); 2], 0.0);
    for at in times.iter().map(Duration::as_secs_f64) {
        count += 1.0;
        match points.last_mut() {
            Some((step_at, height)) if at - *step_at < pixel => *height = count,
            _ => points.extend([(at, count - 1.0), (at, count)]),
        }
    }
    points.push((end, count));
    points
}
