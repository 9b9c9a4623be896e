//! `tieline agent`: serves one region. What it sends is its replies, and never any text.

use std::path::Path;
use std::time::Duration;

use tieline_consensus::message::{Reply, Request};
use tieline_net::{AuditLog, Deadlines, Dial, Uplink, UplinkError};
use tieline_opf::RegionAgent;

use super::args::AgentArgs;
use super::{children, console, log, relay, signals};
use crate::folder::Folder;
use crate::system::Interconnection;
use crate::{Error, Status};

pub(super) fn run(args: &AgentArgs) -> Result<Status, Error> {
    log::set_region(&args.region);
    if !args.child {
        log::start();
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
    let interconnection = match &args.system {
        Some(path) => Interconnection::load(path)?,
        None => Interconnection::example()?,
    };
    let index = interconnection.find(&args.region)?;
    let folder = args.out.as_deref().map(Folder::new);
    if let (Some(folder), Some(path)) = (folder, &args.system) {
        folder.spare_inputs(path)?;
    }
    // An older result stays until a coordinator speaks. An agent that was killed just after it
    // delivered its result must not delete that when it is started again.
    let discard = || folder.map_or(Ok(()), |folder| folder.clear_region(&args.region));
    let region = interconnection.load_region(index);
    let region = region.or_else(|error| discard().and(Err(error)))?;
    let case = folder
        .map(|_| interconnection.solved_case(index, &region))
        .transpose()?;
    let fresh_agent = || {
        let mut agent = RegionAgent::new(region.clone());
        if args.allow_active_set {
            agent.allow_active_set();
        }
        if args.keep_states {
            agent.keep_states();
        }
        agent
    };
    let mut agent = fresh_agent();
    let mut uplink = join(args, &interconnection, index)?;

    let mut finished = None;
    loop {
        let request = match uplink.receive() {
            Ok(Some(request)) => request,
            Ok(None) => break,
            Err(error @ UplinkError::Aborted(_)) => {
                return discard().and(Err(Error::uplink(error)));
            }
            Err(error) => return Err(Error::uplink(error)),
        };
        log::set_round(uplink.round());
        let ending = match request {
            // Opens every run, also one that starts afresh.
            Request::Describe => {
                (agent, finished) = (fresh_agent(), None);
                discard()?;
                None
            }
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
            Reply::Refused(refusal) if !args.child => interconnection.explain(index, refusal),
            _ => None,
        };
        uplink.reply(reply);
        let mut failure = refused;
        // After the answer, so that nobody waits for these files.
        if let (Some(status), Some(result), Some((folder, case))) =
            (ending, agent.result(), folder.zip(case.as_ref()))
        {
            let written = folder.write_tables(result, status);
            failure = written
                .and_then(|()| folder.write_case(case, result, status))
                .err();
        }
        if let Some(error) = failure {
            // Delivers the answer, upon which the coordinator ends the run.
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

fn join(
    args: &AgentArgs,
    interconnection: &Interconnection,
    index: usize,
) -> Result<Uplink, Error> {
    let (tls, secret, rejoin) = if args.child {
        (None, Some(children::read_secret()?), Duration::ZERO)
    } else {
        let tls = args.security.for_agent(interconnection, index)?;
        (tls, None, args.rejoin.rejoin_timeout)
    };
    if let Some(out) = &args.out {
        Folder::new(out).create()?;
    }
    let audit = args.audit_log.as_deref().map(open_audit_log).transpose()?;
    let tell = |news: &str| {
        if !args.child {
            console::note(format_args!("{}: {news}", args.region));
        }
    };
    let stop = signals::stop();
    tell(&format!("dialling {}", args.connect));
    let uplink = Uplink::join(Dial {
        address: &args.connect,
        exposure: args.security.exposure(),
        tls: tls.as_ref().map(|(own, coordinator)| (own, coordinator)),
        secret,
        terms: interconnection.terms(index),
        patience: args.join.join_timeout,
        // `solve` listens before it starts its children: if nobody answers, it is gone.
        redial: !args.child,
        deadlines: Deadlines {
            rejoin,
            ..Deadlines::default()
        },
        stop,
        audit,
    })
    .map_err(Error::uplink)?;
    tell("joined");
    Ok(uplink)
}

fn open_audit_log(path: &Path) -> Result<AuditLog, Error> {
    AuditLog::append(path).map_err(Error::io(format!("open {}", path.display())))
}
