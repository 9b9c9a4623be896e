//! Both transports with toy agents, gRPC on loopback sockets of the tests' own.

use std::net::TcpListener;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tieline_consensus::message::{Predict, Prediction, Reply, Request, Status};
use tieline_net::{
    Dial, Exposure, Hub, LinkError, LinkFault, MemoryTransport, Transport, Uplink, UplinkError,
};

const PATIENCE: Duration = Duration::from_secs(120);
const FINISH: Request = Request::Finish(Status::Converged);

fn hub(regions: &[&str]) -> Hub {
    let regions = regions.iter().map(|&name| name.into()).collect();
    Hub::bind("127.0.0.1:0", Exposure::Loopback, regions).unwrap()
}

fn join(address: &str, region: &str, patience: Duration) -> Result<Uplink, UplinkError> {
    Uplink::join(&Dial {
        address,
        exposure: Exposure::Loopback,
        region,
        patience,
        redial: true,
    })
}

/// Sends a step back, marked with the agent's own number.
fn echo(number: &mut f64, request: Request) -> Reply {
    match request {
        Request::Predict(predict) => Reply::Prediction(Prediction {
            reach: *number,
            miss: predict.target_step,
            ..Prediction::default()
        }),
        _ => Reply::Done,
    }
}

fn step(length: usize) -> Request {
    Request::Predict(Predict {
        target_step: (0..length).map(|i| i as f64 / 3.0).collect(),
        ..Predict::default()
    })
}

fn agent(hub: &Hub, region: &'static str, mut number: f64) -> JoinHandle<Result<(), UplinkError>> {
    let address = hub.address().to_string();
    thread::spawn(move || {
        let mut uplink = join(&address, region, PATIENCE)?;
        while let Some(request) = uplink.receive()? {
            uplink.reply(echo(&mut number, request));
        }
        Ok(())
    })
}

#[test]
fn grpc_and_memory_give_the_same_replies_and_bytes() {
    let mut hub = hub(&["a", "b"]);
    let agents = [agent(&hub, "b", 2.0), agent(&hub, "a", 1.0)];
    assert!(hub.gather(PATIENCE).is_empty());
    let mut numbers = [1.0, 2.0];
    let mut memory = MemoryTransport::new(&mut numbers, echo);
    for requests in [vec![step(3), step(500)], vec![FINISH; 2]] {
        let replies = memory.exchange(requests.clone()).unwrap();
        assert_eq!(hub.exchange(requests), Ok(replies));
    }
    assert!(hub.bytes() > 2 * 503 * 8);
    assert_eq!(hub.bytes(), memory.bytes());
    hub.close(None);
    for agent in agents {
        agent.join().unwrap().unwrap();
    }
}

#[test]
fn forty_megabytes_pass_in_both_directions() {
    let mut hub = hub(&["a"]);
    let _agent = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE);
    let request = step(5_000_000);
    let expected = echo(&mut 1.0, request.clone());
    assert!(hub.exchange(vec![request]) == Ok(vec![expected]));
}

#[test]
fn strangers_and_doubles_are_refused_while_the_run_goes_on() {
    let mut hub = hub(&["a"]);
    let seated = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE);
    for (region, reason) in [("a", "has an agent already"), ("z", "no region \"z\"")] {
        let intruder = agent(&hub, region, 9.0);
        while !intruder.is_finished() {
            let expected = echo(&mut 1.0, step(1));
            assert_eq!(hub.exchange(vec![step(1)]), Ok(vec![expected]));
        }
        let error = intruder.join().unwrap().unwrap_err();
        assert!(matches!(&error, UplinkError::Refused(text) if text.contains(reason)));
    }
    hub.exchange(vec![FINISH]).unwrap();
    hub.close(None);
    seated.join().unwrap().unwrap();
}

#[test]
fn a_lost_agent_is_named_and_the_others_are_told() {
    let mut hub = hub(&["a", "b"]);
    let faithful = agent(&hub, "a", 1.0);
    let address = hub.address().to_string();
    thread::spawn(move || join(&address, "b", PATIENCE)?.receive());
    hub.gather(PATIENCE);
    let (region, fault) = (1, LinkFault::Lost);
    assert_eq!(
        hub.exchange(vec![step(1); 2]),
        Err(LinkError { region, fault })
    );
    hub.close(Some("b is gone\u{1b}"));
    let error = faithful.join().unwrap().unwrap_err();
    assert!(matches!(error, UplinkError::Aborted(text) if text == "b is gone "));
}

#[test]
fn an_agent_notices_a_coordinator_that_vanishes() {
    let mut hub = hub(&["a"]);
    let agent = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE);
    hub.exchange(vec![step(1)]).unwrap();
    drop(hub);
    let error = agent.join().unwrap().unwrap_err();
    assert!(matches!(error, UplinkError::Link(LinkFault::Lost)));
}

#[test]
fn an_agent_gives_up_on_a_listener_that_never_speaks() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = mute.local_addr().unwrap().to_string();
    let outcome = join(&address, "a", Duration::from_millis(100));
    assert!(matches!(outcome, Err(UplinkError::Unreachable { .. })));
}
