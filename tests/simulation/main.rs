//! Whole runs in virtual time: the real method, agents and sessions on a network that delays,
//! repeats and cuts, among processes that are killed and started again.
//!
//! `cargo test --test simulation -- --ignored --nocapture` makes a thousand runs.

mod agent;
mod coordinator;
mod network;
mod system;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;

use system::Scene;
use tieline_consensus::message::Termination;
use world::World;

/// Checks each seed's run, and counts the failures dealt and the endings.
fn sweep(seeds: Range<u64>) -> BTreeMap<&'static str, usize> {
    let scene = Scene::new();
    let (optimum, results) = scene.solve_without_network();
    assert_eq!(optimum.status, Termination::Converged);
    let mut tally = BTreeMap::new();
    for seed in seeds {
        let run = World::new(&scene, seed).run();
        let context = format!("seed {seed}, failures {:?}", run.failures);
        let ending = match (&run.coordinator, run.victim) {
            (Some(Ok(outcome)), victim) => {
                assert_eq!(outcome, &optimum, "{context}");
                assert_eq!(run.stored, results, "{context}");
                victim.map_or("end: healed, optimum", |_| "end: not healed, optimum")
            }
            (Some(Err((region, _))), Some(victim)) => {
                assert_eq!(Some(*region), victim, "{context}");
                "end: not healed, agent named"
            }
            (None, Some(None)) => "end: not healed, coordinator named",
            other => panic!("{context}: {other:?}"),
        };
        for (region, exit) in run.agents.iter().enumerate() {
            let is_victim = run.victim == Some(Some(region));
            match (exit, &run.coordinator) {
                (Some(Ok(())), _) => assert_eq!(run.stored[region], results[region], "{context}"),
                _ if is_victim => {}
                (None, _) => panic!("{context}: agent {region} hangs"),
                // It was started again when its part was done, and found nothing left to do.
                (Some(Err(_)), Some(Ok(_))) => assert!(run.idle[region], "{context}: {exit:?}"),
                (Some(Err(error)), _) => {
                    assert!(error.to_string().contains("coordinator"), "{context}");
                }
            }
        }
        for key in run.failures.into_iter().chain([ending]) {
            *tally.entry(key).or_default() += 1;
        }
    }
    tally
}

#[test]
fn runs_with_failures_end_at_the_optimum_or_name_the_party_that_stayed_away() {
    let tally = sweep(0..60);
    for key in [
        "cut",
        "outage",
        "agent killed",
        "coordinator killed",
        "end: healed, optimum",
        "end: not healed, agent named",
        "end: not healed, coordinator named",
    ] {
        assert!(tally.contains_key(key), "no {key} in {tally:?}");
    }
}

#[test]
#[ignore = "a long sweep"]
fn a_thousand_runs() {
    println!("{:#?}", sweep(0..1000));
}
