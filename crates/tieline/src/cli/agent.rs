//! `tieline agent`: serves one region. What it sends is its replies, and never any text.

use tieline_consensus::message::{Reply, Request};
use tieline_net::{Dial, Uplink};
use tieline_opf::RegionAgent;

use super::args::AgentArgs;
use super::{children, console, relay};
use crate::folder::Folder;
use crate::system::Layout;
use crate::{Error, Status};

pub(super) fn run(args: &AgentArgs) -> Result<Status, Error> {
    if !args.child {
        console::start_logging();
        return serve(args);
    }
    children::die_with_parent();
    serve(args).or_else(|error| match error {
        // `solve` gave the run up or is gone. It is for `solve` to say why, and only once.
        Error::Peer(_) => std::process::exit(super::exit_code(&Err(error)).into()),
        error => Err(error),
    })
}

fn serve(args: &AgentArgs) -> Result<Status, Error> {
    let layout = match &args.system {
        Some(path) => Layout::load(path)?,
        None => Layout::example()?,
    };
    let index = layout.find(&args.region)?;
    let folder = args.out.as_deref().map(Folder::new);
    folder.map_or(Ok(()), |folder| folder.clear_region(&args.region))?;
    if !args.child {
        layout.require_plain_text()?;
    }
    let mut agent = RegionAgent::new(layout.load_region(index)?);
    if args.allow_active_set {
        agent.allow_active_set();
    }
    if args.keep_states {
        agent.keep_states();
    }
    folder.map_or(Ok(()), Folder::create)?;

    let tell = |news: String| {
        if !args.child {
            console::note(format_args!("{}: {news}", args.region));
        }
    };
    tell(format!("dialling {}", args.connect));
    let mut uplink = Uplink::join(&Dial {
        address: &args.connect,
        exposure: args.security.exposure(),
        region: &args.region,
        patience: args.join.join_timeout,
        // `solve` listens before it starts its children: if nobody answers, it is gone.
        redial: !args.child,
    })
    .map_err(Error::uplink)?;
    tell("joined".into());

    let mut finished = None;
    while let Some(request) = uplink.receive().map_err(Error::uplink)? {
        let ending = match request {
            Request::Finish(status) => Some(Status::of(status)),
            _ => None,
        };
        let reply = agent.handle(request);
        if let (Some(status), Some(result)) = (ending, agent.result()) {
            match folder {
                Some(folder) => folder.write_region(result, status)?,
                None => relay::send(index, result, agent.trace())?,
            }
            finished = Some(status);
        }
        let refused = match reply {
            Reply::Refused(refusal) if !args.child => layout.explain(index, refusal),
            _ => None,
        };
        uplink.reply(reply);
        if let Some(error) = refused {
            // Delivers the refusal, upon which the coordinator ends the run.
            let _ = uplink.receive();
            return Err(error);
        }
    }
    let (Some(status), Some(result)) = (finished, agent.result()) else {
        return Err(Error::Peer(
            "the coordinator ended the run before there was a result".into(),
        ));
    };
    if !args.child {
        console::print(super::tables::render_region(result, status).as_bytes())?;
    }
    Ok(status)
}
