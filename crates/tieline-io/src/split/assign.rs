//! Gives every bus a region.

use std::collections::HashMap;

use super::{Cut, map};
use crate::case::columns::{branch, bus};
use crate::case::{Case, Row};
use crate::error::{Diagnostics, InputError, quote};
use crate::partition::{Graph, partition};
use crate::system::MAX_REGIONS;

/// A branch with this share of the case's median impedance counts as two ties. Across a stiff tie,
/// a small disagreement on voltage is a large one on power.
const STIFF_SHARE: f64 = 0.125;

/// The most ties that one branch counts as.
const MAX_TIE_COST: f64 = 50.0;

/// The same for a branch of no impedance, the stiffest tie of all.
const SWITCH_COST: f64 = 1e6;

pub(super) struct Assignment {
    /// The regions' names. Each region has a bus in service.
    pub names: Vec<String>,
    /// The index in `names` for each row of `bus`.
    pub region_of: Vec<usize>,
}

/// The name of the region that a cut asks for, for each row of `bus`. Only a bus that is out of
/// service may have none.
pub(super) type Labels = Vec<Option<String>>;

impl Assignment {
    pub fn new(case: &Case, cut: &Cut, warnings: &mut Diagnostics) -> Result<Self, InputError> {
        let labels = match cut {
            Cut::Parts(count) => by_partition(case, *count)?,
            Cut::Area => by_column(case, bus::AREA)?,
            Cut::Zone => by_column(case, bus::ZONE)?,
            Cut::Map(path) => map::read(case, path, warnings)?,
        };
        let live = labels.iter().enumerate().filter(|(i, _)| case.is_live(*i));
        let mut names: Vec<_> = live.filter_map(|(_, label)| label.as_ref()).collect();
        names.sort_by_key(|name| natural_order(name));
        names.dedup();
        if names.len() > MAX_REGIONS {
            let cause = format!(
                "{} regions are over the limit of {MAX_REGIONS}",
                names.len()
            );
            return Err(InputError::new(&case.path, None, cause, "ask for fewer"));
        }
        if names.len() == 1 && *cut != Cut::Parts(1) {
            let cause = format!("every bus is in {}, so nothing is cut", quote(names[0]));
            warnings.add(None, cause, "`--parts N` cuts any case");
        }
        let index: HashMap<_, _> = names.iter().zip(0..).map(|(&n, i)| (n, i)).collect();
        let mut region_of = Vec::with_capacity(labels.len());
        for (row, label) in case.buses.rows().zip(&labels) {
            region_of.push(label.as_ref().and_then(|label| {
                let region = index.get(label).copied();
                if region.is_none() {
                    let (id, label) = (row.get(bus::ID), quote(label));
                    warnings.add(
                        row.line,
                        format!("{label} has no bus in service, so bus {id} joins another region"),
                        "put one of its buses in service to keep the region",
                    );
                }
                region
            }));
        }
        // A bus out of service follows a neighbour, so that the branch between them is kept.
        for [from, to] in case.branches.rows().filter_map(|row| case.ends(&row)) {
            region_of[from] = region_of[from].or(region_of[to]);
            region_of[to] = region_of[to].or(region_of[from]);
        }
        Ok(Self {
            names: names.into_iter().cloned().collect(),
            region_of: region_of.into_iter().map(|r| r.unwrap_or(0)).collect(),
        })
    }

    /// Whether two buses are in different regions.
    pub fn separates(&self, [from, to]: [usize; 2]) -> bool {
        self.region_of[from] != self.region_of[to]
    }
}

/// Puts `area_2` before `area_10`.
fn natural_order(name: &str) -> (&str, usize, &str) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem, name.len(), name)
}

fn by_column(case: &Case, column: usize) -> Result<Labels, InputError> {
    let title = bus::LAYOUT.title(column);
    let mut faults = Diagnostics::new(&case.path);
    let label = |row: Row| {
        let value = row.get(column);
        let whole = value as i64;
        if whole as f64 != value {
            faults.add(
                row.line,
                format!(
                    "`bus` row {}: {value:?} is not the number of any {title}",
                    row.number
                ),
                "give a whole number",
            );
        }
        Some(format!("{title}_{whole}"))
    };
    let labels = case.buses.rows().map(label).collect();
    InputError::unless_empty(faults.into_vec())?;
    Ok(labels)
}

/// The buses in service, in groups that no cut may part: the ends of DC lines stay together.
fn inseparable(case: &Case) -> Vec<Vec<usize>> {
    let lines = case
        .dclines
        .rows()
        .filter_map(|row| case.live_dcline_ends(&row));
    let edges = lines.map(|[from, to]| (from, to, 1.0));
    let mut groups = Graph::new(case.buses.len(), edges).islands();
    groups.retain(|group| case.is_live(group[0]));
    groups
}

fn by_partition(case: &Case, count: usize) -> Result<Labels, InputError> {
    let groups = inseparable(case);
    let mut group_of = vec![None; case.buses.len()];
    for (group, members) in groups.iter().enumerate() {
        for &index in members {
            group_of[index] = Some(group);
        }
    }
    let most = groups.len().min(MAX_REGIONS);
    if !(1..=most).contains(&count) {
        let live = group_of.iter().flatten().count();
        let proviso = if live > groups.len() {
            " without cutting a DC line"
        } else {
            ""
        };
        return Err(InputError::new(
            &case.path,
            None,
            format!("{live} buses in service cannot be cut into {count} parts{proviso}"),
            format!("ask for 1 to {most} parts"),
        ));
    }
    let edge = |row: Row| {
        let [from, to] = case.live_ends(&row)?.map(|end| group_of[end]);
        let (r, x) = (row.get(branch::R), row.get(branch::X));
        Some((from?, to?, r * r + x * x))
    };
    let edges: Vec<_> = case.branches.rows().filter_map(edge).collect();
    let mut squares: Vec<_> = edges.iter().map(|e| e.2).filter(|&z| z > 0.0).collect();
    squares.sort_by(f64::total_cmp);
    let median = squares.get(squares.len() / 2).copied().unwrap_or(1.0);
    let cost = |square: f64| match square {
        0.0 => SWITCH_COST,
        _ => (1.0 + STIFF_SHARE * STIFF_SHARE * median / square).min(MAX_TIE_COST),
    };
    let edges = edges.into_iter().map(|(from, to, z)| (from, to, cost(z)));
    let parts = partition(&Graph::new(groups.len(), edges), count);

    let mut numbers = HashMap::new();
    let label = |group: Option<usize>| {
        let next = numbers.len() + 1;
        let number = numbers.entry(parts[group?]).or_insert(next);
        Some(format!("region_{number}"))
    };
    Ok(group_of.into_iter().map(label).collect())
}
