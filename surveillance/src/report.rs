//! Puts a day's report together.

use jiff::civil::Date;
use varco_config::Config;
use varco_fix::Timestamp;
use varco_gateway::{JournalError, audit};
use varco_validator::{InstrumentId, Price};

use crate::{
    aggregator::Aggregator,
    journal::Translator,
    notes::{self, Note},
    obligations, ratios, reference, stress,
    table::Table,
    timetable::Timetable,
};

/// What to report on.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The trading day; the journal's latest if not given.
    pub date: Option<Date>,
    /// Count orders as RTS 9 does, not each message once.
    pub rts9: bool,
}

/// A part of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Section {
    /// Order-to-trade ratios.
    Ratios,
    /// Liquidity providers' obligations.
    Obligations,
    /// Halts, stressed periods and exceptional circumstances.
    Stress,
    /// EuroTLX's reference prices.
    ReferencePrices,
}

/// Why there is no report.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// The journal cannot be read.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The journal has no trading day yet.
    #[error("the journal has no trading day yet")]
    Empty,
    /// The journal does not have the day asked for.
    #[error("the journal has no trading day {wanted}: its days run from {first} to {last}")]
    NoSuchDay {
        /// The day asked for.
        wanted: Date,
        /// The journal's first day.
        first: Date,
        /// Its last.
        last: Date,
    },
}

/// One trading day's report.
pub struct Report {
    pub(crate) gateway: String,
    pub(crate) date: Date,
    pub(crate) time_zone: String,
    pub(crate) rulebook: String,
    pub(crate) rts9: bool,
    pub(crate) tables: Vec<Table>,
    pub(crate) notes: Vec<Note>,
    reference_prices: Vec<(InstrumentId, Price)>,
}

impl Report {
    /// Reads the journal in the config's `data_dir`. The gateway may be running.
    pub fn read(config: &Config, options: &Options) -> Result<Self, ReportError> {
        let mut aggregator = Aggregator::new(config, options);
        let mut translator = Translator::new(config);
        audit::read(&config.settings.data_dir, |event| {
            translator.translate(event, &mut |what| aggregator.apply(event.time, what));
        })?;
        let mut report = Self::build(aggregator, jiff::Timestamp::now().into())?;
        report.notes.extend(translator.gaps().map(|gap| (None, gap)));
        Ok(report)
    }

    pub(crate) fn build(mut aggregator: Aggregator, now: Timestamp) -> Result<Self, ReportError> {
        let (&first, &last) =
            aggregator.dates.first().zip(aggregator.dates.last()).ok_or(ReportError::Empty)?;
        let date = aggregator.options.date.unwrap_or(last);
        if !aggregator.dates.contains(&date) {
            return Err(ReportError::NoSuchDay { wanted: date, first, last });
        }
        let settings = &aggregator.config.settings;
        let covered = aggregator.day.covered.clone();
        let now = now.max(covered.end);
        let timetable = Timetable::new(date, settings.schedule.as_ref(), covered, now);
        let executed = ratios::executed(&aggregator);
        let tapes = std::mem::take(&mut aggregator.day.trades).into_tapes();
        let (references, reference_prices) =
            reference::table(&aggregator.day.catalog, &timetable, &tapes);
        Ok(Self {
            gateway: settings.comp_id.clone(),
            date,
            time_zone: timetable.zone_name().to_owned(),
            rulebook: aggregator.day.catalog.rulebook().name().to_owned(),
            rts9: aggregator.options.rts9,
            tables: vec![
                ratios::table(&aggregator, &executed),
                obligations::table(&aggregator, &timetable, &executed),
                stress::table(&aggregator, &timetable, &tapes),
                references,
            ],
            notes: notes::for_day(&aggregator, &timetable, timetable.day.end == now),
            reference_prices,
        })
    }

    /// Keeps only some parts.
    pub fn retain(&mut self, is_wanted: impl Fn(Section) -> bool) {
        self.tables.retain(|table| is_wanted(table.section));
        self.notes.retain(|(section, _)| section.is_none_or(&is_wanted));
    }

    /// How many ratios and obligations are breached, in the parts that it has.
    pub fn breaches(&self) -> usize {
        self.tables.iter().map(Table::breaches).sum()
    }

    /// The next day's static price of each instrument that traded in its window.
    pub fn reference_prices(&self) -> &[(InstrumentId, Price)] {
        &self.reference_prices
    }
}

impl Section {
    pub(crate) const fn key(self) -> &'static str {
        match self {
            Self::Ratios => "ratios",
            Self::Obligations => "obligations",
            Self::Stress => "stress",
            Self::ReferencePrices => "reference_prices",
        }
    }
}
