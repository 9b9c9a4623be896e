//! Time and traffic of a real run, with a delay on every link between agent and coordinator.

mod proxy;

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use tieline::{Status, Summary};

use crate::Result;
use crate::table::Table;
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
        default_value = "0,20,100"
    )]
    delays: Vec<u16>,
    /// The `tieline` program [default: the one beside this program]
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
}

/// Returns whether every run converged.
pub fn run(arguments: &Arguments) -> Result<bool> {
    let beside = env::current_exe()?.with_file_name(format!("tieline{}", env::consts::EXE_SUFFIX));
    let program = arguments.program.as_deref().unwrap_or(&beside);
    if !program.is_file() {
        let program = program.display();
        return Err(format!("there is no {program}: build it, or give --program").into());
    }
    let regions = region_names(&arguments.system)?;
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
        let (summary, carried) = solve(program, &arguments.system, &regions, round_trip)?;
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

fn region_names(system: &Path) -> Result<Vec<String>> {
    let system = tieline_io::SystemFile::load(system)?.spec;
    Ok(system
        .regions
        .iter()
        .map(|spec| spec.name.clone())
        .collect())
}

/// One run, and the bytes that crossed the proxy.
fn solve(
    program: &Path,
    system: &Path,
    regions: &[String],
    round_trip: Duration,
) -> Result<(Summary, u64)> {
    let folder = tempfile::tempdir()?;
    let (out, log) = (folder.path().join("out"), folder.path().join("log"));
    let start = |role: &str, options: &[&str], stdout: Stdio| -> io::Result<Party> {
        let log = fs::File::options().create(true).append(true).open(&log)?;
        let mut command = Command::new(program);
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
