//! `tieline coordinator`: runs the method with agents that others start.

use std::time::Duration;

use tieline_net::Hub;

use super::args::CoordinatorArgs;
use super::console;
use crate::folder::Folder;
use crate::system::Layout;
use crate::{Error, Status, run};

pub(super) fn run(args: &CoordinatorArgs) -> Result<Status, Error> {
    console::start_logging();
    let options = args.run.options(args.method)?;
    let folder = Folder::new(&args.out);
    folder.clear()?;
    let layout = Layout::load(&args.system)?;
    layout.require_plain_text()?;
    let mut hub = Hub::bind(&args.listen, args.security.exposure(), layout.names())
        .map_err(Error::address)?;
    folder.create()?;

    let announcement = format!("listening on {}", hub.address());
    if args.run.json {
        console::note(announcement);
    } else {
        console::print(format!("{announcement}\n").as_bytes())?;
    }
    let agents = console::count(layout.names().len(), "agent");
    let patience = args.join.join_timeout;
    let seconds = patience.as_secs_f64();
    console::note(format_args!("waiting up to {seconds} s for {agents}"));

    let outcome = match hub.gather(patience).as_slice() {
        [] => run::coordinate(&layout, &options, &mut hub, &mut console::progress()),
        missing => Err(missing_agents(&layout, missing, patience)),
    };
    hub.close(outcome.as_ref().err().map(reason_for_agents).as_deref());
    let solution = outcome?.measured();
    folder.write(&solution)?;
    console::print_solution(&solution, &args.run)?;
    Ok(solution.summary.status)
}

pub(super) fn missing_agents(layout: &Layout, missing: &[usize], waited: Duration) -> Error {
    let names = missing.iter().map(|&region| layout.name(region));
    Error::Peer(format!(
        "no agent joined within {} s for {}: {}",
        waited.as_secs_f64(),
        console::count(missing.len(), "region"),
        names.collect::<Vec<_>>().join(", ")
    ))
}

/// The agents learn which of them failed, and nothing of this host's files.
fn reason_for_agents(error: &Error) -> String {
    // The reason travels in an HTTP/2 header, and those are limited in size.
    const MAX_CHARS: usize = 500;
    match error {
        Error::Peer(reason) | Error::NotApplicable(reason) => {
            reason.chars().take(MAX_CHARS).collect()
        }
        _ => "a region's input does not suit the system".into(),
    }
}
