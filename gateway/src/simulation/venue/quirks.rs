//! The lawful, or at least common, ways in which a venue can be awkward.

use std::env;

use fastrand::Rng;

/// Declares `Quirk` and `ALL` from one list, so that every quirk can be drawn.
macro_rules! quirks {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(in crate::simulation) enum Quirk {
            $($(#[$doc])* $name,)*
        }

        const ALL: &[Quirk] = &[$(Quirk::$name),*];
    };
}

// Each takes one random draw, in this order, so a change to the list changes what every seed does.
quirks! {
    /// Empty and unknown tags, float noise, an old SendingTime.
    SloppyFields,
    /// OrderQty and Price come only in restatements and status reports.
    TerseReports,
    OrderIdsPerInstrument,
    OrderIdPerReplace,
    ExecIdsPerOrder,
    /// An unsolicited report has no ClOrdID.
    AnonymousReports,
    /// Reports come again, marked or not, and a fill even under a new ExecID.
    RepeatsReports,
    /// It changes orders' quantities and prices, up and down.
    Restates,
    /// A bust puts its quantity back on the book, even of a filled order.
    BustsRevive,
    /// A bust or a correction may come a day late, or under an OrderID of its own.
    BustsLateOrRenumbered,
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

#[derive(Clone, Debug)]
pub(in crate::simulation) struct Quirks(Vec<Quirk>);

impl Quirks {
    /// Those that `VARCO_QUIRKS` names, or else none, a few or most.
    pub(in crate::simulation) fn draw(rng: &mut Rng) -> Self {
        let share = rng.choice([0.0, 0.2, 0.2, 0.7]).unwrap();
        let mut quirks = Self(ALL.iter().copied().filter(|_| rng.f32() < share).collect());
        // Nothing can reconcile with a venue that both loses reports and ignores status requests.
        if quirks.has(LosesReports) || quirks.has(ForgetsNumbers) {
            quirks.0.retain(|&quirk| quirk != IgnoresStatusRequests);
        }
        env::var("VARCO_QUIRKS").map_or(quirks, |names| Self::named(&names))
    }

    pub(in crate::simulation) fn has(&self, quirk: Quirk) -> bool {
        self.0.contains(&quirk)
    }

    fn named(names: &str) -> Self {
        let find = |name| ALL.iter().copied().find(|quirk| format!("{quirk:?}") == name);
        let names = names.split(',').filter(|name| !name.is_empty());
        Self(
            names
                .map(|name| find(name).unwrap_or_else(|| panic!("{name} is none of {ALL:?}")))
                .collect(),
        )
    }
}
