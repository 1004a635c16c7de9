//! The lawful, or at least common, ways in which a venue can be awkward.

use std::env;

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::simulation) enum Quirk {
    /// Empty and unknown tags, float noise, an old SendingTime.
    SloppyFields,
    /// OrderQty and Price come only in restatements and status reports.
    TerseReports,
    OrderIdsPerInstrument,
    OrderIdPerReplace,
    ExecIdsPerOrder,
    /// What nobody asked for has no ClOrdID.
    AnonymousReports,
    /// Reports come again, marked or not, and a fill even under a new ExecID.
    RepeatsReports,
    /// It changes orders' quantities and prices, up and down.
    Restates,
    /// A bust puts its quantity back on the book, even of a filled order.
    BustsRevive,
    /// A bust or a correction may come a day late, or under an OrderID of its own.
    BustsStray,
    /// It reports a replace as pending, with the new terms, before it decides.
    EchoesReplaces,
    /// It throttles, refuses or ignores the gateway's own cancels.
    ResistsCancels,
    KnowsLatestClOrdIdOnly,
    KnowsFirstClOrdIdOnly,
    /// It fails over, and gap-fills the reports that the gateway missed.
    LosesReports,
    /// It restarts with its book, and with its sequence numbers at 1.
    ForgetsNumbers,
    IgnoresStatusRequests,
}

use Quirk::*;

const ALL: [Quirk; 17] = [
    SloppyFields,
    TerseReports,
    OrderIdsPerInstrument,
    OrderIdPerReplace,
    ExecIdsPerOrder,
    AnonymousReports,
    RepeatsReports,
    Restates,
    BustsRevive,
    BustsStray,
    EchoesReplaces,
    ResistsCancels,
    KnowsLatestClOrdIdOnly,
    KnowsFirstClOrdIdOnly,
    LosesReports,
    ForgetsNumbers,
    IgnoresStatusRequests,
];

#[derive(Clone, Debug)]
pub(in crate::simulation) struct Quirks(Vec<Quirk>);

impl Quirks {
    /// Those that `VARCO_QUIRKS` names, or else none, a few or most.
    pub(in crate::simulation) fn draw(rng: &mut Rng) -> Self {
        let share = rng.choice([0.0, 0.2, 0.2, 0.7]).unwrap();
        let mut quirks = Self(ALL.into_iter().filter(|_| rng.f32() < share).collect());
        // Nothing can keep in step with a venue that both loses reports and answers no questions.
        if quirks.has(LosesReports) || quirks.has(ForgetsNumbers) {
            quirks.0.retain(|&quirk| quirk != IgnoresStatusRequests);
        }
        env::var("VARCO_QUIRKS").map_or(quirks, |names| Self::named(&names))
    }

    pub(in crate::simulation) fn has(&self, quirk: Quirk) -> bool {
        self.0.contains(&quirk)
    }

    fn named(names: &str) -> Self {
        let find = |name| ALL.into_iter().find(|quirk| format!("{quirk:?}") == name);
        let names = names.split(',').filter(|name| !name.is_empty());
        Self(
            names.map(|it| find(it).unwrap_or_else(|| panic!("{it} is none of {ALL:?}"))).collect(),
        )
    }
}
