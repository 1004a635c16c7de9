//! The notes printed under each part of a report, on what it cannot know.

use crate::{Section, aggregator::Aggregator, timetable::Timetable};

/// For one part, or with `None` for all.
pub(crate) type Note = (Option<Section>, String);

const ALWAYS: [(Section, &str); 5] = [
    (
        Section::Ratios,
        "Only what went through this gateway is counted. The venue adds a firm's other connections.",
    ),
    (
        Section::Obligations,
        "Only orders and quotes sent through this gateway are seen, at the gateway's times. One that the venue removed without saying so seems to stand.",
    ),
    (
        Section::Obligations,
        "Exemptions and figures that the exchange gave by notice are known only if they were declared or configured.",
    ),
    (
        Section::Stress,
        "Halts are known only from the venue's market data, and the exchange's declarations only if an operator repeated them. A suggested period relaxes no obligation.",
    ),
    (
        Section::ReferencePrices,
        "From own fills, a price or a turnover leaves out the rest of the market. An instrument with no trade in its window keeps its static price.",
    ),
];

pub(crate) fn for_day(
    aggregator: &Aggregator,
    timetable: &Timetable,
    is_day_in_progress: bool,
) -> Vec<Note> {
    let covered = &aggregator.day.covered;
    let (first, last) = (timetable.format_time(covered.start), timetable.format_time(covered.end));
    let mut notes = vec![(None, format!("The journal runs from {first} to {last} on this day."))];
    if is_day_in_progress {
        notes.push((
            None,
            format!(
                "The day is not over: times are counted until {}.",
                timetable.format_time(timetable.day.end)
            ),
        ));
    }
    if aggregator.config.settings.schedule.is_none() {
        notes.push((None, "There is no [schedule], so continuous trading is taken to last as long as the journal.".to_owned()));
    }
    let mut providers = aggregator.providers.values().flatten();
    if providers.any(|provider| aggregator.firm(provider.firm).is_unassigned_provider) {
        let text = "A liquidity provider with no [[firm.obligation]] is held to the market's first two-sided role in what it quoted. An instrument that it never quoted is missed.";
        notes.push((Some(Section::Obligations), text.to_owned()));
    }
    notes.extend(ALWAYS.map(|(section, text)| (Some(section), text.to_owned())));
    notes
}
