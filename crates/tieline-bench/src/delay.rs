//! Time and traffic of a real run, with a delay on every link between agent and coordinator.

mod proxy;
mod stalls;

pub use stalls::{StallArguments, run_stalls};

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tieline::{Status, Summary};

use crate::table::Table;
use crate::{Result, command, system_file};
use proxy::{Link, Proxy};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    parties: Parties,
    /// The round-trip delays, in milliseconds
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "20,100"
    )]
    delays: Vec<u16>,
}

#[derive(clap::Args)]
struct Parties {
    /// A system file without certificates
    #[arg(default_value = "examples/itd-1132.toml")]
    system: PathBuf,
    /// The `tieline` program [default: the one built into this program]
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

/// Returns whether every run converged.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let headings = [
        "round-trip delay (ms)",
        "seconds",
        "iterations",
        "round trips",
        "message bytes",
        "TCP bytes",
    ];
    let table = Table::start(&arguments.parties.system.display().to_string(), &headings)?;
    let mut converged = 0;
    for &delay in &arguments.delays {
        let one_way = Duration::from_millis(delay.into()) / 2;
        let link = Link {
            one_way,
            stall: None,
        };
        let (summary, carried) = solve(&arguments.parties, link, |_| true, &[])?;
        converged += usize::from(summary.status == Status::Converged);
        table.row(&[
            delay.to_string(),
            format!("{:.2}", summary.seconds),
            summary.iterations.to_string(),
            summary.round_trips.to_string(),
            summary.bytes.to_string(),
            carried.to_string(),
        ])?;
    }
    let runs = arguments.delays.len();
    table.end(&format!("{converged} of {runs} runs converged."))?;
    Ok(converged == runs)
}

/// One run with these options for the coordinator, and the bytes that crossed the `link`. The
/// regions that are not `behind` it dial the coordinator itself.
fn solve(
    Parties { system, program }: &Parties,
    link: Link,
    behind: impl Fn(&str) -> bool,
    options: &[&str],
) -> Result<(Summary, u64)> {
    let regions = system_file::of_regions(system, "name")?;
    let folder = tempfile::tempdir()?;
    let (out, log) = (folder.path().join("out"), folder.path().join("log"));
    let start = |role: &str, options: &[&str], stdout: Stdio| -> io::Result<Party> {
        let log = fs::File::options().create(true).append(true).open(&log)?;
        let mut command = match program {
            Some(program) => Command::new(program),
            None => command::tieline()?,
        };
        command.arg(role).arg(system).args(options);
        command.arg("--out").arg(&out).stdout(stdout).stderr(log);
        command.spawn().map(Party)
    };
    let failure = || {
        format!(
            "the run failed:\n{}",
            fs::read_to_string(&log).unwrap_or_default()
        )
    };

    let mut coordinator = start(
        "coordinator",
        &[&["--listen=127.0.0.1:0"], options].concat(),
        Stdio::piped(),
    )?;
    let mut printed = BufReader::new(coordinator.0.stdout.take().ok_or_else(failure)?);
    let mut line = String::new();
    printed.read_line(&mut line)?;
    let address = line.strip_prefix("listening on ").ok_or_else(failure)?;
    let address = address.trim().parse()?;
    let proxy = Proxy::start(address, link)?;
    let agent = |name: &String| {
        let connect = format!(
            "--connect={}",
            if behind(name) {
                proxy.address()
            } else {
                address
            }
        );
        start(
            "agent",
            &[&format!("--region={name}"), &connect],
            Stdio::null(),
        )
    };
    let agents = regions.iter().map(agent).collect::<io::Result<Vec<_>>>()?;

    io::copy(&mut printed, &mut io::sink())?;
    if !matches!(coordinator.0.wait()?.code(), Some(0 | 3 | 4)) {
        return Err(failure().into());
    }
    for mut agent in agents {
        agent.0.wait()?;
    }
    let summary = serde_json::from_slice(&fs::read(out.join("summary.json"))?)?;
    Ok((summary, proxy.bytes()))
}

/// A process that is killed if the benchmark gives up first.
struct Party(Child);

impl Drop for Party {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
