//! The columns of the tables that one period and a schedule have in common.

use serde::Serialize;

use super::as_text;
use super::table::{Table, identity};
use crate::{
    BranchResult, BusResult, DcLineResult, GeneratorResult, Margin, Status, StorageResult, TieFlow,
    TieResult,
};

pub(super) const TIES: Table = Table {
    file: "ties.csv",
    header: "from,to,p_mw,q_mvar,price_from,price_to,mismatch_mva,agrees,at_limit,status,table,id,name",
};
pub(super) const BUSES: Table = Table {
    file: "buses.csv",
    header: "region,id,name,vm,va_deg,lmp,vmin,vmax,status,lmp_q",
};
/// The buses as they were stored without their reactive prices.
const BUSES_WITHOUT_LMP_Q: Table = Table {
    header: "region,id,name,vm,va_deg,lmp,vmin,vmax,status",
    ..BUSES
};
pub(super) const GENERATORS: Table = Table {
    file: "generators.csv",
    header: "region,row,bus,pg_mw,qg_mvar,pmin_mw,pmax_mw,status,table,id,name",
};
pub(super) const BRANCHES: Table = Table {
    file: "branches.csv",
    header: "region,row,from,to,pf_mw,qf_mvar,pt_mw,qt_mvar,loss_mw,loading,status,table,id,name",
};
pub(super) const DCLINES: Table = Table {
    file: "dclines.csv",
    header: "region,row,from,to,pf_mw,pt_mw,qf_mvar,qt_mvar,status,table,id,name",
};
pub(super) const STORAGE: Table = Table {
    file: "storage.csv",
    header: "row,p_mw,q_mvar,energy_mwh,energy_rating_mwh,region,bus,status,table,id,name",
};
pub(super) const OWN_TIES: Table = Table {
    file: "ties.csv",
    header: "tie,bus,p_mw,q_mvar,import_mw,price,status,from,to,table,id,name",
};
pub(super) const MARGINS: Table = Table {
    file: "margins.csv",
    header: "region,element,limit,value,margin,room,unit,cost,radius,status,table,id,name",
};

/// Under a risk, the generators have two more columns.
pub(super) const RESPONSE_COLUMNS: &str = ",participation,holds_voltage";
pub(super) const RESPONDING_GENERATORS: Table = Table {
    header: "region,row,bus,pg_mw,qg_mvar,pmin_mw,pmax_mw,status,table,id,name,participation,holds_voltage",
    ..GENERATORS
};

/// The tables of a region's elements, of its ties and of its margins.
pub(super) const OF_REGION: [Table; 9] = [
    BUSES,
    BUSES_WITHOUT_LMP_Q,
    GENERATORS,
    RESPONDING_GENERATORS,
    BRANCHES,
    DCLINES,
    STORAGE,
    OWN_TIES,
    MARGINS,
];

/// The cells of [`RESPONSE_COLUMNS`].
pub(super) fn response(unit: &GeneratorResult) -> impl Serialize {
    (unit.participation, unit.holds_voltage)
}

pub(super) fn tie(tie: &TieFlow, status: Status) -> impl Serialize {
    let ends = (as_text(&tie.from), as_text(&tie.to));
    let figures = (tie.p_mw, tie.q_mvar, tie.price_from, tie.price_to);
    let marks = (tie.mismatch_mva, tie.agrees, tie.at_limit);
    let identity = identity(tie.table.as_deref(), tie.id, tie.name.as_deref());
    (ends, figures, marks, status, identity)
}

/// What every row of a region's tables repeats.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub region: &'a str,
    pub status: Status,
}

impl Rows<'_> {
    pub fn bus(self, bus: &BusResult) -> impl Serialize {
        let figures = (bus.vm, bus.va_deg, bus.lmp, bus.vmin, bus.vmax);
        let name = bus.name.as_deref().map(as_text);
        let region = as_text(self.region);
        (region, bus.id, name, figures, self.status, bus.lmp_q)
    }

    pub fn generator(self, unit: &GeneratorResult) -> impl Serialize {
        let figures = (unit.pg_mw, unit.qg_mvar, unit.pmin_mw, unit.pmax_mw);
        let identity = identity(unit.table.as_deref(), unit.id, unit.name.as_deref());
        (
            as_text(self.region),
            unit.row,
            unit.bus,
            figures,
            self.status,
            identity,
        )
    }

    pub fn branch(self, line: &BranchResult) -> impl Serialize {
        let flows = (line.pf_mw, line.qf_mvar, line.pt_mw, line.qt_mvar);
        let place = (as_text(self.region), line.row, line.from, line.to);
        let identity = identity(line.table.as_deref(), line.id, line.name.as_deref());
        (
            place,
            flows,
            line.loss_mw,
            line.loading,
            self.status,
            identity,
        )
    }

    pub fn dc_line(self, line: &DcLineResult) -> impl Serialize {
        let flows = (line.pf_mw, line.pt_mw, line.qf_mvar, line.qt_mvar);
        let place = (as_text(self.region), line.row, line.from, line.to);
        let identity = identity(line.table.as_deref(), line.id, line.name.as_deref());
        (place, flows, self.status, identity)
    }

    pub fn tie(self, tie: &TieResult) -> impl Serialize {
        let figures = (tie.p_mw, tie.q_mvar, tie.import_mw, tie.price);
        let ends = [&tie.from, &tie.to].map(|end| end.as_deref().map(as_text));
        let identity = identity(tie.table.as_deref(), tie.id, tie.name.as_deref());
        (tie.tie, tie.bus, figures, self.status, ends, identity)
    }

    pub fn margin(self, own: &Margin) -> impl Serialize {
        let place = (as_text(self.region), as_text(&own.element), &own.limit);
        let figures = (
            own.value, own.margin, own.room, &own.unit, own.cost, own.radius,
        );
        let identity = identity(own.table.as_deref(), own.id, own.name.as_deref());
        (place, figures, self.status, identity)
    }

    pub fn store(self, unit: &StorageResult) -> impl Serialize {
        let figures = (
            unit.p_mw,
            unit.q_mvar,
            unit.energy_mwh,
            unit.energy_rating_mwh,
        );
        let identity = identity(Some(&unit.table), Some(unit.id), unit.name.as_deref());
        (
            unit.row,
            figures,
            as_text(self.region),
            unit.bus,
            self.status,
            identity,
        )
    }
}
