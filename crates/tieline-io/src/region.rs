//! One region's grid as the solver sees it: what is in service, with the system file applied.
//!
//! Powers are in MW and Mvar. Impedances are per unit on [`Region::base_mva`].

use crate::error::Diagnostic;

/// A region's in-service grid and its ends of the ties.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The region's name in the system file.
    pub name: String,
    /// The system's base, to which every impedance here is converted.
    pub base_mva: f64,
    /// Buses in the order of the case file, without the isolated ones.
    pub buses: Vec<Bus>,
    /// Generators in service, without those that a tie replaces.
    pub generators: Vec<Generator>,
    /// Branches in service.
    pub branches: Vec<Branch>,
    /// DC lines in service.
    pub dc_lines: Vec<DcLine>,
    /// This region's ends of the ties, in the order of the system file.
    pub terminals: Vec<Terminal>,
    /// Cost of series losses in $/MWh, on the branches and on the ties that end here.
    pub loss_weight: f64,
    /// What the ratings of those branches and ties bound.
    pub flow_limit: FlowLimit,
    /// The model that the system file asks for.
    pub model: ModelChoice,
    /// What the case holds that is ignored or read otherwise than by MATPOWER.
    /// Regions that share a case file repeat its warnings.
    pub warnings: Vec<Diagnostic>,
}

/// A node of the grid.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Bus {
    /// The id in the case file.
    pub id: u64,
    /// The name in the case file, if it has names.
    pub name: Option<String>,
    /// Whether the case file makes it a reference bus.
    pub is_reference: bool,
    /// Active load, after `load_scale`.
    pub pd_mw: f64,
    /// Reactive load, after `load_scale`.
    pub qd_mvar: f64,
    /// Power that the shunt draws at 1 p.u.
    pub gs_mw: f64,
    /// Reactive power that the shunt injects at 1 p.u.
    pub bs_mvar: f64,
    /// Lowest voltage magnitude in per unit.
    pub vmin: f64,
    /// Highest voltage magnitude in per unit.
    pub vmax: f64,
}

/// A unit that injects or draws power. Its limits may be infinite.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Generator {
    /// Row in the case file's `gen` matrix, from 1.
    pub row: usize,
    /// Index into [`Region::buses`].
    pub bus: usize,
    /// Lowest active output.
    pub pmin_mw: f64,
    /// Highest active output.
    pub pmax_mw: f64,
    /// Lowest reactive output.
    pub qmin_mvar: f64,
    /// Highest reactive output.
    pub qmax_mvar: f64,
    /// Cost in $/h as a polynomial in MW, constant first, after `generation_weight`.
    pub cost: Vec<f64>,
    /// A convex piecewise-linear cost in $/h that adds to `cost`: the greatest of these lines, each
    /// as its value at 0 MW and its slope.
    pub cost_lines: Vec<[f64; 2]>,
    /// As `cost`, in Mvar.
    pub reactive_cost: Vec<f64>,
    /// As `cost_lines`, in Mvar.
    pub reactive_cost_lines: Vec<[f64; 2]>,
    /// The sloped parts of a capability curve, or a dispatchable load's power factor.
    pub output_limits: Vec<OutputLimit>,
}

/// `lower ≤ p · P + q · Q ≤ upper` on a unit's output in MW and Mvar, with `p² + q² = 1`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct OutputLimit {
    /// The factor of active output.
    pub p: f64,
    /// The factor of reactive output.
    pub q: f64,
    /// The least value, or minus infinity.
    pub lower: f64,
    /// The greatest value, or infinity.
    pub upper: f64,
}

/// A DC line, as MATPOWER has it: two units, of which the second gives what the first draws, less
/// the losses.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DcLine {
    /// The units at the `from` and the `to` end. Both have the line's row in the `dcline` matrix.
    /// The first one's output is minus the line's flow.
    pub ends: [Generator; 2],
    /// The loss at no flow.
    pub loss_mw: f64,
    /// The further loss, as a share of the flow.
    pub loss_share: f64,
}

/// A line or transformer inside a region.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Branch {
    /// Row in the case file's `branch` matrix, from 1.
    pub row: usize,
    /// Index into [`Region::buses`] of the end that has the tap.
    pub from: usize,
    /// Index into [`Region::buses`] of the other end.
    pub to: usize,
    /// Its electrical figures.
    pub line: Line,
}

/// MATPOWER's branch model: an ideal transformer at the `from` end, then a π section.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// Series resistance.
    pub r: f64,
    /// Series reactance. With `r` also 0, the line is a closed switch.
    pub x: f64,
    /// Total charging susceptance.
    pub b: f64,
    /// Turns ratio, above 0.
    pub ratio: f64,
    /// Phase shift.
    pub shift_rad: f64,
    /// Limit at both ends, if any.
    pub rate_mva: Option<f64>,
    /// Least angle of `from` against `to`; minus infinity if there is no limit.
    pub angmin_rad: f64,
    /// Greatest angle of `from` against `to`; infinity if there is no limit.
    pub angmax_rad: f64,
}

impl Default for Line {
    fn default() -> Self {
        Self {
            r: 0.0,
            x: 0.0,
            b: 0.0,
            ratio: 1.0,
            shift_rad: 0.0,
            rate_mva: None,
            angmin_rad: f64::NEG_INFINITY,
            angmax_rad: f64::INFINITY,
        }
    }
}

/// One region's end of a tie.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Terminal {
    /// Index of the tie in the system file.
    pub tie: usize,
    /// Whether this is the `to` end, whose region owns the tie's losses and limits.
    pub is_to_end: bool,
    /// Index into [`Region::buses`].
    pub bus: usize,
    /// The tie's electrical figures.
    pub line: Line,
}

/// What a branch's rating bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlowLimit {
    /// Apparent power at both ends.
    #[default]
    Apparent,
    /// Current at both ends, as MVA at 1 p.u.
    Current,
}

/// The power-flow equations that a region asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelChoice {
    /// Branch flow wherever that is exact, else bus injection.
    #[default]
    Auto,
    /// Bus injection in polar form.
    BusInjection,
    /// Branch flow; an error where that is not exact.
    BranchFlow,
}
