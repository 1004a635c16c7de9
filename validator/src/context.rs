//! What limits depend on besides the rulebook and the instrument.

use jiff::civil::{Date, Weekday};
use rust_decimal::Decimal;

/// The trading day, its exchange rates and the market's holidays.
#[derive(Clone, Debug, PartialEq)]
pub struct Context {
    trading_date: Date,
    rates: Vec<(String, Decimal)>,
    /// Sorted.
    holidays: Vec<Date>,
}

impl Context {
    /// A day with no exchange rates, on a calendar that closes only at weekends.
    pub const fn new(trading_date: Date) -> Self {
        Self { trading_date, rates: Vec::new(), holidays: Vec::new() }
    }

    /// Sets the euros that one unit of `currency` is worth.
    #[must_use]
    pub fn with_rate(mut self, currency: impl AsRef<str>, euros_per_unit: Decimal) -> Self {
        let currency = currency.as_ref().to_ascii_uppercase();
        self.rates.retain(|(known, _)| *known != currency);
        self.rates.push((currency, euros_per_unit));
        self
    }

    /// Sets the weekdays on which the market is closed.
    #[must_use]
    pub fn with_holidays(mut self, mut holidays: Vec<Date>) -> Self {
        holidays.sort_unstable();
        self.holidays = holidays;
        self
    }

    /// The day from which residual life is counted.
    pub const fn trading_date(&self) -> Date {
        self.trading_date
    }

    /// The euros that one unit of `currency` is worth.
    pub fn rate(&self, currency: &str) -> Option<Decimal> {
        if currency.eq_ignore_ascii_case("EUR") {
            return Some(Decimal::ONE);
        }
        self.rates
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(currency))
            .map(|&(_, rate)| rate)
    }

    pub(crate) fn on(&self, trading_date: Date) -> Self {
        Self { trading_date, ..self.clone() }
    }

    /// Calendar days; negative once `date` has passed.
    pub(crate) fn days_until(&self, date: Date) -> i64 {
        self.trading_date.duration_until(date).as_hours() / 24
    }

    /// Whether the `count`th trading day before `date` has come.
    pub(crate) fn is_within_trading_days(&self, count: u32, date: Date) -> bool {
        let days_between =
            std::iter::successors(self.trading_date.tomorrow().ok(), |day| day.tomorrow().ok())
                .take_while(|&day| day < date)
                .filter(|&day| self.is_trading_day(day));
        self.trading_date >= date || days_between.take(count as usize).count() < count as usize
    }

    fn is_trading_day(&self, day: Date) -> bool {
        !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday)
            && self.holidays.binary_search(&day).is_err()
    }
}
