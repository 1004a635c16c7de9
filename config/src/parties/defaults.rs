//! What Optiq and Millennium require of an order, for the orders that do not say.

/// A member's `[member.defaults]`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OrderDefaults {
    /// Millennium's trader group.
    pub trader_group: Option<String>,
    /// For whom the order is.
    pub client: Option<ShortCode>,
    /// Who decided to trade.
    pub investment_decision: Option<ShortCode>,
    /// Who decided how to trade.
    pub execution_decision: Option<ShortCode>,
    /// In which capacity the firm trades.
    pub capacity: Option<Capacity>,
    /// Whose account the order is for.
    pub account_type: Option<AccountType>,
}

impl OrderDefaults {
    /// The longest trader group. Millennium would cut a longer one short.
    pub const MAX_TRADER_GROUP_BYTES: usize = 11;
}

/// A MiFID II short code, which stands for a person, an algorithm or a legal entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortCode {
    /// From 4 up, or one of the reserved values below.
    pub code: u32,
    /// What it stands for.
    pub kind: PartyKind,
}

impl ShortCode {
    /// There is no such party.
    pub const NONE: u32 = 0;
    /// The order is for several clients.
    pub const AGGREGATED: u32 = 1;
    /// The order is yet to be allocated to a client.
    pub const PENDING_ALLOCATION: u32 = 2;
    /// The client decided how to trade.
    pub const THE_CLIENT: u32 = 3;

    /// Whether it is one of the four values above, and so stands for nobody in particular.
    pub const fn is_reserved(self) -> bool {
        self.code <= Self::THE_CLIENT
    }
}

/// What a short code stands for. The numbers are those of PartyRoleQualifier(2376).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartyKind {
    /// An algorithm.
    Algorithm = 22,
    /// A legal entity.
    Entity = 23,
    /// A natural person.
    Person = 24,
}

/// MiFID II's three trading capacities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    /// Any other capacity (AOTC).
    Agency,
    /// Dealing on own account (DEAL).
    Principal,
    /// Matched principal (MTCH).
    RisklessPrincipal,
}

/// Whose account an order is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccountType {
    /// A client's.
    Client,
    /// The firm's own.
    House,
}
