//! Finds the instrument that an order names. Every identifier given must name the same one.

use varco_fix::{Fault, Message, Printable, RejectReason, tag};
use varco_validator::{Catalog, InstrumentId};

use crate::engine::{
    refusal::{Refusal, refuse},
    versions::NO_SYMBOL,
};

/// Values of SecurityIDSource(22).
pub(crate) const ISIN: &[u8] = b"4";
pub(crate) const EXCHANGE_SYMBOL: &[u8] = b"8";

/// How a message, or one leg of it, names an instrument.
#[derive(Clone, Copy, Default)]
pub(crate) struct InstrumentRef<'a> {
    pub(crate) symbol: Option<&'a [u8]>,
    /// A SecurityID and its source.
    pub(crate) security: Option<(&'a [u8], &'a [u8])>,
    /// SecurityExchange(207) and ExDestination(100). They count only if they name a market.
    pub(crate) markets: [Option<&'a [u8]>; 2],
}

impl<'a> InstrumentRef<'a> {
    #[inline(always)]
    pub(crate) fn read(message: &Message<'a>) -> Result<Self, Fault> {
        let symbol = message.optional(tag::SYMBOL)?.filter(|&symbol| symbol != NO_SYMBOL);
        let security = match message.optional(tag::SECURITY_ID)? {
            Some(id) => Some((id, message.required(tag::SECURITY_ID_SOURCE)?)),
            None if symbol.is_some() => None,
            None => return Err(RejectReason::RequiredTagMissing.at(tag::SYMBOL)),
        };
        let markets =
            [message.optional(tag::SECURITY_EXCHANGE)?, message.optional(tag::EX_DESTINATION)?];
        Ok(Self { symbol, security, markets })
    }

    #[inline(always)]
    pub(crate) fn resolve(&self, catalog: &Catalog) -> Result<InstrumentId, Refusal> {
        let id = match (self.symbol, self.security) {
            (Some(symbol), _) | (None, Some((symbol, EXCHANGE_SYMBOL))) => {
                let Some(id) = catalog.by_symbol(symbol) else {
                    refuse!(
                        UnknownInstrument,
                        "no instrument has the symbol {}",
                        Printable(symbol)
                    );
                };
                id
            }
            (None, Some((isin, ISIN))) => self.by_isin(catalog, isin)?,
            _ => refuse!(
                UnknownInstrument,
                "give a Symbol(55), or a SecurityID(48) with source 4 or 8"
            ),
        };
        if let Some((security_id, source)) = self.security {
            check_identifier(catalog, id, security_id, source)?;
        }
        let instrument = catalog.instrument(id);
        if let Some(market) =
            self.named_markets(catalog).find(|market| *market != instrument.market)
        {
            refuse!(UnknownInstrument, "{} is not listed on {market}", instrument.symbol);
        }
        Ok(id)
    }

    #[inline(never)]
    fn by_isin(&self, catalog: &Catalog, isin: &[u8]) -> Result<InstrumentId, Refusal> {
        let market = self.named_markets(catalog).next();
        let is_there = |&id: &InstrumentId| {
            market.is_none_or(|market| market == catalog.instrument(id).market)
        };
        let mut listings = catalog.by_isin(isin).filter(is_there);
        match (listings.next(), listings.next()) {
            (Some(id), None) => Ok(id),
            (None, _) => {
                refuse!(UnknownInstrument, "no instrument has the ISIN {}", Printable(isin))
            }
            _ => refuse!(
                UnknownInstrument,
                "the ISIN {} has several listings: add Symbol(55), or the market in SecurityExchange(207)",
                Printable(isin)
            ),
        }
    }

    fn named_markets<'c>(&self, catalog: &'c Catalog) -> impl Iterator<Item = &'c str> {
        self.markets.into_iter().flatten().filter_map(|name| market_named(catalog, name))
    }
}

/// The rulebook's spelling of a market, if it has that market.
#[inline(never)]
pub(crate) fn market_named<'c>(catalog: &'c Catalog, name: &[u8]) -> Option<&'c str> {
    catalog.rulebook().market_names().find(|market| market.as_bytes().eq_ignore_ascii_case(name))
}

/// The SecurityAltID group must not point elsewhere either.
#[inline(always)]
pub(crate) fn check_alternates(
    catalog: &Catalog,
    id: InstrumentId,
    order: &Message,
) -> Result<(), Refusal> {
    let Some(mut alternate) = order.get(tag::SECURITY_ALT_ID) else { return Ok(()) };
    for field in order.fields() {
        match (field.tag, field.value) {
            (tag::SECURITY_ALT_ID, value) => alternate = value,
            (tag::SECURITY_ALT_ID_SOURCE, source @ (ISIN | EXCHANGE_SYMBOL)) => {
                check_identifier(catalog, id, alternate, source)?;
            }
            _ => {}
        }
    }
    Ok(())
}

#[inline(always)]
fn check_identifier(
    catalog: &Catalog,
    id: InstrumentId,
    given: &[u8],
    source: &[u8],
) -> Result<(), Refusal> {
    let instrument = catalog.instrument(id);
    let known = match source {
        ISIN => instrument.isin.as_deref(),
        EXCHANGE_SYMBOL => Some(instrument.symbol.as_str()),
        other => refuse!(
            Unsupported,
            "SecurityIDSource {} cannot be checked: use 4 or 8",
            Printable(other)
        ),
    };
    if known.map(str::as_bytes) != Some(given) {
        refuse!(
            UnknownInstrument,
            "SecurityID {} is not that of {}",
            Printable(given),
            instrument.symbol
        );
    }
    Ok(())
}
