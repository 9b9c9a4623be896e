//! The names that MATPOWER's `idx_` functions give to columns and codes.

/// Runs of names that count up from a number, in the order of a function's outputs.
type Runs = &'static [(u8, &'static str)];

const BUS: Runs = &[
    (1, "PQ PV REF NONE"),
    (
        1,
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    ),
    (14, "LAM_P LAM_Q MU_VMAX MU_VMIN"),
];

const BRANCH: Runs = &[
    (
        1,
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    ),
    (14, "PF QF PT QT MU_SF MU_ST"),
    (12, "ANGMIN ANGMAX"),
    (20, "MU_ANGMIN MU_ANGMAX"),
];

const GENERATOR: Runs = &[
    (1, "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN"),
    (22, "MU_PMAX MU_PMIN MU_QMAX MU_QMIN"),
    (
        11,
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    ),
];

const COST: Runs = &[
    (1, "PW_LINEAR POLYNOMIAL"),
    (1, "MODEL STARTUP SHUTDOWN NCOST COST"),
];

const DCLINE: Runs = &[
    (
        1,
        "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
    ),
    (18, "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"),
];

fn named(runs: Runs) -> impl Iterator<Item = (&'static str, f64)> {
    runs.iter()
        .flat_map(|&(first, names)| names.split(' ').zip((first..).map(f64::from)))
}

/// The outputs of `function`, which go by place whatever the caller names them.
pub(super) fn outputs(function: &str) -> Option<impl Iterator<Item = f64> + use<>> {
    let runs = match function {
        "idx_bus" => BUS,
        "idx_brch" => BRANCH,
        "idx_gen" => GENERATOR,
        "idx_cost" => COST,
        _ => return None,
    };
    Some(named(runs).map(|(_, value)| value))
}

/// What `define_constants` defines, less the columns of change tables.
pub(super) fn all() -> impl Iterator<Item = (&'static str, f64)> {
    [BUS, BRANCH, GENERATOR, COST].into_iter().flat_map(named)
}

/// A field of the struct that `idx_dcline` returns.
pub(super) fn dcline(field: &str) -> Option<f64> {
    named(DCLINE)
        .find(|&(name, _)| name == field)
        .map(|(_, value)| value)
}
