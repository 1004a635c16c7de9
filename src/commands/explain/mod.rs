mod limits;
mod verdict;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use serde::Serialize;
use varco_validator::{Catalog, InstrumentId, RejectCode};

use self::{
    limits::Line,
    verdict::{OrderArgs, Verdict},
};
use super::rules::{cite, write_table};
use crate::output::{self, Failure, Outcome};

/// Show an instrument's limits and the guide section behind each
///
/// With an order, also give the verdict, and exit with 1 if it is refused. A member's own
/// permissions, credit and positions are not checked.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The gateway.toml that lists the instrument
    config: PathBuf,
    /// The instrument's symbol, or its ISIN
    symbol: String,
    #[command(flatten)]
    order: OrderArgs,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

/// Figures are text, as a JSON number would be read as a float.
#[derive(Serialize)]
struct Explanation<'a> {
    symbol: &'a str,
    isin: Option<&'a str>,
    market: &'a str,
    class: &'a str,
    currency: &'a str,
    static_price: Option<String>,
    rulebook: &'a str,
    trading_date: String,
    /// The reject that every order would get.
    closed: Option<String>,
    collar: Option<Collar>,
    limits: Vec<Line>,
    assumed: Vec<&'a str>,
    verdict: Option<Verdict>,
}

#[derive(Serialize)]
struct Collar {
    low: String,
    high: String,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let catalog =
            varco_config::load_without_secrets(&self.config).map_err(Failure::faults)?.catalog;
        let explanation = Explanation::new(&catalog, find(&catalog, &self.symbol)?, &self.order)?;
        if self.json {
            output::json(&explanation)?;
        } else {
            output::stream(|out| explanation.write(out))?;
        }
        match explanation.verdict {
            Some(Verdict { accepted: false, .. }) => Err(Failure::check_failed()),
            _ => Ok(()),
        }
    }
}

fn find(catalog: &Catalog, name: &str) -> Result<InstrumentId, Failure> {
    let listings: Vec<_> = catalog.by_isin(name.to_ascii_uppercase().as_bytes()).collect();
    let symbol = |id| &catalog.instrument(id).symbol;
    let hint = match (catalog.by_symbol(name.as_bytes()), &listings[..]) {
        (Some(id), _) | (None, &[id]) => return Ok(id),
        (None, []) => {
            let similar =
                catalog.ids().map(symbol).find(|symbol| symbol.eq_ignore_ascii_case(name.trim()));
            let hint = similar.map(|symbol| format!(": did you mean {symbol:?}?"));
            format!("is not in the instrument file{}", hint.unwrap_or_default())
        }
        (None, _) => {
            let symbols: Vec<_> = listings.into_iter().take(10).map(symbol).collect();
            format!("is listed more than once: give one of the symbols {symbols:?}")
        }
    };
    Err(Failure::new(format_args!("{}: {name:?} {hint}", RejectCode::UnknownInstrument)))
}

impl<'a> Explanation<'a> {
    fn new(catalog: &'a Catalog, id: InstrumentId, order: &OrderArgs) -> Result<Self, Failure> {
        let instrument = catalog.instrument(id);
        let limits = catalog.limits(id);
        Ok(Self {
            symbol: &instrument.symbol,
            isin: instrument.isin.as_deref(),
            market: &instrument.market,
            class: &instrument.class,
            currency: instrument.currency.as_deref().unwrap_or("EUR"),
            static_price: limits.static_price().map(|price| price.to_string()),
            rulebook: catalog.rulebook().name(),
            trading_date: catalog.context().trading_date().to_string(),
            closed: limits.halt().map(|refusal| refusal.to_string()),
            collar: (limits.collar()).map(|collar| Collar {
                low: collar.start().to_string(),
                high: collar.end().to_string(),
            }),
            limits: limits::lines(catalog, id, order.price)?,
            assumed: catalog.rulebook().assumed().collect(),
            verdict: order.verdict(limits),
        })
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { market, class, currency, rulebook, trading_date, .. } = self;
        let price = self.static_price.as_deref().unwrap_or("not given");
        let symbol = self.symbol.escape_debug();
        writeln!(out, "{symbol}: {market} {class} in {currency}, static price {price}")?;
        writeln!(out, "Under {rulebook} on {trading_date}\n")?;

        let mut assumed = Vec::new();
        let shown = self.limits.iter().filter(|line| !line.is_redundant);
        let rows: Vec<_> = shown
            .map(|line| {
                vec![line.label.to_owned(), line.display_text.clone(), origin(line, &mut assumed)]
            })
            .collect();
        write_table(out, ["Limit", "Value", "Source"].map(String::from).to_vec(), rows)?;
        writeln!(out)?;
        for (number, assumption) in (1..).zip(assumed) {
            writeln!(out, "Assumed [{number}]: {assumption}")?;
        }
        self.assumed.iter().try_for_each(|assumption| writeln!(out, "Assumed: {assumption}"))?;
        match (&self.verdict, &self.closed) {
            (Some(verdict), _) => write!(out, "\n{verdict}"),
            (None, Some(reject)) => writeln!(out, "\nEvery order is refused. {reject}"),
            (None, None) => Ok(()),
        }
    }
}

/// Where a limit comes from. Its assumptions are added to `footnotes`, and are cited by number.
fn origin<'a>(line: &'a Line, footnotes: &mut Vec<&'a str>) -> String {
    let Some(source) = line.sources.first() else {
        return line.origin.clone();
    };
    let mut text = cite(source);
    for assumption in line.sources.iter().flat_map(|source| &source.assumed) {
        let index = footnotes.iter().position(|known| known == assumption).unwrap_or_else(|| {
            footnotes.push(assumption);
            footnotes.len() - 1
        });
        text += &format!(" [{}]", index + 1);
    }
    if let Some(selected_by) = &line.selected_by {
        text += &format!("\n  for {selected_by}");
    }
    text
}
