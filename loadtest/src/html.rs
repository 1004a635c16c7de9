//! The frame of every HTML report. maud escapes all text; only the style and the charts go in raw.

use maud::{DOCTYPE, Markup, PreEscaped, html};

const STYLE: &str = include_str!("report.css");

/// One page that needs no other file and runs no script.
pub(crate) fn page(heading: &str, summary: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (heading) ": " (summary) }
                style { (PreEscaped(STYLE)) }
            }
            body { h1 { (heading) } (body) }
        }
    };
    page.into_string()
}

/// The present time, in RFC 3339 form.
pub(crate) fn now() -> String {
    format!("{:.0}", jiff::Timestamp::now())
}

/// A chart in a card of its own.
pub(crate) fn chart(title: &str, svg: String, caption: &str) -> Markup {
    html! {
        article {
            h3 { (title) }
            figure { (PreEscaped(svg)) figcaption.note { (caption) } }
        }
    }
}
