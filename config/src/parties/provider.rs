//! What a firm has undertaken as a liquidity provider, and the quota that it gets for that.

use std::path::Path;

use rust_decimal::Decimal;
use varco_validator::{Catalog, Grant, Hours, InstrumentId, Obligation, ProviderRole, Sides, Size};

use crate::{Config, Fault, spelling::quote};

/// A firm's allowance of transactions per second on one market, which its members share.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Linkup {
    /// As members give it in `linkup`.
    pub name: String,
    /// As the rulebook spells it.
    pub market: String,
    /// What the guide grants.
    pub grant: Grant,
    /// The transactions per second bought on top.
    pub bought: u32,
}

impl Linkup {
    /// The transactions per second that there are to share.
    pub const fn allowance(&self) -> u32 {
        self.grant.tps.saturating_add(self.bought)
    }
}

/// A role that a firm has undertaken in some instruments.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub(crate) role: ProviderRole,
    pub(crate) market: Option<String>,
    pub(crate) symbols: Vec<String>,
    pub(crate) bid_only: Option<bool>,
    pub(crate) max_spread: Option<Decimal>,
    pub(crate) min_size: Option<Size>,
    pub(crate) presence: Option<Decimal>,
    pub(crate) hours: Option<Hours>,
    pub(crate) line: Option<usize>,
}

impl Assignment {
    /// The role.
    pub const fn role(&self) -> ProviderRole {
        self.role
    }

    /// The instruments of `catalog` that it covers.
    pub fn instruments(&self, catalog: &Catalog) -> Vec<InstrumentId> {
        let is_on_market = |id: &_| Some(&catalog.instrument(*id).market) == self.market.as_ref();
        match self.market {
            Some(_) => catalog.ids().filter(is_on_market).collect(),
            None => self.symbols.iter().filter_map(|s| catalog.by_symbol(s.as_bytes())).collect(),
        }
    }

    /// The rulebook's obligations in one instrument, overridden by the assignment's own figures.
    pub fn obligation(&self, catalog: &Catalog, id: InstrumentId) -> Result<Obligation, String> {
        let role = self.role;
        let market = &catalog.instrument(id).market;
        let mut obligation = catalog.obligation(id, role).ok_or_else(|| {
            let roles = ProviderRole::all().filter(|&role| catalog.obligation(id, role).is_some());
            let roles: Vec<_> = roles.map(ProviderRole::name).collect();
            let known = if roles.is_empty() { "none".to_owned() } else { roles.join(", ") };
            format!("{market} has no role {role}; it has {known}")
        })?;
        obligation.sides = match (obligation.sides, self.bid_only) {
            (Sides::BidAsk, Some(true)) | (Sides::BidOnly, Some(false)) => {
                return Err(format!(
                    "on {market} the role {role} has no choice of sides: remove `bid_only`"
                ));
            }
            (Sides::BidOnly, _) | (_, Some(true)) => Sides::BidOnly,
            _ => Sides::BidAsk,
        };
        obligation.max_spread = self.max_spread.or(obligation.max_spread);
        obligation.min_size = self.min_size.or(obligation.min_size);
        obligation.presence = self.presence.or(obligation.presence);
        obligation.hours = self.hours.or(obligation.hours);
        Ok(obligation)
    }

    fn problems(&self, catalog: &Catalog) -> Vec<String> {
        let unknown = self.symbols.iter().filter(|s| catalog.by_symbol(s.as_bytes()).is_none());
        let unknown =
            unknown.map(|symbol| format!("{} is not in the instrument file", quote(symbol)));
        let instruments = self.instruments(catalog);
        let empty = self.market.as_ref().filter(|_| instruments.is_empty());
        let empty = empty.map(|market| format!("no instrument is listed on {market}"));
        let role_error = instruments.iter().find_map(|&id| self.obligation(catalog, id).err());
        unknown.chain(empty).chain(role_error).collect()
    }
}

impl Config {
    /// The obligations that reports must leave out. They do not affect trading, so loading does
    /// not check them. `path` is that of the config.
    pub fn obligation_warnings(&self, path: &Path) -> Vec<Fault> {
        let assignments = self.settings.firms.iter().flat_map(|firm| &firm.assignments);
        let warnings = assignments.flat_map(|assignment| {
            assignment.problems(&self.catalog).into_iter().map(|problem| {
                let message = format!("reports cannot follow this [[firm.obligation]]: {problem}");
                Fault::warning(path, assignment.line, message)
            })
        });
        warnings.collect()
    }
}
