use std::{
    io::{self, Write},
    path::Path,
};

use serde_json::{Value, json};
use varco_config::{BUILT_IN_RULEBOOKS, load_rulebook};
use varco_validator::{
    Rulebook, Source,
    draft::{Column, Selector, Table, describe},
};

use crate::output::{self, Failure, Outcome};

/// Wider cells, which are lists of names, are wrapped.
const CELL_WIDTH: usize = 32;

/// List the built-in rulebooks, or print one as tables
///
/// Given a file of your own, it checks the file and prints it with all that it inherits.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// A built-in rulebook, or the path of a TOML file
    name: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let load = |name: &str| load_rulebook(name, Path::new("")).map_err(Failure::faults);
        match (self.name.as_deref().map(load).transpose()?, self.json) {
            (Some(rulebook), true) => output::json(&rulebook_json(&rulebook)),
            (Some(rulebook), false) => output::stream(|out| write_rulebook(out, &rulebook)),
            (None, json) => {
                let all = BUILT_IN_RULEBOOKS
                    .iter()
                    .map(|name| load(name))
                    .collect::<Result<Vec<_>, _>>()?;
                if json {
                    output::json(&all.iter().map(summary_json).collect::<Value>())
                } else {
                    output::stream(|out| write_list(out, &all))
                }
            }
        }
    }
}

fn write_list(out: &mut dyn Write, rulebooks: &[Rulebook]) -> io::Result<()> {
    let row = |rulebook: &Rulebook| {
        let cells = [
            rulebook.name(),
            rulebook.in_force().unwrap_or("undated"),
            rulebook.guide().unwrap_or_default(),
        ];
        cells.map(String::from).to_vec()
    };
    write_table(
        out,
        ["Name", "In force from", "Guide"].map(String::from).to_vec(),
        rulebooks.iter().map(row),
    )
}

fn write_rulebook(out: &mut dyn Write, rulebook: &Rulebook) -> io::Result<()> {
    let in_force = rulebook.in_force().map(|day| format!("In force from {day}"));
    for line in [Some(rulebook.name()), rulebook.guide(), in_force.as_deref()].into_iter().flatten()
    {
        writeln!(out, "{line}")?;
    }
    rulebook.assumed().try_for_each(|assumption| writeln!(out, "Assumed: {assumption}"))?;

    writeln!(out, "\n[markets]")?;
    let markets = rulebook.markets().iter().map(|market| {
        vec![
            market.name.clone(),
            wrap(&market.classes.join(", "), 2 * CELL_WIDTH),
            wrap(&market.bond_classes.join(", "), CELL_WIDTH),
        ]
    });
    write_table(out, ["market", "classes", "bond_classes"].map(String::from).to_vec(), markets)?;

    for (table, source) in rulebook.limit_tables().chain(rulebook.tick_tables()) {
        write_figures(out, table, &source)?;
    }

    writeln!(out, "\n[tiers]")?;
    let tiers = rulebook.quotas().map(|(tier, source)| {
        vec![tier.name.clone(), tier.tps.to_string(), tier.supervisor.to_string(), cite(&source)]
    });
    write_table(out, ["tier", "tps", "supervisor", "source"].map(String::from).to_vec(), tiers)
}

fn write_figures(out: &mut dyn Write, table: &Table, source: &Source) -> io::Result<()> {
    writeln!(out, "\n[{}] {}", source.table, cite(source))?;
    if !table.when.is_empty() {
        writeln!(out, "{}", wrap(&format!("For {}", describe(&table.when)), 3 * CELL_WIDTH))?;
    }
    source.assumed.iter().try_for_each(|assumption| writeln!(out, "Assumed: {assumption}"))?;
    // The more columns there are, the narrower their headings.
    let width = (3 * CELL_WIDTH / table.columns.len().max(1)).min(CELL_WIDTH);
    let heading = |column: &Column| {
        let selectors: Vec<_> = column.any_of.iter().map(describe).collect();
        format!("{}\n{}", column.limit, wrap(&selectors.join(" or "), width)).trim_end().to_owned()
    };
    let header = table.rows_by.iter().cloned().chain(table.columns.iter().map(heading));
    let rows = table.rows.iter().map(|row| {
        let headings = row.headings.iter().map(|terms| wrap(&terms.join(", "), CELL_WIDTH));
        headings.chain(row.figures.iter().cloned()).collect()
    });
    write_table(out, header.collect(), rows)
}

/// The rulebook and the section behind a table; a user's table may have only its name.
pub(super) fn cite(source: &Source) -> String {
    format!("{}: {}", source.rulebook, source.section.as_ref().unwrap_or(&source.table))
}

pub(super) fn write_table(
    out: &mut dyn Write,
    header: Vec<String>,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    let header: Vec<&str> = header.iter().map(String::as_str).collect();
    writeln!(out, "{}", varco_loadtest::Table::new(&header, [], rows))
}

/// Breaks only at spaces, so that a name can be copied whole.
fn wrap(text: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < width => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

fn summary_json(rulebook: &Rulebook) -> Value {
    json!({ "name": rulebook.name(), "guide": rulebook.guide(), "in_force": rulebook.in_force() })
}

fn rulebook_json(rulebook: &Rulebook) -> Value {
    let markets = rulebook.markets().iter().map(|market| {
        json!({ "name": market.name, "classes": market.classes, "bond_classes": market.bond_classes })
    });
    let tiers = rulebook.quotas().map(|(tier, source)| {
        json!({ "name": tier.name, "tps": tier.tps, "supervisor": tier.supervisor, "source": source })
    });
    let mut document = summary_json(rulebook);
    document["assumed"] = rulebook.assumed().collect();
    document["markets"] = markets.collect();
    document["limits"] = rulebook.limit_tables().map(table_json).collect();
    document["ticks"] = rulebook.tick_tables().map(table_json).collect();
    document["tiers"] = tiers.collect();
    document
}

fn table_json((table, source): (&Table, Source)) -> Value {
    let selector = |selector: &Selector| {
        Value::Object(selector.iter().map(|(key, terms)| (key.clone(), json!(terms))).collect())
    };
    let column = |column: &Column| json!({ "limit": column.limit, "any_of": column.any_of.iter().map(selector).collect::<Value>() });
    let rows =
        table.rows.iter().map(|row| json!({ "headings": row.headings, "figures": row.figures }));
    json!({
        "name": table.name,
        "source": source,
        "when": selector(&table.when),
        "rows_by": table.rows_by,
        "columns": table.columns.iter().map(column).collect::<Value>(),
        "rows": rows.collect::<Value>(),
    })
}
