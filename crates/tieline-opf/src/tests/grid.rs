//! A whole system as plain lists, and its files.

use std::fmt::Write;

use num_complex::Complex64;
use tieline_consensus::Topology;
use tieline_io::{Region, System};

/// The base of every impedance in a [`Grid`].
pub const BASE_MVA: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub regions: Vec<Owner>,
    /// A bus's id is its index plus 1.
    pub buses: Vec<Bus>,
    pub units: Vec<Unit>,
    /// An edge between two regions is a tie, and any other a branch.
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
pub struct Owner {
    pub base_mva: f64,
    pub loss_weight: f64,
    pub limits_current: bool,
    pub model: &'static str,
}

#[derive(Clone, Debug, Default)]
pub struct Bus {
    pub region: usize,
    pub is_reference: bool,
    pub load: Complex64,
    /// `Gs + j Bs`.
    pub shunt: Complex64,
    pub band: [f64; 2],
}

#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub bus: usize,
    pub p_mw: [f64; 2],
    pub q_mvar: [f64; 2],
    /// Highest power first, as in a case file.
    pub cost: [f64; 4],
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub ends: [usize; 2],
    pub impedance: Complex64,
    pub charging: f64,
    pub ratio: f64,
    pub shift_deg: f64,
    pub rate_mva: f64,
    pub angle_deg: [f64; 2],
}

impl Edge {
    pub fn tap(&self) -> Complex64 {
        Complex64::from_polar(self.ratio, self.shift_deg.to_radians())
    }

    /// The power into each end in MVA, by MATPOWER's admittance matrix of a branch.
    pub fn powers(&self, [from, to]: [Complex64; 2]) -> [Complex64; 2] {
        let (series, tap) = (self.impedance.inv(), self.tap());
        let own = series + Complex64::new(0.0, 0.5 * self.charging);
        [
            from * (own / tap.norm_sqr() * from - series / tap.conj() * to).conj() * BASE_MVA,
            to * (own * to - series / tap * from).conj() * BASE_MVA,
        ]
    }
}

impl Grid {
    /// A cheap unit, three edges in a row, and a load beside a dear unit. The middle edge is a tie.
    pub fn corridor() -> Self {
        let owner = Owner {
            base_mva: 50.0,
            loss_weight: 3.0,
            limits_current: false,
            model: "auto",
        };
        let bus = |region, p_mw: f64| Bus {
            region,
            is_reference: p_mw == 0.0,
            load: Complex64::new(p_mw, 0.3 * p_mw),
            shunt: Complex64::new(0.2, 1.0),
            band: [0.85, 1.1],
        };
        let unit = |bus, price| Unit {
            bus,
            p_mw: [0.0, 200.0],
            q_mvar: [-25.0, 40.0],
            cost: [1e-5, 0.02, price, 7.0],
        };
        let edge = |from: usize, ratio| Edge {
            ends: [from, from + 1],
            impedance: Complex64::new(0.02, 0.08),
            charging: 0.03,
            ratio,
            shift_deg: 30.0,
            ..Edge::default()
        };
        Self {
            regions: vec![owner; 2],
            buses: vec![bus(0, 0.0), bus(0, 5.0), bus(1, 5.0), bus(1, 80.0)],
            units: vec![unit(0, 10.0), unit(3, 50.0)],
            edges: vec![edge(0, 1.02), edge(1, 0.98), edge(2, 1.01)],
        }
    }

    pub fn with_model(mut self, model: &'static str) -> Self {
        self.regions
            .iter_mut()
            .for_each(|owner| owner.model = model);
        self
    }

    pub fn regions_of(&self, edge: &Edge) -> [usize; 2] {
        edge.ends.map(|bus| self.buses[bus].region)
    }

    /// `system.toml` and the case files, each with its text.
    pub fn files(&self) -> Vec<(String, String)> {
        let cases = (0..self.regions.len()).map(|index| (format!("r{index}.m"), self.case(index)));
        cases
            .chain([("system.toml".into(), self.system_file())])
            .collect()
    }

    pub fn load(&self) -> (Topology, Vec<Region>) {
        let files = self.files();
        let texts: Vec<_> = files
            .iter()
            .map(|(path, text)| (&**path, &**text))
            .collect();
        let system = System::from_texts("system.toml", &texts).unwrap();
        (crate::topology(&system), system.load_regions().unwrap())
    }

    fn system_file(&self) -> String {
        let mut text = format!("base_mva = {BASE_MVA:?}\n");
        for (index, owner) in self.regions.iter().enumerate() {
            let Owner {
                loss_weight, model, ..
            } = owner;
            let limit = if owner.limits_current {
                "current"
            } else {
                "apparent"
            };
            writeln!(
                text,
                "\n[[region]]\nname = 'r{index}'\ncase = 'r{index}.m'\nmodel = '{model}'\n\
                 loss_weight = {loss_weight:?}\nflow_limit = '{limit}'"
            )
            .unwrap();
        }
        for edge in &self.edges {
            let ([from, to], [from_id, to_id]) =
                (self.regions_of(edge), edge.ends.map(|bus| bus + 1));
            if from == to {
                continue;
            }
            writeln!(
                text,
                "\n[[tie]]\nfrom = 'r{from}:{from_id}'\nto = 'r{to}:{to_id}'"
            )
            .unwrap();
            for (key, value) in [
                ("r", edge.impedance.re),
                ("x", edge.impedance.im),
                ("b", edge.charging),
                ("ratio", edge.ratio),
                ("shift_deg", edge.shift_deg),
                ("rate_mva", edge.rate_mva),
                ("angmin_deg", edge.angle_deg[0]),
                ("angmax_deg", edge.angle_deg[1]),
            ] {
                writeln!(text, "{key} = {value:?}").unwrap();
            }
        }
        text
    }

    fn case(&self, region: usize) -> String {
        let base_mva = self.regions[region].base_mva;
        let rebase = base_mva / BASE_MVA;
        let buses = self
            .buses
            .iter()
            .zip(1..)
            .filter(|(bus, _)| bus.region == region);
        let buses = buses.map(|(bus, id)| {
            let (
                Bus {
                    load,
                    shunt,
                    band: [vmin, vmax],
                    ..
                },
                kind,
            ) = (bus, if bus.is_reference { 3 } else { 1 });
            format!(
                "{id} {kind} {} {} {} {} 1 1 0 110 1 {vmax} {vmin};\n",
                load.re, load.im, shunt.re, shunt.im
            )
        });
        let units = self
            .units
            .iter()
            .filter(|unit| self.buses[unit.bus].region == region);
        let generators = units.clone().map(|unit| {
            let ([pmin, pmax], [qmin, qmax]) = (unit.p_mw, unit.q_mvar);
            format!(
                "{} 0 0 {qmax} {qmin} 1 {base_mva} 1 {pmax} {pmin};\n",
                unit.bus + 1
            )
        });
        let costs = units.map(
            |Unit {
                 cost: [a, b, c, d], ..
             }| format!("2 0 0 4 {a} {b} {c} {d};\n"),
        );
        let branches = self
            .edges
            .iter()
            .filter(|edge| self.regions_of(edge) == [region; 2]);
        let branches = branches.map(|edge| {
            let Edge {
                ratio,
                shift_deg,
                rate_mva,
                angle_deg: [low, high],
                ..
            } = edge;
            let [from, to] = edge.ends.map(|bus| bus + 1);
            let (Complex64 { re: r, im: x }, b) = (edge.impedance * rebase, edge.charging / rebase);
            format!("{from} {to} {r} {x} {b} {rate_mva} 0 0 {ratio} {shift_deg} 1 {low} {high};\n")
        });
        let matrices: [(&str, String); 4] = [
            ("bus", buses.collect()),
            ("gen", generators.collect()),
            ("branch", branches.collect()),
            ("gencost", costs.collect()),
        ];
        let matrices = matrices.map(|(name, rows)| format!("mpc.{name} = [\n{rows}];\n"));
        format!(
            "mpc.version = '2';\nmpc.baseMVA = {base_mva};\n{}",
            matrices.concat()
        )
    }
}
