//! What a report cannot know, which it says under each part.

use crate::{Section, clock::Clock, tally::Tally};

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

pub(crate) fn of(tally: &Tally, clock: &Clock, is_running: bool) -> Vec<Note> {
    let covered = &tally.day.covered;
    let (first, last) = (clock.show(covered.start), clock.show(covered.end));
    let mut notes = vec![(None, format!("The journal runs from {first} to {last} on this day."))];
    if is_running {
        notes.push((
            None,
            format!("The day is not over: times are counted until {}.", clock.show(clock.day.end)),
        ));
    }
    if tally.config.settings.schedule.is_none() {
        notes.push((None, "There is no [schedule], so continuous trading is taken to last as long as the journal.".to_owned()));
    }
    let mut providers = tally.providers.values().flatten();
    if providers.any(|provider| tally.firm(provider.firm).is_unassigned_provider) {
        let text = "A liquidity provider with no [[firm.obligation]] is held to the market's first two-sided role in what it quoted. An instrument that it never quoted is missed.";
        notes.push((Some(Section::Obligations), text.to_owned()));
    }
    notes.extend(ALWAYS.map(|(section, text)| (Some(section), text.to_owned())));
    notes
}
