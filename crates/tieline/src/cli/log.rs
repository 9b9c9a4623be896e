//! Lines on standard error, as text or as JSON. Each goes out in one write, so that those of
//! several processes do not mix.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use clap::ValueEnum;
use serde_json::{Map, Value};
use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::FmtContext;
use tracing_subscriber::fmt::format::{FormatEvent, FormatFields, Writer};
use tracing_subscriber::fmt::time::{FormatTime, SystemTime};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum LogFormat {
    /// Lines for people
    #[default]
    Text,
    /// One object per line, with time, level, region, round and message
    Json,
}

static FORMAT: OnceLock<LogFormat> = OnceLock::new();
static REGION: OnceLock<String> = OnceLock::new();
static ROUND: AtomicU64 = AtomicU64::new(0);

pub(super) fn set_format(format: LogFormat) {
    let _ = FORMAT.set(format);
}

/// Makes every later line speak for this region.
pub(super) fn set_region(name: &str) {
    let _ = REGION.set(name.into());
}

pub(super) fn set_round(round: u64) {
    ROUND.store(round, Ordering::Relaxed);
}

pub(super) fn is_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

/// Shows the libraries' warnings, or as much as `TIELINE_LOG` asks for.
pub(super) fn start() {
    let asked = std::env::var("TIELINE_LOG").ok();
    let level = asked.and_then(|level| level.parse().ok());
    let builder = tracing_subscriber::fmt()
        .with_max_level(level.unwrap_or(Level::WARN))
        .with_writer(io::stderr)
        .log_internal_errors(false);
    let _ = if is_json() {
        builder.event_format(JsonLines).try_init()
    } else {
        builder.with_target(false).without_time().try_init()
    };
}

/// Writes a line. Only JSON shows `fields`, which may override its region and round.
pub(super) fn line(level: Level, message: impl Display, fields: Map<String, Value>) {
    let line = match level {
        _ if is_json() => {
            let mut fields = fields;
            fields.insert("message".into(), message.to_string().into());
            json_line(level, fields)
        }
        Level::ERROR => format!("error: {message}\n"),
        _ => format!("{message}\n"),
    };
    let _ = io::stderr().write_all(line.as_bytes());
}

fn json_line(level: Level, mut fields: Map<String, Value>) -> String {
    let mut time = String::new();
    let _ = SystemTime.format_time(&mut Writer::new(&mut time));
    let common: [(_, Value); 4] = [
        ("time", time.into()),
        ("level", level.as_str().to_lowercase().into()),
        ("region", REGION.get().cloned().into()),
        ("round", ROUND.load(Ordering::Relaxed).into()),
    ];
    for (key, value) in common {
        fields.entry(key).or_insert(value);
    }
    format!("{}\n", Value::Object(fields))
}

/// Gives the libraries' events the form of the command's own lines.
struct JsonLines;

impl<S, N> FormatEvent<S, N> for JsonLines
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, _: &FmtContext<S, N>, mut out: Writer, event: &Event) -> fmt::Result {
        let mut fields = EventFields(Map::new());
        event.record(&mut fields);
        out.write_str(&json_line(*event.metadata().level(), fields.0))
    }
}

struct EventFields(Map<String, Value>);

impl Visit for EventFields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
