//! `tieline solve`: all parties on this host.

use std::time::{Duration, Instant};

use tieline_net::{Exposure, Hub};

use super::args::{SolveArgs, TransportKind};
use super::children::Children;
use super::console::{self, count};
use super::coordinator::missing_agents;
use crate::folder::Folder;
use crate::system::Layout;
use crate::{Error, Method, Options, Solution, Status, System, run};

/// How often to look for a child that died before it joined. Later, its stream tells.
const CHILD_CHECK: Duration = Duration::from_millis(100);

pub(super) fn run(args: &SolveArgs) -> Result<Status, Error> {
    console::start_logging();
    let options = args.run.options(args.method)?;
    let folder = args.out.as_deref().map(Folder::new);
    folder.map_or(Ok(()), Folder::clear)?;
    let system = match &args.system {
        Some(path) => System::load(path)?,
        None => System::example()?,
    };
    folder.map_or(Ok(()), Folder::create)?;

    let with_processes = args.method != Method::Central && args.transport == TransportKind::Grpc;
    console::note(introduction(args, &system, with_processes));
    let solution = if with_processes {
        solve_with_processes(args, &system.layout, &options)?
    } else {
        crate::solve_with_progress(&system, &options, console::progress())?
    };
    folder.map_or(Ok(()), |folder| folder.write(&solution))?;
    console::print_solution(&solution, args.run.json)?;
    Ok(solution.summary.status)
}

fn introduction(args: &SolveArgs, system: &System, with_processes: bool) -> String {
    let name = match &args.system {
        Some(path) => path.display().to_string(),
        None => "built-in example".into(),
    };
    let buses: usize = system.regions.iter().map(|region| region.buses.len()).sum();
    let manner = if with_processes {
        "one agent process a region, over gRPC"
    } else {
        "in one process"
    };
    format!(
        "{name}: {buses} {} in {}, {}; {manner}",
        if buses == 1 { "bus" } else { "buses" },
        count(system.regions.len(), "region"),
        count(system.layout.tie_ends().count(), "tie"),
    )
}

fn solve_with_processes(
    args: &SolveArgs,
    layout: &Layout,
    options: &Options,
) -> Result<Solution, Error> {
    let patience = args.join.join_timeout;
    let mut hub =
        Hub::bind("127.0.0.1:0", Exposure::Loopback, layout.names()).map_err(Error::address)?;
    let mut children = Children::start(args.system.as_deref(), layout, hub.address(), patience)?;

    let started = Instant::now();
    loop {
        let missing = hub.gather(CHILD_CHECK);
        if missing.is_empty() {
            break;
        }
        if started.elapsed() >= patience {
            return Err(missing_agents(layout, &missing, patience));
        }
        if let Some((region, how)) = children.first_dead() {
            return Err(layout.agent_failed(region, format_args!("its process ended ({how})")));
        }
    }
    let mut solution = run::coordinate(layout, options, &mut hub, &mut console::progress())?;
    for (region, result) in children.into_results()?.into_iter().enumerate() {
        let result = result.ok_or_else(|| layout.agent_failed(region, "it left no result"))?;
        solution.regions.push(result);
    }
    Ok(solution)
}
