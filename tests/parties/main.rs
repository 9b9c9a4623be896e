//! A coordinator and its agents, run from the library on threads, over loopback.

mod files;
mod horizon;
mod stopping;

use std::ops::ControlFlow;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tieline::network::{Branch, Bus, Circuit, Cost, Generator, Load, Network, TieSpec};
use tieline::{Agent, AgentOptions, AgentSolution, Coordinator, CoordinatorOptions, Error};
use tieline::{Form, Method, Options, PartyEvent, Risk, Series, Solution, Status, System, Time};

/// The regions of the built-in example.
const REGIONS: [&str; 4] = ["tso", "dso-1", "dso-2", "dso-3"];

const ANY_PORT: &str = "127.0.0.1:0";

type RunningAgent = JoinHandle<Result<AgentSolution, Error>>;

fn coordinator(system: &System) -> Coordinator {
    Coordinator::new(system, ANY_PORT, &CoordinatorOptions::default()).unwrap()
}

fn agent(system: &System, region: &str) -> Agent {
    Agent::new(system, region, &AgentOptions::default()).unwrap()
}

fn start(agent: Agent, coordinator: &Coordinator) -> RunningAgent {
    let address = coordinator.address().to_string();
    thread::spawn(move || agent.run(&address))
}

/// Checks that the parties have found, to the last bit, what one process finds.
#[track_caller]
fn assert_same<const N: usize>(
    solution: &Solution,
    agents: [RunningAgent; N],
    expected: &Solution,
) {
    let (summary, together) = (&solution.summary, &expected.summary);
    assert_eq!(summary.status, together.status);
    assert_eq!(summary.objective, together.objective);
    assert_eq!(summary.ties, together.ties);
    assert_eq!(solution.regions, []);
    for (agent, region) in agents.into_iter().zip(&expected.regions) {
        let own = agent.join().unwrap().unwrap();
        assert_eq!((own.status, &own.region), (together.status, region));
    }
}

#[track_caller]
fn assert_peer_error<T: std::fmt::Debug>(outcome: Result<T, Error>, text: &str) {
    let is_expected = matches!(&outcome, Err(Error::Peer(reason)) if reason.contains(text));
    assert!(is_expected, "no {text:?} in {outcome:?}");
}

#[test]
fn parties_in_memory_find_what_one_process_finds() {
    let system = System::example().unwrap();
    for (cap, status) in [(None, Status::Converged), (Some(2), Status::NotConverged)] {
        let mut options = Options::default();
        (options.max_iterations, options.fallback) = (cap, false);
        let coordinator = coordinator(&system);
        assert_eq!(coordinator.regions(), REGIONS);
        let agents = REGIONS.map(|region| start(agent(&system, region), &coordinator));
        let solution = coordinator.run(&options).unwrap();
        assert_eq!(solution.summary.status, status);
        assert_same(
            &solution,
            agents,
            &tieline::solve(&system, &options).unwrap(),
        );
    }
}

#[test]
fn parties_run_a_system_that_has_no_files() {
    let mut upper = Network::new(100.0);
    upper.buses.push(Bus::new(1, 0.95..=1.05).reference());
    let plant = Generator::new(1, 1, 0.0..=80.0, -50.0..=50.0);
    upper
        .generators
        .push(plant.with_cost(Cost::polynomial([0.0, 30.0])));
    let mut town = Network::new(10.0);
    town.buses.push(Bus::new(1, 0.9..=1.1));
    town.loads.push(Load::new(1, 1, 4.0, 1.0));
    let lossless = TieSpec::new(("upper", 1), ("town", 1), Circuit::new(0.0, 0.3));
    let system = System::builder(100.0)
        .region("upper", upper)
        .region("town", town);
    let system = system.tie(lossless).build().unwrap();

    let out = tempfile::tempdir().unwrap();
    let mut options = AgentOptions::default();
    options.out = Some(out.path().into());
    let coordinator = coordinator(&system);
    let [upper, town] = ["upper", "town"]
        .map(|region| start(Agent::new(&system, region, &options).unwrap(), &coordinator));
    let summary = coordinator.run(&Options::default()).unwrap().summary;
    assert!((summary.objective - 4.0 * 30.0).abs() < 1e-3, "{summary:?}");
    assert!((upper.join().unwrap().unwrap().region.generation_mw - 4.0).abs() < 1e-4);
    assert_eq!(town.join().unwrap().unwrap().status, Status::Converged);
    assert!(out.path().join("solved/town/solved_town.m").is_file());
}

#[test]
fn both_parties_report_every_round_and_the_coordinator_every_iteration() {
    let system = System::example().unwrap();
    let coordinator = coordinator(&system);
    let _feeders =
        ["dso-1", "dso-2", "dso-3"].map(|name| start(agent(&system, name), &coordinator));
    let (tso, address) = (agent(&system, "tso"), coordinator.address().to_string());
    let tso = thread::spawn(move || {
        let mut events = Vec::new();
        let record = |event: PartyEvent| {
            events.push(format!("{event:?}"));
            ControlFlow::Continue(())
        };
        tso.run_with_events(&address, record).unwrap();
        events
    });
    let (mut rounds, mut iterations) = (Vec::new(), Vec::new());
    let solution = coordinator.run_with_events(&Options::default(), |event| {
        match event {
            PartyEvent::Round(round) => rounds.push(round),
            PartyEvent::Iteration(iteration) => iterations.push(iteration.number),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    let summary = solution.unwrap().summary;
    assert_eq!(rounds, Vec::from_iter(1..=summary.round_trips as u64));
    assert_eq!(iterations, Vec::from_iter(1..=summary.iterations));
    // An agent counts its own rounds, and sits out those in which only others predict again.
    let events = tso.join().unwrap();
    let mut expected = vec!["Dialling".to_string(), "Joined".into()];
    expected.extend(rounds.iter().map(|round| format!("Round({round})")));
    assert!(expected.starts_with(&events), "{events:?}");
    assert!(events.len() > 2 * summary.iterations);
}

#[test]
fn the_active_set_form_needs_every_agents_consent() {
    let system = System::example().unwrap();
    let mut options = Options::default();
    (options.form, options.fallback) = (Form::ActiveSet, false);
    let run = |refusing: &str| {
        let coordinator = coordinator(&system);
        let agents = REGIONS.map(|region| {
            let mut consent = AgentOptions::default();
            consent.allow_active_set = region != refusing;
            start(Agent::new(&system, region, &consent).unwrap(), &coordinator)
        });
        (coordinator.run(&options), agents)
    };
    let (refused, agents) = run("dso-2");
    assert_peer_error(refused, "`dso-2` refused");
    for agent in agents {
        assert_peer_error(agent.join().unwrap(), "`dso-2` refused");
    }
    let (solution, agents) = run("nobody");
    let together = tieline::solve(&system, &options).unwrap();
    assert_eq!(together.summary.status, Status::Converged);
    assert_same(&solution.unwrap(), agents, &together);
}

#[test]
fn options_that_cannot_run_are_refused_before_any_agent_has_come() {
    let system = System::example().unwrap();
    let (mut central, mut negative) = (Options::default(), Options::default());
    (central.method, negative.tolerance) = (Method::Central, -1.0);
    for options in [central, negative] {
        let refused = coordinator(&system).run(&options);
        assert!(matches!(refused, Err(Error::Usage(_))), "{refused:?}");
    }
    let unknown = Agent::new(&system, "dso-9", &AgentOptions::default()).unwrap_err();
    assert!(unknown.to_string().contains("no region \"dso-9\""));
}

#[test]
fn a_party_gives_up_after_its_join_timeout() {
    const BRIEF: Duration = Duration::from_millis(50);
    let system = System::example().unwrap();
    let mut options = CoordinatorOptions::default();
    options.join_timeout = BRIEF;
    let coordinator = Coordinator::new(&system, ANY_PORT, &options).unwrap();

    // A coordinator welcomes nobody until it runs.
    let mut options = AgentOptions::default();
    options.join_timeout = BRIEF;
    let early = start(Agent::new(&system, "tso", &options).unwrap(), &coordinator);
    assert_peer_error(early.join().unwrap(), "within 0.05 s");
    assert_peer_error(coordinator.run(&Options::default()), "dso-1, dso-2, dso-3");
}

/// Two regions with an external grid each, and a load of 100 MW in the second.
fn infeeds(tie: Circuit) -> tieline::SystemBuilder {
    let infeed = |price: f64| {
        let mut network = Network::new(100.0);
        network.buses.push(Bus::new(1, 1.0..=1.0).reference());
        network.buses[0].holds_angle = Some(true);
        let grid = Generator::new(1, 1, 0.0..=300.0, -200.0..=200.0);
        (network.generators).push(grid.with_cost(Cost::polynomial([0.0, price])));
        network
    };
    let mut east = infeed(50.0);
    east.buses.push(Bus::new(2, 0.8..=1.2));
    east.loads.push(Load::new(1, 2, 100.0, 0.0));
    (east.branches).push(Branch::new(1, 1, 2, Circuit::new(0.0, 0.01)));
    let system = System::builder(100.0).region("west", infeed(10.0));
    (system.region("east", east)).tie(TieSpec::new(("west", 1), ("east", 2), tie))
}

#[test]
fn held_angles_of_two_regions_share_a_load_and_its_errors_by_the_reactances() {
    let errors = Series::new((1..=60).map(Time::from)).with("bus:2:pd", [10.0, -10.0].repeat(30));
    let mut risk = Risk::new(0.05);
    risk.radius = Some(0.0);
    let system = infeeds(Circuit::new(0.0, 0.03)).risk(risk);
    let system = system.errors("east", errors).build().unwrap();
    let mut options = Options::default();
    options.fallback = false;
    let coordinator = coordinator(&system);
    let agents = ["west", "east"].map(|region| start(agent(&system, region), &coordinator));
    let solution = coordinator.run(&options).unwrap();
    let expected = tieline::solve(&system, &options).unwrap();
    assert_eq!(expected.summary.status, Status::Converged);
    assert_same(&solution, agents, &expected);
    for (region, share) in expected.regions.iter().zip([0.25, 0.75]) {
        let margin = region
            .margins
            .iter()
            .find(|own| own.limit == "Pmax")
            .unwrap();
        assert!(
            (region.generation_mw - 100.0 * share).abs() < 0.01,
            "{region:?}"
        );
        assert!((margin.margin - 10.0 * share).abs() < 0.1, "{margin:?}");
    }
}
