//! `tieline coordinator`: runs the method with agents that others start.

use tieline_net::{Deadlines, Hub, Listen};

use super::args::CoordinatorArgs;
use super::{console, log, session, signals};
use crate::folder::Folder;
use crate::system::Interconnection;
use crate::{Error, Options, Solution, Status, run};

pub(super) fn run(args: &CoordinatorArgs) -> Result<Status, Error> {
    log::start();
    let options = args.run.options(args.method)?;
    let folder = Folder::new(&args.out);
    folder.spare_inputs(&args.system)?;
    let interconnection =
        Interconnection::load(&args.system).or_else(|error| folder.clear().and(Err(error)))?;
    let (identity, credentials) = args.security.for_coordinator(&interconnection)?;
    let mut hub = Hub::bind(Listen {
        address: &args.listen,
        exposure: args.security.exposure(),
        identity: identity.as_ref(),
        seats: session::seats(&interconnection, credentials),
        deadlines: Deadlines {
            rejoin: args.rejoin.rejoin_timeout,
            round: args.round_timeout,
            ..Deadlines::default()
        },
        stop: signals::stop(),
    })
    .map_err(Error::address)?;
    // Not sooner: if the port is taken, the folder may be that of a coordinator at work.
    folder.clear()?;
    folder.create()?;
    folder.spare_ties()?;

    let announcement = format!("listening on {}", hub.address());
    if args.run.json {
        console::note(announcement);
    } else {
        console::print(format!("{announcement}\n").as_bytes())?;
    }
    let outcome = lead(args, &interconnection, &options, &mut hub);
    // The agents stay until the summary is safe, so that a coordinator that dies first finds them.
    let outcome = outcome.and_then(|solution| folder.write(&solution).map(|()| solution));
    hub.close(outcome.as_ref().err().map(reason_for_agents).as_deref());
    let solution = outcome?;
    console::print_solution(&solution, &args.run)?;
    Ok(solution.summary.status)
}

fn lead(
    args: &CoordinatorArgs,
    interconnection: &Interconnection,
    options: &Options,
    hub: &mut Hub,
) -> Result<Solution, Error> {
    let agents = console::count(interconnection.names().len(), "agent");
    let patience = args.join.join_timeout;
    let seconds = patience.as_secs_f64();
    console::note(format_args!("waiting up to {seconds} s for {agents}"));
    let missing = hub.gather(patience);
    if signals::stop().is_triggered() {
        return Err(run::stopped());
    }
    if !missing.is_empty() {
        return Err(session::missing_agents(interconnection, &missing, patience));
    }
    Ok(session::coordinate(interconnection, options, hub, &mut console::progress())?.measured())
}

/// The agents learn which of them failed, and nothing of this host's files.
fn reason_for_agents(error: &Error) -> String {
    const MAX_CHARS: usize = 500;
    match error {
        Error::Peer(reason) | Error::NotApplicable(reason) => {
            reason.chars().take(MAX_CHARS).collect()
        }
        Error::Io { .. } => "the coordinator could not write its result".into(),
        _ => "a region's input does not suit the system".into(),
    }
}
