//! Small days, whose answers are worked out in the comments.

mod formats;
mod obligations;
mod prices;
mod ratios;
mod resting;

use std::fs;

use jiff::civil::{Date, date};
use serde_json::Value;
use varco_config::Config;
use varco_fix::{Parser, Timestamp, Version, encode};

use crate::{
    Options, Report, ReportError,
    aggregator::Aggregator,
    event::Event,
    journal::{Forwarded, Translator, operator},
    timetable,
};

/// A Tuesday.
const TODAY: Date = date(2026, 12, 1);

const HOURS: &str = "[schedule]\nphases = [{ at = '09:00', phase = 'continuous' }, { at = '17:30', phase = 'closed' }]";

/// MM and MM2 are liquidity providers of the firm ALPHA, and TR is a trader of BRAVO.
fn config(rulebook: &str, instruments: &str, tables: &str) -> Config {
    let member = |(comp_id, firm, role)| {
        format!(
            "[[member]]\ncomp_id = '{comp_id}'\nfirm = '{firm}'\nrole = '{role}'\nfix = '4.4'\ntps = 9\nauth = 'none'\n"
        )
    };
    let members = [
        ("MM", "ALPHA", "liquidity-provider"),
        ("MM2", "ALPHA", "liquidity-provider"),
        ("TR", "BRAVO", "trader"),
    ];
    let text = format!(
        "comp_id = 'GW'\nlisten = '127.0.0.1:0'\nrulebook = '{rulebook}'\ninstruments = 'i.csv'\n\
         [[upstream]]\ncomp_id = 'VENUE'\nsimulator = true\n{}{HOURS}\n{tables}",
        members.map(member).concat()
    );
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("gateway.toml"), text).unwrap();
    fs::write(folder.path().join("i.csv"), instruments).unwrap();
    varco_config::load(&folder.path().join("gateway.toml")).unwrap()
}

fn assigned(keys: &str) -> String {
    format!("[[firm]]\nname = 'ALPHA'\n[[firm.obligation]]\nsymbols = ['A']\n{keys}")
}

/// Plays a script. After its time, each line has one of:
///
/// - `day 2026-12-02`, which otherwise starts as [`TODAY`];
/// - `MM> D 11=a ...`, a message that went upstream for a member, with `#1` for its order's number,
///   and `MM! F ...` for a cancel that was forced;
/// - `MM< 8 ...`, a report to the member;
/// - `venue f ...`, market data;
/// - `operator {...}`, or `close 12.5` for the static price in force.
///
/// A message with no symbol is about A.
fn play(config: &Config, options: &Options, script: &str) -> Result<Report, ReportError> {
    let (mut aggregator, mut translator) =
        (Aggregator::new(config, options), Translator::new(config));
    let (mut today, mut parser) = (TODAY, Parser::default());
    if !script.trim().starts_with("00:00 day") {
        aggregator.apply(at(today, "00:00"), Event::Day(today));
    }
    for line in script.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let [time, who, rest] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        today = if who == "day" { rest.parse().unwrap() } else { today };
        let sink = &mut |event: Event| aggregator.apply(at(today, time), event);
        let members = &mut translator.members;
        let (bytes, comp_id) = (message(rest), who.trim_end_matches(['>', '<', '!']));
        let (message, firm) =
            (parser.parse(&bytes), if comp_id == "TR" { "BRAVO" } else { "ALPHA" });
        match who {
            "day" => {
                sink(Event::Day(today));
                members.end_day(sink);
            }
            "close" => sink(Event::StaticPrice(
                config.catalog.by_symbol(b"A").unwrap(),
                rest.parse().unwrap(),
            )),
            "operator" => operator::translate(rest, &config.catalog, sink),
            "venue" => members.handle_market_data(&message, sink),
            _ if who.ends_with('<') => members.handle_report(comp_id, firm, &message, sink),
            _ => {
                let order = rest.split(' ').find_map(|word| word.strip_prefix('#')?.parse().ok());
                let id = message.get(11).or(message.get(117)).unwrap_or_default();
                members.handle_request(
                    comp_id,
                    firm,
                    &Forwarded { message, id, order, counts_in_ratios: who.ends_with('>') },
                    sink,
                );
            }
        }
    }
    Report::build(aggregator, at(date(2027, 1, 1), "00:00"))
}

fn message(text: &str) -> Vec<u8> {
    let (msg_type, fields) = text.split_once(' ').unwrap_or((text, ""));
    let symbol = if fields.contains("55=") || msg_type == "b" { "" } else { "55=A " };
    let fields = format!("{symbol}{fields}");
    let fields: String = fields
        .split(' ')
        .filter(|word| word.contains('='))
        .map(|word| format!("{word}\x01"))
        .collect();
    let mut bytes = Vec::new();
    encode(&mut bytes, Version::Fix44, msg_type.as_bytes(), |w| _ = w.raw(fields.as_bytes()));
    bytes
}

fn at(day: Date, time: &str) -> Timestamp {
    timetable::zone(None).to_timestamp(day.to_datetime(time.parse().unwrap())).unwrap().into()
}

fn report(config: &Config, script: &str) -> Value {
    play(config, &Options::default(), script).unwrap().to_json()
}

/// Each row of a section, as the values of `keys` with spaces between. Times are in minutes.
fn rows(report: &Value, section: &str, keys: &str) -> Vec<String> {
    let cell = |row: &Value, key: &str| match row.get(key).unwrap() {
        Value::String(text) if key.ends_with("_s") => {
            (text.parse::<f64>().unwrap() / 60.0).to_string()
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let row = |row| keys.split(' ').map(|key| cell(row, key)).collect::<Vec<_>>().join(" ");
    report[section].as_array().unwrap().iter().map(row).collect()
}
