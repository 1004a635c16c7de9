//! What `check --show` prints: each value that was read, under its key or column.

use std::{
    fmt::{self, Debug, Display},
    io::{self, Write},
};

use varco_config::{Config, Dialect, Endpoint, Member, Position, ShortCode, Upstream};
use varco_validator::{Catalog, Instrument, LiquidityBand, Maturity, Override, Particulars};

/// One session, instrument or position.
pub(super) struct Entry {
    kind: &'static str,
    fields: Vec<(&'static str, String)>,
}

pub(super) fn list(config: &Config) -> impl Iterator<Item = Entry> {
    let Config { settings, catalog, positions, .. } = config;
    let gateway = Entry::new("gateway")
        .with("comp_id", &settings.comp_id)
        .with("listen", settings.listen)
        .with("tls", settings.tls.is_some())
        .with("durability", kebab_case(settings.durability))
        .with("busy_poll", settings.busy_poll)
        .with("keep_warm", settings.busy_poll && settings.keep_warm)
        .with("trading_date", catalog.context().trading_date());
    let position = |Position { firm, instrument, quantity, .. }: &Position| {
        let symbol = &catalog.instrument(*instrument).symbol;
        Entry::new("position").with("firm", firm).with("symbol", symbol).with("position", quantity)
    };
    std::iter::once(gateway)
        .chain(settings.upstreams.iter().map(upstream))
        .chain(settings.members.iter().map(member))
        .chain(catalog.ids().map(|id| instrument(catalog.instrument(id))))
        .chain(positions.iter().map(position))
}

fn upstream(upstream: &Upstream) -> Entry {
    let entry = Entry::new("upstream")
        .with("comp_id", &upstream.comp_id)
        .with_optional("name", Some(&upstream.name).filter(|&name| *name != upstream.comp_id));
    let access = upstream.optiq_access;
    let entry = match &upstream.endpoint {
        Endpoint::Addresses(addresses) => entry.with("address", addresses.join(",")),
        _ => entry.with("simulator", true),
    };
    entry
        .with("fix", upstream.version)
        .with_optional(
            "dialect",
            Some(upstream.dialect).filter(|&given| given != Dialect::Standard),
        )
        .with_optional("logical_access", access.map(|access| access.logical_access))
        .with_optional("partition", access.map(|access| access.partition))
        .with_optional("sender_sub_id", upstream.sender_sub_id.as_ref())
        .with_optional("target_sub_id", upstream.target_sub_id.as_ref())
        .with_optional("markets", Some(upstream.markets.join(",")).filter(|list| !list.is_empty()))
        .with_optional("tps", upstream.tps)
}

fn member(member: &Member) -> Entry {
    let defaults = &member.defaults;
    let code = |party: Option<ShortCode>| party.map(|party| party.code);
    Entry::new("member")
        .with("comp_id", &member.comp_id)
        .with("firm", &member.firm)
        .with("fix", member.version)
        .with("tps", member.tps)
        .with("role", kebab_case(member.role))
        .with_optional("linkup", member.linkup.as_ref())
        .with_optional("trader_group", defaults.trader_group.as_ref())
        .with_optional("client", code(defaults.client))
        .with_optional("investment_decision", code(defaults.investment_decision))
        .with_optional("execution_decision", code(defaults.execution_decision))
        .with_optional("capacity", defaults.capacity.map(kebab_case))
        .with_optional("account_type", defaults.account_type.map(kebab_case))
}

fn instrument(instrument: &Instrument) -> Entry {
    let band = |band| match band {
        LiquidityBand::Number(number) => number.to_string(),
        LiquidityBand::Any => "any".to_owned(),
    };
    let maturity = |maturity| match maturity {
        Maturity::On(date) => date.to_string(),
        Maturity::Perpetual => "perpetual".to_owned(),
    };
    let entry = Entry::new("instrument")
        .with("symbol", &instrument.symbol)
        .with_optional("isin", instrument.isin.as_ref())
        .with("market", &instrument.market)
        .with("class", &instrument.class)
        .with_optional("static_price", instrument.static_price)
        .with_optional("currency", instrument.currency.as_ref())
        .with_optional("lot", instrument.lot)
        .with_optional("ems", instrument.ems)
        .with_optional("max_qty", instrument.max_qty.map(or_off))
        .with_optional("max_value", instrument.max_value.map(or_off))
        .with_optional("tick", instrument.tick)
        .with_optional("liquidity_band", instrument.liquidity_band.map(band))
        .with_optional("maturity", instrument.maturity.map(maturity))
        .with_optional("price_class", instrument.price_class)
        .with_optional("issuer_country", instrument.issuer_country.as_ref())
        .with_optional("leverage", instrument.leverage)
        .with_optional("underlying", instrument.underlying.map(kebab_case))
        .with_optional("multiplier", instrument.multiplier)
        .with_optional("strike_offset", instrument.strike_offset)
        .with_optional("expiry_rank", instrument.expiry_rank)
        .with_optional("single_call", instrument.single_call.then_some("yes"))
        .with_optional("x", instrument.x.map(or_off))
        .with_optional("y", instrument.y.map(or_off))
        .with_optional("z", instrument.z.map(or_off))
        .with_optional("open_interest", instrument.open_interest);
    match &instrument.particulars {
        Some(particulars) => with_particulars(entry, particulars),
        None => entry,
    }
}

fn with_particulars(entry: Entry, particulars: &Particulars) -> Entry {
    let yes_or_no = |yes| if yes { "yes" } else { "no" };
    entry
        .with_optional("rfe", particulars.rfe.map(|number| format!("RFE{number}")))
        .with_optional("rfq", particulars.rfq.map(yes_or_no))
        .with_optional("rfq_max_qty", particulars.rfq_max_qty)
        .with_optional("rfq_max_value", particulars.rfq_max_value)
        .with_optional("ccp", particulars.ccp.map(yes_or_no))
        .with_optional("liquid", particulars.liquid.map(yes_or_no))
        .with_optional("turnover_group", particulars.turnover_group)
        .with_optional("average_turnover", particulars.average_turnover)
        .with_optional("underlying_symbol", particulars.underlying_symbol.as_ref())
        .with_optional("underlying_market", particulars.underlying_market)
        .with_optional("venue_id", particulars.venue_id.as_ref())
        .with_optional("price_decimals", particulars.price_decimals)
        .with_optional("quantity_decimals", particulars.quantity_decimals)
}

/// An instrument file that loads as `catalog`, with the columns that some instrument gives.
pub(in crate::commands) fn write_instruments(
    out: &mut dyn Write,
    catalog: &Catalog,
) -> io::Result<()> {
    let rows = || catalog.ids().map(|id| instrument(catalog.instrument(id)).fields);
    let mut columns = vec!["symbol", "market", "class"];
    for (name, _) in rows().flatten() {
        if !columns.contains(&name) {
            columns.push(name);
        }
    }
    let mut file = csv::Writer::from_writer(out);
    file.write_record(&columns)?;
    for row in rows() {
        let cell = |column: &&str| row.iter().find(|(name, _)| name == column);
        file.write_record(
            columns.iter().map(|column| cell(column).map_or("", |(_, value)| value)),
        )?;
    }
    file.flush()
}

fn or_off(limit: Override<impl Display>) -> String {
    match limit {
        Override::Set(value) => value.to_string(),
        Override::Off => "off".to_owned(),
    }
}

/// A variant as files spell it: `LiquidityProvider` is `liquidity-provider`.
fn kebab_case(variant: impl Debug) -> String {
    let mut word = String::new();
    for c in format!("{variant:?}").chars() {
        if c.is_uppercase() && !word.is_empty() {
            word.push('-');
        }
        word.push(c.to_ascii_lowercase());
    }
    word
}

impl Entry {
    fn new(kind: &'static str) -> Self {
        Self { kind, fields: Vec::new() }
    }

    fn with(self, name: &'static str, value: impl Display) -> Self {
        self.with_optional(name, Some(value))
    }

    fn with_optional(mut self, name: &'static str, value: Option<impl Display>) -> Self {
        if let Some(value) = value {
            self.fields.push((name, value.to_string()));
        }
        self
    }

    pub(super) fn into_json(self) -> serde_json::Value {
        self.fields.into_iter().chain([("kind", self.kind.to_owned())]).collect()
    }
}

impl Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind)?;
        self.fields.iter().try_for_each(|(name, value)| {
            match value.bytes().all(|byte| byte.is_ascii_graphic()) {
                true => write!(f, " {name}={value}"),
                false => write!(f, " {name}={value:?}"),
            }
        })
    }
}
