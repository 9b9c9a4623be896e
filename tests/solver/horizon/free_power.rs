//! Hours of `day-84` in which power costs nothing, or less, all over the transmission grid.

use tieline::{Horizon, Method, Options, Series, Status, System, Time};

use super::day::converged;
use crate::example;

/// The hours from `first` on, with these factors on the transmission grid's load.
fn hours(first: u32, load: &[f64], add: impl Fn(Series) -> Series) -> System {
    let time = |hour| -> Time { format!("2026-06-01T{hour}:00:00").parse().unwrap() };
    let mut system = example("day-84.toml");
    let horizon = Horizon::new(load.len(), 60).starting_at(time(first));
    system.set_horizon(horizon).unwrap();
    let series = Series::new((first..).take(load.len()).map(time)).with("load", load);
    system.set_series("tso", add(series)).unwrap();
    system
}

#[test]
fn aladin_alone_solves_an_evening_whose_wind_is_curtailed() {
    let system = hours(20, &[0.835, 0.729, 0.649, 0.592], |series| {
        (series.with("gen:11:pmax", [0.0; 4])).with("gen:12:pmax", [354.0, 271.0, 1064.0, 1324.0])
    });
    let [found, central] = [Method::AladinCor, Method::Central].map(|m| converged(&system, m));
    let last = &found.region("tso").unwrap().schedule[3];
    assert!(last.buses.iter().all(|bus| bus.lmp.abs() < 0.01));
    assert!((found.summary.objective / central.summary.objective - 1.0).abs() < 1e-7);
    assert!(found.summary.iterations <= 30);
}

/// Losses earn money then, so there are many local optima, and much negative curvature on the way.
#[test]
fn the_default_method_finds_an_optimum_where_every_price_is_negative() {
    let system = hours(12, &[0.772, 0.743, 0.743], |series| {
        let series = series.with("gen:11:pmax", [513.0, 534.0, 360.0]);
        let series = series.with("gen:12:pmax", [266.0, 201.0, 203.0]);
        (1..=12).fold(series, |all, row| {
            all.with(format!("gen:{row}:price"), [-60.0; 3])
        })
    });
    let found = tieline::solve(&system, &Options::default())
        .unwrap()
        .summary;
    assert_eq!(found.status, Status::Converged);
    let central = converged(&system, Method::Central).summary;
    assert!((found.objective / central.objective - 1.0).abs() < 1e-3);
}
