//! MATPOWER's columns, from 0.

/// What the rows of one matrix look like.
pub(super) struct Columns {
    pub field: &'static str,
    /// How many columns a row must have at least.
    pub required: usize,
    /// How many columns are input. Those after them hold the results of a solved case.
    pub input: usize,
    /// Column titles for messages, as in the comments of MATPOWER's cases.
    pub titles: &'static str,
}

impl Columns {
    pub fn title(&self, column: usize) -> String {
        match self.titles.split(' ').nth(column) {
            Some(title) => title.to_owned(),
            None => format!("column {}", column + 1),
        }
    }
}

pub(super) const BUS: Columns = Columns {
    field: "bus",
    required: 13,
    input: 13,
    titles: "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
};

/// The titles are followed by four ramp rates and the participation factor.
pub(super) const GENERATOR: Columns = Columns {
    field: "gen",
    required: 10,
    input: 21,
    titles: "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max",
};

/// Where the capability curve ends in a row of `gen`.
pub(super) const CURVE_END: usize = 16;

pub(super) const BRANCH: Columns = Columns {
    field: "branch",
    required: 11,
    input: 13,
    titles: "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
};

/// The input columns are followed by `n` coefficients or points.
pub(super) const COST: Columns = Columns {
    field: "gencost",
    required: 4,
    input: 4,
    titles: "model startup shutdown n",
};

pub(super) const PIECEWISE_LINEAR: f64 = 1.0;
pub(super) const POLYNOMIAL: f64 = 2.0;

/// A row that is out of service may end after its status.
pub(super) const DC_LINE: Columns = Columns {
    field: "dcline",
    required: 3,
    input: 17,
    titles: "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
};

pub(super) const DC_LINE_COST: Columns = Columns {
    field: "dclinecost",
    ..COST
};
