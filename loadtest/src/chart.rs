//! Line charts as SVG. Text is left to the viewer's fonts.

use std::{io, iter, ops::Range};

use plotters::{
    coord::ranged1d::{DefaultFormatting, KeyPointHint},
    prelude::*,
};

/// Okabe and Ito's colours and a grey, which stay distinct to colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
    RGBColor(153, 153, 153),
];
const FONT: (&str, u32) = ("sans-serif", 15);

pub(crate) struct Line {
    pub(crate) name: String,
    pub(crate) points: Vec<(f64, f64)>,
}

/// An axis runs from its first tick to its last.
#[derive(Clone)]
pub(crate) struct Axis {
    title: &'static str,
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
    label: fn(&f64) -> String,
}

impl Axis {
    /// From zero to `max` at least.
    pub(crate) fn linear(title: &'static str, max: f64) -> Self {
        let step = round_numbers().find(|step| step * 6.0 >= max).unwrap_or(max);
        let steps = (max / step).ceil().max(1.0) as u32;
        let ticks = (0..=steps).map(|count| f64::from(count) * step).collect();
        Self { title, ticks, scale: |value| value, label: short_number }
    }

    /// Wide enough for all of `values`.
    pub(crate) fn logarithmic(title: &'static str, values: impl Iterator<Item = f64>) -> Self {
        let (min, max) = values.fold((f64::MAX, 1.0_f64), |(min, max), v| (min.min(v), max.max(v)));
        let all: Vec<f64> = round_numbers().collect();
        let first = all.partition_point(|&tick| tick <= min.min(max)).saturating_sub(1);
        let count = all.partition_point(|&tick| tick <= max) + 1 - first;
        let ticks = all.into_iter().skip(first).take(count).collect();
        Self { title, ticks, scale: f64::log10, label: short_number }
    }

    /// Quantiles from zero, with 90%, 99%, 99.9% and so on evenly spaced.
    pub(crate) fn percentile(nines: i32) -> Self {
        let quantiles = (1..=nines).map(|count| 1.0 - 0.1_f64.powi(count));
        Self {
            title: "percentile",
            ticks: [0.0, 0.5].into_iter().chain(quantiles).collect(),
            scale: |quantile| -(1.0 - quantile).log10(),
            label: |quantile| format!("{}%", (quantile * 1e8).round() / 1e6),
        }
    }
}

/// 1, 2, 5, 10 and so on, from a thousandth up.
fn round_numbers() -> impl Iterator<Item = f64> {
    (-3..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10_f64.powi(power)))
}

fn short_number(value: &f64) -> String {
    match value {
        1e6.. => format!("{}M", value / 1e6),
        1e4.. => format!("{}k", value / 1e3),
        _ => ((value * 1e3).round() / 1e3).to_string(),
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.range();
        let [start, end, value] = [start, end, *value].map(self.scale);
        from + (f64::from(to - from) * ((value - start) / (end - start)).clamp(0.0, 1.0)) as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.ticks.first().copied().unwrap_or(0.0)..self.ticks.last().copied().unwrap_or(1.0)
    }
}

pub(crate) struct Layout {
    pub(crate) size: (u32, u32),
    /// For up to three lines with short names. The legend goes above, where it hides nothing, and
    /// each line is thinner than the one before, so that lines which coincide all show.
    pub(crate) is_compact: bool,
}

/// Draws `lines`. Names are escaped.
pub(crate) fn svg(layout: Layout, x: &Axis, y: &Axis, lines: &[Line]) -> io::Result<String> {
    let mut svg = String::new();
    draw(SVGBackend::with_string(&mut svg, layout.size), layout, x, y, lines)
        .map_err(io::Error::other)?;
    Ok(svg)
}

fn draw(
    backend: SVGBackend<'_>,
    layout: Layout,
    x: &Axis,
    y: &Axis,
    lines: &[Line],
) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    let area = backend.into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(10)
        .margin_top(if layout.is_compact { 34 } else { 10 })
        .margin_right(28)
        .x_label_area_size(38)
        .y_label_area_size(56)
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .bold_line_style(BLACK.mix(0.08))
        .label_style(FONT)
        .x_desc(x.title)
        .y_desc(y.title)
        .x_label_formatter(&x.label)
        .y_label_formatter(&y.label)
        .draw()?;
    for (index, (line, colour)) in iter::zip(lines, COLOURS.iter().cycle()).enumerate() {
        let lines_above = if layout.is_compact { lines.len() - 1 - index } else { 0 };
        let style = colour.stroke_width(2 + 2 * lines_above as u32);
        chart
            .draw_series(LineSeries::new(line.points.iter().copied(), style))?
            .label(&line.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        if layout.is_compact {
            let x = 66 + 105 * index as i32;
            area.draw(&PathElement::new([(x, 14), (x + 18, 14)], style))?;
            area.draw(&Text::new(line.name.as_str(), (x + 24, 9), FONT))?;
        }
    }
    if !layout.is_compact {
        let legend = SeriesLabelPosition::UpperLeft;
        chart.configure_series_labels().position(legend).label_font(FONT).draw()?;
    }
    area.present()
}
