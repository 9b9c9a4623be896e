//! Time and traffic of a real run, with a delay on every link between agent and coordinator.

mod proxy;

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tieline::{Status, Summary};

use crate::table::Table;
use crate::{Result, command, system_file};
use proxy::Proxy;

#[derive(clap::Args)]
pub struct Arguments {
    /// A system file without certificates
    #[arg(default_value = "examples/itd-1132.toml")]
    system: PathBuf,
    /// The round-trip delays, in milliseconds
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "20,100"
    )]
    delays: Vec<u16>,
    /// The `tieline` program [default: the one built into this program]
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

/// Returns whether every run converged.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let regions = system_file::of_regions(&arguments.system, "name")?;
    let headings = [
        "round-trip delay (ms)",
        "seconds",
        "iterations",
        "round trips",
        "message bytes",
        "TCP bytes",
    ];
    let table = Table::start(&arguments.system.display().to_string(), &headings)?;
    let mut converged = 0;
    for &delay in &arguments.delays {
        let round_trip = Duration::from_millis(delay.into());
        let (summary, carried) = solve(arguments, &regions, round_trip)?;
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

/// One run, and the bytes that crossed the proxy.
fn solve(
    Arguments {
        system, program, ..
    }: &Arguments,
    regions: &[String],
    round_trip: Duration,
) -> Result<(Summary, u64)> {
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

    let mut coordinator = start("coordinator", &["--listen=127.0.0.1:0"], Stdio::piped())?;
    let mut printed = BufReader::new(coordinator.0.stdout.take().ok_or_else(failure)?);
    let mut line = String::new();
    printed.read_line(&mut line)?;
    let address = line.strip_prefix("listening on ").ok_or_else(failure)?;
    let proxy = Proxy::start(address.trim().parse()?, round_trip / 2)?;
    let connect = format!("--connect={}", proxy.address());
    let agent = |name| {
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
