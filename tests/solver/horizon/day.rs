//! A plant and a town, joined by a tie without losses, and how to read their schedules.

use tieline::network::{Bus, Circuit, Cost, Generator, Load, Network};
use tieline::network::{RegionSettings, Storage, StorageEnd, TieSpec};
use tieline::{Horizon, Method, RegionResult, Series, Solution, Status, System, SystemBuilder};

use crate::options;

pub const METHODS: [Method; 4] = [
    Method::AladinCor,
    Method::AladinStd,
    Method::InteriorPoint,
    Method::Central,
];

/// Tolerances in MW or MWh, in $/MWh, and in $.
pub const POWER: f64 = 1e-3;
pub const PRICE: f64 = 1e-2;
pub const COST: f64 = 1e-2;

#[derive(Clone)]
pub struct Day {
    /// One bus, with a plant of 100 MW whose price is that of the series.
    pub grid: Network,
    /// One bus, with a load of 10 MW.
    pub town: Network,
    pub grid_series: Series,
    pub town_series: Series,
    pub minutes: u32,
    pub storage_end: StorageEnd,
}

impl Day {
    /// An hour for each of the plant's prices.
    pub fn priced(prices: &[f64]) -> Self {
        let (mut grid, mut town) = (Network::new(100.0), Network::new(10.0));
        grid.buses.push(Bus::new(1, 0.95..=1.05).reference());
        grid.generators.push(unit(1, 1, 0.0));
        town.buses.push(Bus::new(1, 0.9..=1.1));
        town.loads.push(Load::new(1, 1, 10.0, 2.0));
        let grid_series = counted("gen:1:price", prices);
        Self {
            grid,
            town,
            town_series: Series::new(grid_series.times.clone()),
            grid_series,
            minutes: 60,
            storage_end: StorageEnd::Initial,
        }
    }

    pub fn with(mut self, store: Storage) -> Self {
        self.town.storage.push(store);
        self
    }

    pub fn in_grid(mut self, column: &str, values: &[f64]) -> Self {
        self.grid_series = self.grid_series.with(column, values);
        self
    }

    pub fn in_town(mut self, column: &str, values: &[f64]) -> Self {
        self.town_series = self.town_series.with(column, values);
        self
    }

    pub fn without_horizon(&self) -> SystemBuilder {
        let mut settings = RegionSettings::default();
        settings.storage_end = self.storage_end;
        let tie = TieSpec::new(("grid", 1), ("town", 1), Circuit::new(0.0, 0.1));
        System::builder(100.0)
            .region("grid", self.grid.clone())
            .region_with("town", self.town.clone(), settings)
            .tie(tie)
    }

    pub fn builder(&self) -> SystemBuilder {
        self.without_horizon()
            .horizon(Horizon::new(self.grid_series.times.len(), self.minutes))
            .series("grid", self.grid_series.clone())
            .series("town", self.town_series.clone())
    }

    pub fn system(&self) -> System {
        self.builder().build().unwrap()
    }

    /// The optimum by each method.
    pub fn solutions(&self) -> impl Iterator<Item = Solution> + use<> {
        let system = self.system();
        (METHODS.into_iter()).map(move |method| converged(&system, method))
    }
}

/// A unit of 100 MW.
pub fn unit(id: u64, bus: u64, price: f64) -> Generator {
    Generator::new(id, bus, 0.0..=100.0, -50.0..=50.0).with_cost(Cost::polynomial([0.0, price]))
}

/// An empty store of 20 MWh and 5 MW, which keeps 0.9 on the way in and 0.8 on the way out.
pub fn battery() -> Storage {
    let mut store = Storage::new(1, 1, 20.0, 5.0);
    (store.charge_efficiency, store.discharge_efficiency) = (0.9, 0.8);
    store
}

/// A series of one column that counts its periods.
pub fn counted(column: &str, values: &[f64]) -> Series {
    Series::new((1..).take(values.len()).map(Into::into)).with(column, values)
}

#[track_caller]
pub fn converged(system: &System, method: Method) -> Solution {
    println!("solving by {method}");
    let solution = tieline::solve(system, &options(method)).unwrap();
    assert_eq!(solution.summary.status, Status::Converged);
    solution
}

/// A figure of a region in each period.
pub fn over_time(solution: &Solution, region: &str, read: fn(&RegionResult) -> f64) -> Vec<f64> {
    Vec::from_iter(solution.region(region).unwrap().periods().iter().map(read))
}

pub fn plant_output(solution: &Solution) -> Vec<f64> {
    over_time(solution, "grid", |period| period.generation_mw)
}

pub fn town_prices(solution: &Solution) -> Vec<f64> {
    over_time(solution, "town", |period| period.buses[0].lmp)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance;
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agrees, "{found:?} against {expected:?}");
}

#[track_caller]
pub fn assert_cost(solution: &Solution, total: f64) {
    assert_near(&[solution.summary.total_cost.unwrap()], &[total], COST);
}

/// Checks the power and the energy of the town's stores, period by period.
#[track_caller]
pub fn assert_store(solution: &Solution, p_mw: &[f64], energy_mwh: &[f64]) {
    let periods = solution.region("town").unwrap().periods().iter();
    let stores = periods.flat_map(|period| &period.storage);
    let (power, energy): (Vec<_>, Vec<_>) = stores.map(|s| (s.p_mw, s.energy_mwh)).unzip();
    assert_near(&power, p_mw, POWER);
    assert_near(&energy, energy_mwh, POWER);
}
