//! A discovery's evidence, as plots.

use std::{io, time::Duration};

use maud::html;

use super::Discovery;
use crate::{
    Table,
    chart::{self, Axis, Layout, Line},
    conform::plot::{self, PlottedMessage},
    html::{chart, page},
};

const PLOT_SIZE: (u32, u32) = (620, 320);
const CHARACTER: Duration = Duration::from_millis(50);
const MAX_CHARACTERS: usize = 120;

pub(super) fn render(found: &Discovery) -> io::Result<String> {
    let findings = found.findings().into_iter().map(|(label, text)| vec![label.to_owned(), text]);
    let body = html! {
        p {
            (found.gateway) " · FIX " (found.fix) " · " (found.started)
            " · at most " (found.ceiling) " orders a second"
        }
        (Table::new(&[], [], findings).html())
        @for message in &found.messages { pre { (message.to_string().trim_start()) } }
        @if !found.candidates.is_empty() {
            h2 { "What fits the replies" }
            (found.candidates_table().html())
        }
        h2 { "Evidence" }
        p.note {
            "Each round sends part of a burst, then the rest, and then stays over the limit. A sliding "
            "window gives the quota back in those two parts, a fixed window whole, and a token bucket "
            "one message at a time."
        }
        div.cards.wide {
            (chart("Ramp", ramp(&found.ramp)?, "It stops at the first sign of a limit"))
            @for (index, round) in found.plotted_rounds.iter().enumerate() {
                @let admitted = round.iter().filter(|message| message.admitted.is_some()).count();
                @let caption = format!("{} offered, {admitted} admitted", round.len());
                (chart(&format!("Round {}", index + 1), plot::running_counts(round, PLOT_SIZE)?, &caption))
            }
        }
    };
    Ok(page("Throttle discovery", &found.limiter.to_string(), body))
}

/// How many were offered and admitted in the second up to each request.
fn ramp(plotted: &[PlottedMessage]) -> io::Result<String> {
    let (offered, admitted) = plot::offered_and_admitted(plotted);
    let end = offered.last().max(admitted.last()).copied().unwrap_or_default();
    let line = |name: &str, times: &[Duration]| {
        let point = |at: Duration| {
            let before = times.partition_point(|&time| time + Duration::from_secs(1) <= at);
            (at.as_secs_f64(), (times.partition_point(|&time| time <= at) - before) as f64)
        };
        Line {
            name: name.to_owned(),
            points: (0..=100).map(|step| point(end * step / 100)).collect(),
        }
    };
    let lines = [line("offered", &offered), line("admitted", &admitted)];
    let most = lines[0].points.iter().map(|&(_, count)| count).fold(1.0, f64::max);
    chart::svg(
        Layout { size: PLOT_SIZE, is_compact: true },
        &Axis::linear("seconds", end.as_secs_f64().max(1.0)),
        &Axis::linear("messages in the last second", most * 1.05),
        &lines,
    )
}

/// `#` where orders were admitted, `.` where they were refused, and `:` for both.
pub(super) fn timeline(round: &[PlottedMessage]) -> String {
    let mut cells = [(false, false); MAX_CHARACTERS];
    for message in round {
        let at = message.admitted.unwrap_or(message.sent);
        if let Some(cell) = cells.get_mut(at.div_duration_f64(CHARACTER) as usize) {
            *if message.admitted.is_some() { &mut cell.0 } else { &mut cell.1 } = true;
        }
    }
    let character = |cell| match cell {
        (true, true) => ':',
        (true, false) => '#',
        (false, true) => '.',
        (false, false) => ' ',
    };
    String::from_iter(cells.map(character)).trim_end().to_owned()
}
