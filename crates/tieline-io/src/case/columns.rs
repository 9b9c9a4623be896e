//! MATPOWER's columns, from 0.

/// What the rows of one matrix must look like.
pub(crate) struct Layout {
    pub field: &'static str,
    /// How many columns a row must have at least.
    pub required: usize,
    /// Column titles for messages, as in the comments of MATPOWER's cases.
    pub titles: &'static str,
}

impl Layout {
    pub fn title(&self, column: usize) -> String {
        match self.titles.split(' ').nth(column) {
            Some(title) => title.to_owned(),
            None => format!("column {}", column + 1),
        }
    }
}

pub(crate) mod bus {
    pub const LAYOUT: super::Layout = super::Layout {
        field: "bus",
        required: 13,
        titles: "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    };
    pub const ID: usize = 0;
    pub const TYPE: usize = 1;
    pub const PD: usize = 2;
    pub const QD: usize = 3;
    pub const GS: usize = 4;
    pub const BS: usize = 5;
    pub const AREA: usize = 6;
    pub const ZONE: usize = 10;
    pub const VMAX: usize = 11;
    pub const VMIN: usize = 12;

    pub const TYPE_LOAD: f64 = 1.0;
    pub const TYPE_GENERATOR: f64 = 2.0;
    pub const TYPE_REFERENCE: f64 = 3.0;
    pub const TYPE_ISOLATED: f64 = 4.0;
}

pub(crate) mod generator {
    pub const LAYOUT: super::Layout = super::Layout {
        field: "gen",
        required: 10,
        titles: "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max",
    };
    pub const BUS: usize = 0;
    pub const QMAX: usize = 3;
    pub const QMIN: usize = 4;
    pub const STATUS: usize = 7;
    pub const PMAX: usize = 8;
    pub const PMIN: usize = 9;
    pub const PC1: usize = 10;
    pub const PC2: usize = 11;
    pub const QC1MIN: usize = 12;
    pub const QC1MAX: usize = 13;
    pub const QC2MIN: usize = 14;
    pub const QC2MAX: usize = 15;
}

pub(crate) mod branch {
    pub const LAYOUT: super::Layout = super::Layout {
        field: "branch",
        required: 11,
        titles: "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    };
    pub const FROM: usize = 0;
    pub const TO: usize = 1;
    pub const R: usize = 2;
    pub const X: usize = 3;
    pub const B: usize = 4;
    pub const RATE_A: usize = 5;
    pub const RATE_B: usize = 6;
    pub const RATE_C: usize = 7;
    pub const RATIO: usize = 8;
    pub const SHIFT: usize = 9;
    pub const STATUS: usize = 10;
    pub const ANGMIN: usize = 11;
    pub const ANGMAX: usize = 12;
}

pub(crate) mod cost {
    pub const LAYOUT: super::Layout = super::Layout {
        field: "gencost",
        required: 4,
        titles: "model startup shutdown n",
    };
    pub const MODEL: usize = 0;
    pub const COUNT: usize = 3;
    pub const FIRST_TERM: usize = 4;

    pub const MODEL_PIECEWISE: f64 = 1.0;
    pub const MODEL_POLYNOMIAL: f64 = 2.0;
}

pub(crate) mod dcline {
    pub const LAYOUT: super::Layout = super::Layout {
        field: "dcline",
        required: 3,
        titles: "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    };
    pub const COST_LAYOUT: super::Layout = super::Layout {
        field: "dclinecost",
        ..super::cost::LAYOUT
    };
    pub const STATUS: usize = 2;
    pub const PMIN: usize = 9;
    pub const PMAX: usize = 10;
    /// At the `from` and the `to` end.
    pub const QMIN: [usize; 2] = [11, 13];
    pub const QMAX: [usize; 2] = [12, 14];
    pub const LOSS0: usize = 15;
    pub const LOSS1: usize = 16;
}
