//! Stopping a party, from its callback and from another thread.

use std::sync::mpsc;

use super::*;

fn stop_if(condition: bool) -> ControlFlow<()> {
    if condition {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

/// Starts an agent. The receiver hears when it has joined.
fn start_watched(agent: Agent, coordinator: &Coordinator) -> (RunningAgent, mpsc::Receiver<()>) {
    let (address, (tell, joined)) = (coordinator.address().to_string(), mpsc::channel());
    let running = thread::spawn(move || {
        agent.run_with_events(&address, |event| {
            if let PartyEvent::Joined = event {
                tell.send(()).unwrap();
            }
            ControlFlow::Continue(())
        })
    });
    (running, joined)
}

#[track_caller]
fn assert_cancelled<T: std::fmt::Debug>(outcome: Result<T, Error>) {
    assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
}

#[test]
fn a_coordinator_that_its_callback_stops_tells_its_agents() {
    let system = System::example().unwrap();
    let moments: [fn(PartyEvent) -> bool; 2] = [
        |event| matches!(event, PartyEvent::Iteration(iteration) if iteration.number == 2),
        |event| matches!(event, PartyEvent::Round(4)),
    ];
    for is_moment in moments {
        let coordinator = coordinator(&system);
        let agents = REGIONS.map(|region| start(agent(&system, region), &coordinator));
        let options = Options::default();
        assert_cancelled(coordinator.run_with_events(&options, |event| stop_if(is_moment(event))));
        for agent in agents {
            assert_peer_error(agent.join().unwrap(), "stopped by its operator");
        }
    }
}

#[test]
fn a_handle_stops_a_party_that_waits() {
    let system = System::example().unwrap();
    let coordinator = coordinator(&system);
    let feeder = agent(&system, "dso-1");
    let (stop_feeder, stop_coordinator) = (feeder.stop_handle(), coordinator.stop_handle());
    let (feeder, feeder_joined) = start_watched(feeder, &coordinator);
    let (tso, tso_joined) = start_watched(agent(&system, "tso"), &coordinator);
    let coordinator = thread::spawn(|| coordinator.run(&Options::default()));
    feeder_joined.recv().and(tso_joined.recv()).unwrap();

    stop_feeder.stop();
    assert_cancelled(feeder.join().unwrap());
    stop_coordinator.stop();
    assert_cancelled(coordinator.join().unwrap());
    assert_peer_error(tso.join().unwrap(), "stopped by its operator");
}

#[test]
fn a_handle_stops_a_run_that_has_not_begun() {
    let system = System::example().unwrap();
    let (coordinator, agent) = (coordinator(&system), agent(&system, "tso"));
    agent.stop_handle().stop();
    assert_cancelled(agent.run(&coordinator.address().to_string()));
    coordinator.stop_handle().stop();
    assert_cancelled(coordinator.run(&Options::default()));
}

#[test]
fn an_agent_that_its_callback_stops_is_waited_for_and_may_come_back() {
    let system = System::example().unwrap();
    let coordinator = coordinator(&system);
    let [tso, first, second] =
        ["tso", "dso-1", "dso-2"].map(|name| start(agent(&system, name), &coordinator));
    let (leaving, returning) = (agent(&system, "dso-3"), agent(&system, "dso-3"));
    let (address, (tell, missed)) = (coordinator.address().to_string(), mpsc::channel());
    let third = thread::spawn(move || {
        let leave = |event: PartyEvent| stop_if(matches!(event, PartyEvent::Round(5)));
        assert_cancelled(leaving.run_with_events(&address, leave));
        missed.recv().unwrap();
        returning.run(&address)
    });
    // The agent's fifth round may be a later one of the coordinator.
    let (mut round, mut unanswered) = (0, 0);
    let solution = coordinator.run_with_events(&Options::default(), |event| {
        match event {
            PartyEvent::Round(number) => round = number,
            PartyEvent::Waiting { regions, .. } if round >= 5 && regions == ["dso-3"] => {
                unanswered = round;
                let _ = tell.send(());
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    let solution = solution.unwrap();
    let together = tieline::solve(&system, &Options::default()).unwrap();
    assert_same(&solution, [tso, first, second, third], &together);
    let lost_rounds = solution.summary.round_trips - together.summary.round_trips;
    assert_eq!(lost_rounds as u64, unanswered);
}
