//! The messages of Varco's dialect. A field that a version lacks is left out of its dictionary.

use varco_fix::{
    Tag,
    Version::{self, Fix42, Fix44},
};

use self::Part::{Group, Optional, Required};

pub(super) enum Part {
    Required(&'static [Tag]),
    Optional(&'static [Tag]),
    /// Its NumInGroup field, and its entries' fields.
    Group(Tag, &'static [Part]),
}

pub(super) struct Definition {
    pub(super) msg_type: &'static str,
    pub(super) since: Version,
    pub(super) parts: &'static [Part],
}

const fn message(msg_type: &'static str, since: Version, parts: &'static [Part]) -> Definition {
    Definition { msg_type, since, parts }
}

pub(super) const HEADER: &[Part] = &[
    Required(&[8, 9, 35, 49, 56, 34, 52]),
    Optional(&[1128, 115, 116, 144, 128, 129, 145, 50, 57, 142, 143, 43, 97, 122, 347, 369]),
];
pub(super) const TRAILER: &[Part] = &[Required(&[10])];

const TEXT: Part = Optional(&[58, 354, 355]);
const PARTIES: Part =
    Group(453, &[Optional(&[448, 447, 452, 2376]), Group(802, &[Optional(&[523, 803])])]);
const INSTRUMENT: Part = Optional(&[55, 65, 48, 22, 461, 167, 200, 541, 201, 202, 207, 107]);
const ALTERNATE_IDS: Part = Group(454, &[Optional(&[455, 456])]);
const PRICING: Part = Optional(&[44, 99, 423, 15, 111, 1138, 110, 59, 126, 432, 18]);
const ACCOUNT: Part = Optional(&[1, 109, 581, 526, 47, 528, 529, 77]);
const ROUTING: Part = Optional(&[21, 100]);
const LEGS: Part =
    Group(555, &[Optional(&[600, 602, 603, 623, 624, 556, 687, 685, 654, 566, 637])]);
const QUOTE_SIDES: Part = Optional(&[132, 133, 134, 135, 62, 60]);
const QUOTE_SET: Part = Optional(&[302, 311, 304]);
const QUOTE_ENTRY: Part = Optional(&[299]);
const AUTO_EXECUTION: Part = Optional(&[20001, 20002, 20003]);
const RFQ_TERMS: Part = Optional(&[303, 537, 54, 38, 15, 1, 40, 62, 126, 60, 423, 44]);
const RELATED_SYMBOLS: Part =
    Group(146, &[INSTRUMENT, ALTERNATE_IDS, RFQ_TERMS, PARTIES, AUTO_EXECUTION]);

#[rustfmt::skip]
pub(super) const MESSAGES: &[Definition] = &[
    message("0", Fix42, &[Optional(&[112])]),
    message("1", Fix42, &[Required(&[112])]),
    message("2", Fix42, &[Required(&[7, 16])]),
    message("3", Fix42, &[Required(&[45]), Optional(&[371, 372, 373]), TEXT]),
    message("4", Fix42, &[Optional(&[123]), Required(&[36])]),
    message("5", Fix42, &[Optional(&[1409]), TEXT]),
    message("A", Fix42, &[Required(&[98, 108, 1137]), Optional(&[95, 96, 141, 789, 553, 554])]),
    message("D", Fix42, &[
        Required(&[11, 54, 38, 40, 60]), PARTIES, ACCOUNT, ROUTING, INSTRUMENT, ALTERNATE_IDS, PRICING, TEXT,
    ]),
    message("F", Fix42, &[
        Required(&[11]), Optional(&[41, 37, 54, 38, 60, 1, 581, 526]), PARTIES, INSTRUMENT, ALTERNATE_IDS, TEXT,
    ]),
    message("G", Fix42, &[
        Required(&[11, 54, 38, 40, 60]), Optional(&[41, 37]), PARTIES, ACCOUNT, ROUTING, INSTRUMENT,
        ALTERNATE_IDS, PRICING, TEXT,
    ]),
    message("AB", Fix44, &[
        Required(&[11, 54, 38, 40, 60]), PARTIES, ACCOUNT, ROUTING, INSTRUMENT, LEGS, PRICING, TEXT,
    ]),
    message("s", Fix44, &[
        Required(&[548, 549, 550, 40, 60]),
        Group(552, &[Required(&[54, 11]), PARTIES, Optional(&[1]), Required(&[38]), Optional(&[528])]),
        ROUTING, INSTRUMENT, ALTERNATE_IDS, PRICING,
    ]),
    message("q", Fix42, &[Required(&[11, 530]), Optional(&[54, 60, 1300, 1301]), INSTRUMENT, TEXT]),
    message("r", Fix44, &[Required(&[37, 1369, 530, 531]), Optional(&[11, 532, 533, 60]), TEXT]),
    message("H", Fix42, &[Optional(&[11, 37, 790, 54, 1, 581, 526]), PARTIES, INSTRUMENT, ALTERNATE_IDS]),
    message("AF", Fix42, &[Required(&[584, 585]), Optional(&[54]), PARTIES, INSTRUMENT, ALTERNATE_IDS]),
    message("8", Fix42, &[
        Required(&[37, 17, 20, 150, 39, 54, 151, 14]),
        Optional(&[11, 41, 198, 527, 548, 549, 19, 103, 378, 38, 40, 6, 32, 31, 30, 29, 851, 880]),
        Optional(&[60, 75, 64, 336, 381, 159, 21, 442, 636, 797, 790, 584, 911, 912]),
        PARTIES, ACCOUNT, INSTRUMENT, ALTERNATE_IDS, PRICING, LEGS, TEXT,
    ]),
    message("9", Fix42, &[Required(&[37, 11, 41, 39, 434]), Optional(&[198, 102, 1, 60]), TEXT]),
    message("j", Fix42, &[Required(&[372, 380]), Optional(&[45, 379]), TEXT]),
    message("S", Fix42, &[
        Required(&[117]), Optional(&[131, 693, 537, 301, 54, 38, 15, 1, 581, 40, 100, 528, 423]), PARTIES,
        INSTRUMENT, ALTERNATE_IDS, QUOTE_SIDES, TEXT,
    ]),
    message("i", Fix42, &[
        Required(&[117]), Optional(&[537, 301, 1, 581]), PARTIES,
        Group(296, &[QUOTE_SET, Group(295, &[QUOTE_ENTRY, INSTRUMENT, QUOTE_SIDES, Optional(&[15])])]),
    ]),
    message("Z", Fix42, &[
        Required(&[117, 298]), Optional(&[131, 301, 1, 581]), PARTIES, Group(295, &[INSTRUMENT]),
    ]),
    message("b", Fix42, &[
        Required(&[297]), Optional(&[131, 117, 300, 301, 537, 298, 1, 581]), PARTIES, TEXT,
        Group(296, &[QUOTE_SET, Group(295, &[QUOTE_ENTRY, INSTRUMENT, QUOTE_SIDES, Optional(&[15, 1167, 368])])]),
    ]),
    message("AI", Fix44, &[
        Required(&[297]), Optional(&[131, 117, 693, 537, 298, 300, 54, 38, 15, 1, 581, 126, 44, 423]), PARTIES,
        INSTRUMENT, ALTERNATE_IDS, QUOTE_SIDES, TEXT,
    ]),
    message("R", Fix42, &[Required(&[131]), Optional(&[11, 528]), RELATED_SYMBOLS, AUTO_EXECUTION, TEXT]),
    message("AG", Fix44, &[Required(&[131, 658]), RELATED_SYMBOLS, TEXT]),
    message("AJ", Fix44, &[
        Required(&[693, 694]), Optional(&[117, 131, 11, 528, 537, 54, 38, 15, 1, 581, 40, 44, 423]), PARTIES,
        INSTRUMENT, ALTERNATE_IDS, QUOTE_SIDES, TEXT,
    ]),
];
