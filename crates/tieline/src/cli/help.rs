//! The examples at the end of each command's help, and shell completions.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};

use super::args::{Arguments, CompletionsArgs};
use super::console;
use crate::Error;

/// Each starts with the name of its command.
const EXAMPLES: &[&str] = &[
    "solve",
    "solve system.toml --out out",
    "solve case.m --method central --json",
    "roll system.toml --steps 24 --out out",
    "coordinator system.toml --listen 127.0.0.1:7400 --out out",
    "coordinator system.toml --listen 0.0.0.0:7400 --key coordinator.key --out out",
    "coordinator system.toml --listen 127.0.0.1:7400 --out out --serve --http 127.0.0.1:9090",
    "agent system.toml --region dso-1 --connect 127.0.0.1:7400 --out out",
    "agent system.toml --region dso-1 --connect hub.example:7400 --key dso-1.key --out out",
    "check system.toml",
    "check case.m",
    "compare system.toml --out study",
    "compare system.toml --out study --methods aladin-cor,admm",
    "replay system.toml out --errors unseen",
    "report out",
    "split case.m --parts 4 --out cut",
    "split case.m --by area --out cut",
    "split case.m --map regions.csv --out cut",
    "merge system.toml --out whole.m",
    "deploy system.toml --out cluster",
    "deploy system.toml --out cluster --serve --every 5",
    "deploy system.toml --out hosts --serve --systemd --connect hub.example:7400",
    "deploy system.toml --out cluster --kubernetes --image registry.example/tieline:1 --keep 96",
    "audit dso-1.log",
    "identity dso-1 --out keys",
    "completions bash > ~/.local/share/bash-completion/completions/tieline",
    "completions fish > ~/.config/fish/completions/tieline.fish",
];

/// On `--help`, `--version` or bad usage, this prints and exits.
pub(super) fn parse(arguments: impl Iterator<Item = OsString>) -> Arguments {
    Arguments::from_arg_matches(&grammar().get_matches_from(arguments))
        .unwrap_or_else(|error| error.exit())
}

pub(super) fn completions(args: &CompletionsArgs) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut grammar(), "tieline", &mut script);
    console::print(&script)
}

fn grammar() -> clap::Command {
    Arguments::command().mut_subcommands(|command| {
        let mut text = String::from("Examples:");
        for example in EXAMPLES {
            if example.split(' ').next() == Some(command.get_name()) {
                text += &format!("\n  tieline {example}");
            }
        }
        command.after_help(text)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_example_parses() {
        for command in grammar().get_subcommands() {
            let help = command.get_after_help().unwrap().to_string();
            assert!(help.contains("\n  tieline "), "{}", command.get_name());
        }
        for example in EXAMPLES {
            let words = example.split(' ').take_while(|word| *word != ">");
            let parsed = grammar().try_get_matches_from(["tieline"].into_iter().chain(words));
            assert!(parsed.is_ok(), "{example}");
        }
    }
}
