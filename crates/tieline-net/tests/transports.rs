//! Both transports with toy agents, gRPC on loopback sockets of the tests' own.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tieline_consensus::message::{Predict, Prediction, Reply, Request, Termination};
use tieline_net::{AgentKeys, Notice, Reason, Uplink, UplinkError};
use tieline_net::{Credential, Deadlines, Dial, Exposure, Hub, Identity, Interruption, LinkError};
use tieline_net::{
    JoinTerms, LinkFailure, Listen, MemoryTransport, Seat, Secret, StopSignal, Transport,
};

const PATIENCE: Duration = Duration::from_secs(120);
const FINISH: Request = Request::Finish(Termination::Converged);

/// For tests that wait for a party which never comes back.
const BRIEF: Duration = Duration::from_millis(50);

fn terms(region: &str) -> JoinTerms {
    JoinTerms {
        region: region.into(),
        ..JoinTerms::default()
    }
}

fn listen(regions: &[&str]) -> Listen<'static> {
    let seat = |&region| Seat {
        terms: terms(region),
        credential: Credential::Anyone,
    };
    Listen {
        address: "127.0.0.1:0",
        exposure: Exposure::Loopback,
        identity: None,
        seats: regions.iter().map(seat).collect(),
        deadlines: Deadlines::default(),
        stop: StopSignal::default(),
    }
}

fn hub(regions: &[&str]) -> Hub {
    Hub::bind(listen(regions)).unwrap()
}

fn dial<'a>(address: &'a str, region: &str) -> Dial<'a> {
    Dial {
        address,
        exposure: Exposure::Loopback,
        tls: None,
        secret: None,
        terms: terms(region),
        patience: PATIENCE,
        redial: false,
        deadlines: Deadlines::default(),
        stop: StopSignal::default(),
        audit: None,
    }
}

fn keys(own: &Identity, coordinator: &Identity) -> Option<AgentKeys> {
    let keys = (own.clone(), vec![coordinator.certificate().clone()]);
    Some(Arc::new(move || keys.clone()))
}

fn serve(dial: Dial, mut number: f64) -> Result<(), UplinkError> {
    let mut uplink = Uplink::join(dial)?;
    loop {
        match uplink.receive()? {
            Notice::Request(request) => uplink.reply(echo(&mut number, request)),
            Notice::Connected(_) => {}
            _ => return Ok(()),
        }
    }
}

/// Runs rounds with one seated agent until a newcomer has given up, and returns why it did.
fn refusal(hub: &mut Hub, newcomer: Dial) -> String {
    thread::scope(|scope| {
        let newcomer = scope.spawn(|| serve(newcomer, 9.0));
        while !newcomer.is_finished() {
            let expected = echo(&mut 1.0, step(1));
            assert_eq!(hub.exchange(vec![step(1)]), Ok(vec![expected]));
        }
        newcomer.join().unwrap().unwrap_err().to_string()
    })
}

/// Sends a step back, marked with the agent's own number.
fn echo(number: &mut f64, request: Request) -> Reply {
    match request {
        Request::Predict(predict) => Reply::Prediction(Prediction {
            longest_step: *number,
            correction: predict.centre_step,
            ..Prediction::default()
        }),
        _ => Reply::Done,
    }
}

fn step(length: usize) -> Request {
    Request::Predict(Predict {
        centre_step: (0..length).map(|i| i as f64 / 3.0).collect(),
        ..Predict::default()
    })
}

fn agent(hub: &Hub, region: &'static str, number: f64) -> JoinHandle<Result<(), UplinkError>> {
    let address = hub.address().to_string();
    thread::spawn(move || serve(dial(&address, region), number))
}

#[test]
fn grpc_and_memory_give_the_same_replies_and_bytes() {
    let mut hub = hub(&["a", "b"]);
    let agents = [agent(&hub, "b", 2.0), agent(&hub, "a", 1.0)];
    assert!(hub.gather(PATIENCE, |_| {}).is_empty());
    let mut numbers = [1.0, 2.0];
    let mut memory = MemoryTransport::new(&mut numbers, echo);
    for requests in [vec![step(3), step(500)], vec![FINISH; 2]] {
        let replies = memory.exchange(requests.clone()).unwrap();
        assert_eq!(hub.exchange(requests), Ok(replies));
    }
    assert!(hub.bytes() > 2 * 503 * 8);
    assert_eq!(hub.bytes(), memory.bytes());
    hub.close(Ok(&[]));
    for agent in agents {
        agent.join().unwrap().unwrap();
    }
}

#[test]
fn forty_megabytes_pass_in_both_directions() {
    let mut hub = hub(&["a"]);
    let _agent = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE, |_| {});
    let request = step(5_000_000);
    let expected = echo(&mut 1.0, request.clone());
    assert!(hub.exchange(vec![request]) == Ok(vec![expected]));
}

#[test]
fn strangers_and_doubles_are_refused_while_the_run_goes_on() {
    let mut hub = hub(&["a"]);
    let seated = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE, |_| {});
    let address = hub.address().to_string();
    let mut other_base = dial(&address, "a");
    other_base.terms.base_mva = 10.0;
    let [mut labelled, mut serving] = [(); 2].map(|()| dial(&address, "a"));
    (labelled.terms.label, serving.terms.serves) = ("monday".into(), true);
    let huge = "a".repeat(tieline_net::MAX_HELLO_BYTES);
    for (newcomer, reason) in [
        (
            dial(&address, "a"),
            "refused this agent: region \"a\" has an agent already",
        ),
        (
            labelled,
            "`--label` is \"monday\" for the agent and not given",
        ),
        (serving, "`--serve` is given for the agent"),
        (dial(&address, "z"), "no region \"z\""),
        (dial(&address, &huge), "larger than 1 MiB"),
        (other_base, "`base_mva` is 10"),
    ] {
        let error = refusal(&mut hub, newcomer);
        assert!(error.contains(reason), "{error}");
    }
    hub.exchange(vec![FINISH]).unwrap();
    hub.close(Ok(&[]));
    seated.join().unwrap().unwrap();
}

#[test]
fn a_lost_agent_is_named_and_the_others_are_told() {
    let mut listen = listen(&["a", "b"]);
    listen.deadlines.rejoin = BRIEF;
    let mut hub = Hub::bind(listen).unwrap();
    let faithful = agent(&hub, "a", 1.0);
    let address = hub.address().to_string();
    thread::spawn(move || Uplink::join(dial(&address, "b"))?.receive());
    hub.gather(PATIENCE, |_| {});
    let (region, failure) = (1, LinkFailure::Away(BRIEF));
    assert_eq!(
        hub.exchange(vec![step(1); 2]),
        Err(LinkError { region, failure }.into())
    );
    hub.close(Err("b is gone\u{1b}"));
    let error = faithful.join().unwrap().unwrap_err();
    assert!(matches!(error, UplinkError::Aborted(text) if text == "b is gone "));
}

#[test]
fn an_agent_notices_a_coordinator_that_vanishes() {
    let mut hub = hub(&["a"]);
    let agent = agent(&hub, "a", 1.0);
    hub.gather(PATIENCE, |_| {});
    hub.exchange(vec![step(1)]).unwrap();
    drop(hub);
    let error = agent.join().unwrap().unwrap_err();
    assert!(matches!(error, UplinkError::Link(LinkFailure::Lost)));
}

#[test]
fn an_agent_gives_up_on_a_listener_that_never_speaks() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = mute.local_addr().unwrap().to_string();
    let outcome = Uplink::join(Dial {
        patience: BRIEF,
        ..dial(&address, "a")
    });
    assert!(matches!(outcome, Err(UplinkError::Unreachable { .. })));
}

#[test]
fn a_region_is_served_by_the_holder_of_its_certificate_alone() {
    let [ours, theirs, other] = ["hub", "a", "z"].map(|name| Identity::generate(name).unwrap());
    let mut listen = listen(&["a"]);
    listen.seats[0].credential = Credential::Certificates(vec![theirs.certificate().clone()]);
    listen.identity = Some(&ours);
    let mut hub = Hub::bind(listen).unwrap();
    let address = hub.address().to_string();
    let _silent = TcpStream::connect(&address).unwrap();
    let with = |tls| Dial {
        tls,
        ..dial(&address, "a")
    };
    thread::scope(|scope| {
        let seated = scope.spawn(|| serve(with(keys(&theirs, &ours)), 1.0));
        assert!(hub.gather(PATIENCE, |_| {}).is_empty());
        for (tls, reason) in [
            (None, "over TLS alone"),
            (keys(&other, &ours), &*other.certificate().fingerprint()),
            (keys(&theirs, &other), &*ours.certificate().fingerprint()),
        ] {
            let error = refusal(&mut hub, with(tls));
            assert!(error.contains(reason), "{error}");
        }
        hub.exchange(vec![FINISH]).unwrap();
        hub.close(Ok(&[]));
        seated.join().unwrap().unwrap();
    });
}

#[test]
fn a_secret_is_needed_where_one_is_set_and_a_stop_ends_both_sides() {
    let (secret, mut listen) = (Secret::generate().unwrap(), listen(&["a"]));
    listen.seats[0].credential = Credential::Secret(secret.clone());
    let (hub_stop, agent_stop) = (listen.stop.clone(), StopSignal::default());
    let mut hub = Hub::bind(listen).unwrap();
    let address = hub.address().to_string();
    let with = |secret| Dial {
        secret,
        stop: agent_stop.clone(),
        ..dial(&address, "a")
    };
    thread::scope(|scope| {
        let seated = scope.spawn(|| serve(with(Some(secret)), 1.0));
        assert!(hub.gather(PATIENCE, |_| {}).is_empty());
        for guess in [None, Secret::generate().ok()] {
            assert!(refusal(&mut hub, with(guess)).contains("secret"));
        }
        agent_stop.trigger();
        assert!(matches!(seated.join().unwrap(), Err(UplinkError::Stopped)));
    });
    hub_stop.trigger();
    assert_eq!(hub.exchange(vec![step(1)]), Err(Interruption::Stopped));
}

#[test]
fn the_health_service_says_that_the_coordinator_is_serving() {
    use tonic_health::pb::health_check_response::ServingStatus;
    use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

    let hub = hub(&["a"]);
    let endpoint = tonic::transport::Endpoint::from_shared(format!("http://{}", hub.address()));
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut client = HealthClient::new(endpoint.unwrap().connect().await.unwrap());
        for service in ["", "tieline.v1.Coordinator"].map(String::from) {
            let health = client.check(HealthCheckRequest { service }).await.unwrap();
            assert_eq!(health.into_inner().status(), ServingStatus::Serving);
        }
    });
}

#[test]
fn an_agent_that_leaves_says_why() {
    let mut listen = listen(&["a"]);
    listen.deadlines.rejoin = BRIEF;
    let mut hub = Hub::bind(listen).unwrap();
    let address = hub.address().to_string();
    thread::spawn(move || {
        let mut uplink = Uplink::join(dial(&address, "a")).unwrap();
        uplink.receive().unwrap();
        uplink.leave(Reason::Failed);
    });
    hub.gather(PATIENCE, |_| {});
    let (region, failure) = (0, LinkFailure::Left(Reason::Failed, BRIEF));
    assert_eq!(
        hub.exchange(vec![step(1)]),
        Err(LinkError { region, failure }.into())
    );
}

#[test]
fn a_connection_that_goes_silent_at_any_stage_is_closed() {
    const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
    let [ours, theirs] = ["hub", "a"].map(|name| Identity::generate(name).unwrap());
    let mut listen = listen(&["a"]);
    (listen.identity, listen.deadlines.silence) = (Some(&ours), Duration::from_millis(400));
    let hub = Hub::bind(listen).unwrap();
    let config = tieline_net::tls::client_config(&theirs, &[ours.certificate().clone()]);
    thread::scope(|scope| {
        for (with_tls, sent) in [false, true]
            .into_iter()
            .flat_map(|tls| [0, 10, 24].map(|sent| (tls, sent)))
        {
            let (mut stream, config) = (TcpStream::connect(hub.address()).unwrap(), config.clone());
            stream.set_read_timeout(Some(PATIENCE)).unwrap();
            scope.spawn(move || {
                let name = "hub".try_into().unwrap();
                let mut tls = rustls::ClientConnection::new(config, name).unwrap();
                // On a busy host the hub may hang up before this is through, which will do.
                let _ = match with_tls {
                    true => (tls.complete_io(&mut stream)).and_then(|_| {
                        rustls::Stream::new(&mut tls, &mut stream).write_all(&PREFACE[..sent])
                    }),
                    false => stream.write_all(&PREFACE[..sent]),
                };
                let ending = stream
                    .read_to_end(&mut Vec::new())
                    .err()
                    .map(|error| error.kind());
                assert!(
                    matches!(ending, None | Some(std::io::ErrorKind::ConnectionReset)),
                    "{ending:?}"
                );
            });
        }
    });
}
