//! The frame of every report, with its style sheet.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::Stamp;

/// What a page is of.
pub(super) struct Heading<'a> {
    /// As in `Optimal power flow`.
    pub kind: String,
    /// In an operator's report, its regions.
    pub regions: Option<String>,
    pub stamp: &'a Stamp,
    /// The horizon, in words.
    pub extent: Option<String>,
}

/// `2026-06-01 00:15:02 UTC` for `2026-06-01T00:15:02.500Z`.
fn readable(time: &str) -> String {
    match time.parse::<jiff::Timestamp>() {
        Ok(time) => time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string(),
        Err(_) => time.into(),
    }
}

pub(super) fn page(heading: &Heading, body: Markup) -> String {
    let Heading {
        kind,
        regions,
        stamp,
        extent,
    } = heading;
    let name = match (regions, &stamp.system) {
        (Some(regions), Some(system)) => Some(format!("{regions} in {system}")),
        (regions, system) => regions.clone().or(system.clone()),
    };
    let title = name.as_ref().unwrap_or(kind);
    let about = [
        name.as_ref().map(|_| kind.clone()),
        stamp.step.map(|step| format!("step {step}")),
        extent.clone(),
        (stamp.solved_at.as_ref()).map(|time| format!("solved {}", readable(time))),
    ];
    let origin = [
        ("label", &stamp.label),
        ("run", &stamp.run_id),
        ("input SHA-256", &stamp.input_hash),
    ];
    let origin = origin.map(|(key, value)| Some(format!("{key} {}", value.as_ref()?)));
    let line = |parts: &[Option<String>]| {
        Vec::from_iter(parts.iter().flatten().map(String::as_str)).join(" · ")
    };
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="generator" content="tieline";
                title { (title) " · tieline" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header { h1 { (title) } p { (line(&about)) } p.note { (line(&origin)) } }
                (body)
            }
        }
    };
    page.into_string()
}
