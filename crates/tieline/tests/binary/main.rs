//! The `tieline` command, run as users run it: real processes, real files, loopback sockets.

mod bad_input;
mod compare;
mod methods;
mod optimum;
mod output;
mod parties;
#[cfg(target_os = "linux")]
mod processes;
mod report;
mod result_folder;
mod split_merge;
mod support;
mod verdicts;
