//! The commands' flags that a Python function takes as keywords.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Command, FromArgMatches};

use crate::cli::args::{JoinArgs, RejoinArgs, SecurityArgs, method_among, seconds};
use crate::cli::tuning::{RunArgs, WindowArgs};
use crate::{AgentOptions, CoordinatorOptions, Error, Method};

#[derive(Args)]
pub(super) struct SolveFlags {
    #[arg(long, default_value_t, value_parser = method_among(|_| true))]
    pub method: Method,
    #[command(flatten)]
    pub run: RunArgs,
    #[command(flatten)]
    pub window: WindowArgs,
}

#[derive(Args)]
struct PartyFlags {
    #[arg(long)]
    out: Option<PathBuf>,
    #[command(flatten)]
    join: JoinArgs,
    #[command(flatten)]
    rejoin: RejoinArgs,
    #[command(flatten)]
    security: SecurityArgs,
}

#[derive(Args)]
pub(super) struct AgentFlags {
    #[arg(long)]
    allow_active_set: bool,
    #[arg(long)]
    audit_log: Option<PathBuf>,
    #[command(flatten)]
    party: PartyFlags,
}

impl AgentFlags {
    pub fn options(self) -> AgentOptions {
        let party = self.party;
        AgentOptions {
            key: party.security.key,
            insecure: party.security.insecure,
            join_timeout: party.join.join_timeout,
            rejoin_timeout: party.rejoin.rejoin_timeout,
            audit_log: self.audit_log,
            allow_active_set: self.allow_active_set,
            out: party.out,
            label: party.security.label,
        }
    }
}

#[derive(Args)]
pub(super) struct CoordinatorFlags {
    #[command(flatten)]
    pub solve: SolveFlags,
    #[arg(long, value_parser = seconds)]
    round_timeout: Option<Duration>,
    #[command(flatten)]
    party: PartyFlags,
}

impl CoordinatorFlags {
    pub fn options(self) -> CoordinatorOptions {
        let (party, default) = (self.party, CoordinatorOptions::default());
        CoordinatorOptions {
            key: party.security.key,
            insecure: party.security.insecure,
            join_timeout: party.join.join_timeout,
            rejoin_timeout: party.rejoin.rejoin_timeout,
            round_timeout: self.round_timeout.unwrap_or(default.round_timeout),
            out: party.out,
            start: self.solve.window.start,
            periods: self.solve.window.periods,
            label: party.security.label,
        }
    }
}

pub(super) fn parse<Flags: Args + FromArgMatches>(flags: &[OsString]) -> Result<Flags, Error> {
    let grammar = Command::new("tieline").no_binary_name(true);
    let matches = Flags::augment_args(grammar.disable_help_flag(true)).try_get_matches_from(flags);
    let parsed = matches.and_then(|matches| Flags::from_arg_matches(&matches));
    parsed.map_err(|error| {
        // What follows the first paragraph is about the command line.
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default();
        let words = cause.trim_start_matches("error: ").lines().map(str::trim);
        Error::Usage(Vec::from_iter(words).join(" "))
    })
}
