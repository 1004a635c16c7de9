//! Measures running contenders turn by turn. Each has a few milliseconds while the others are
//! stopped, so that drift in the machine's speed affects all alike.

use std::time::Duration;

use super::{
    Error,
    contender::Running,
    report::{Measure, Sample},
    scenarios::Scenario,
};

/// Untimed orders at the start of a turn, after the other contender has used the caches.
const WARM_UP: Duration = Duration::from_millis(1);
const WARM_UP_INTERVAL: Duration = Duration::from_micros(60);
/// A turn lasts this long, or for this many orders if that is longer.
const LATENCY_TURN: Duration = Duration::from_millis(20);
const MIN_ORDERS_PER_TURN: u32 = 10;
const THROUGHPUT_TURN: Duration = Duration::from_millis(50);

/// Each contender is measured for about `length`, for each of latency and throughput.
pub(super) fn measure<const N: usize>(
    scenario: &Scenario,
    contenders: &mut [Running; N],
    length: Duration,
) -> Result<[Sample; N], Error> {
    let mut samples = [(); N].map(|()| Sample::default());
    if let Some(interval) = scenario.order_interval {
        let turn = LATENCY_TURN.max(interval * MIN_ORDERS_PER_TURN);
        take_turns(contenders, length.div_duration_f64(turn) as usize, |place, running| {
            running.probe.latency(interval, turn, &mut samples[place].latencies)
        })?;
        for (Sample { figures, latencies }, running) in samples.iter_mut().zip(&*contenders) {
            figures.push((Measure::P50, latencies.micros_at(0.5)));
            figures.push((Measure::P99, latencies.micros_at(0.99)));
            figures.extend(running.probe.flood_rate().map(|rate| (Measure::FloodRate, rate)));
            figures.extend(running.stall.map(|stall| (Measure::Stall, stall.as_secs_f64() * 1e6)));
        }
    }
    if scenario.throughput {
        let mut totals = [(0, Duration::ZERO); N];
        let turns = length.div_duration_f64(THROUGHPUT_TURN) as usize;
        take_turns(contenders, turns, |place, running| {
            let (orders, time) = running.probe.throughput(THROUGHPUT_TURN)?;
            totals[place] = (totals[place].0 + orders, totals[place].1 + time);
            Ok(())
        })?;
        for (sample, (orders, time)) in samples.iter_mut().zip(totals) {
            sample.figures.push((Measure::Throughput, orders as f64 / time.as_secs_f64()));
        }
    }
    Ok(samples)
}

/// A lone contender is never stopped.
fn take_turns(
    contenders: &mut [Running],
    turns: usize,
    mut turn: impl FnMut(usize, &mut Running) -> Result<(), Error>,
) -> Result<(), Error> {
    let has_rival = contenders.len() > 1;
    for place in order_of_turns(contenders.len(), turns) {
        let running = &mut contenders[place];
        running.process.resume()?;
        let warmed = running.probe.warm_up(WARM_UP_INTERVAL, WARM_UP);
        warmed.and_then(|()| turn(place, running)).map_err(|cause| running.explain(&cause))?;
        if has_rival {
            running.process.suspend()?;
        }
    }
    Ok(())
}

/// Forwards and then backwards, so that no contender always follows the same one.
fn order_of_turns(contenders: usize, turns: usize) -> impl Iterator<Item = usize> {
    (0..turns).flat_map(move |turn| {
        (0..contenders).map(move |n| if turn.is_multiple_of(2) { n } else { contenders - 1 - n })
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_contender_goes_first_in_every_other_turn() {
        assert!(super::order_of_turns(2, 3).eq([0, 1, 1, 0, 0, 1]));
    }
}
