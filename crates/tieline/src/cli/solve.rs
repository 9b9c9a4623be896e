//! `tieline solve`: all parties on this host.

use super::args::SolveArgs;
use super::console::Heartbeat;
use super::host::Host;
use super::{console, log};
use crate::folder::Folder;
use crate::options::validate_for;
use crate::{Error, Status, System, save};

pub(super) fn run(args: &SolveArgs) -> Result<Status, Error> {
    log::start();
    let options = args.run.options(args.method)?;
    let reading = Heartbeat::start("reading the files");
    let folder = args.out.as_deref().map(Folder::new);
    if let (Some(folder), Some(path)) = (folder, &args.system) {
        folder.spare_inputs(path)?;
    }
    folder.map_or(Ok(()), Folder::clear)?;
    let system = match &args.system {
        Some(path) => System::load_window(path, args.window.window())?,
        None => {
            let mut example = System::example()?;
            args.window
                .window()
                .apply(example.interconnection.spec_mut())?;
            example
        }
    };
    validate_for(&options, system.interconnection.spec())?;
    console::warn(&system.warnings());
    let mut cases = Vec::new();
    if let Some(folder) = folder {
        folder.test_write("solve", 1)?;
        let has_horizon = system.horizon().is_some();
        folder.spare_ties(has_horizon)?;
        cases = system.solved_cases();
        (cases.iter()).try_for_each(|case| folder.spare_region(case, has_horizon))?;
    }
    drop(reading);

    let host = Host {
        system: &system,
        path: args.system.as_deref(),
        transport: args.transport,
        patience: args.join.join_timeout,
        keep_states: false,
    };
    console::note(host.introduction(args.method));
    let solution = host.run(&options, &mut console::progress())?.measured();
    if let Some(folder) = folder {
        let _writing = Heartbeat::start("writing the results");
        folder.write_cases(&cases, &solution)?;
        save::write_with_report(folder, &solution)?;
    }
    console::print_solution(&solution, &args.run)?;
    Ok(solution.summary.status)
}
