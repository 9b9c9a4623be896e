//! Which variables and rows belong to which period, so that a point can move on with the horizon.

use std::collections::HashMap;
use std::ops::Range;

use tieline_model::Time;
use tieline_nlp::{Origins, Structure};

/// What a run of variables and rows stands for within its region and period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    /// The buses, units and branches.
    #[default]
    Grid,
    /// The ramp limit of the generator in this row.
    Ramp(usize),
    /// The output of that generator before the first period.
    EarlierOutput(usize),
    /// The terminal at this index.
    Terminal(usize),
}

/// A part of one period of one of the problem's regions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Section {
    pub region: usize,
    pub period: usize,
    pub part: Part,
}

/// The sections of a problem, each with its first variable and row.
#[derive(Default)]
pub(crate) struct Sections {
    pub starts: Vec<(Section, [usize; 2])>,
    /// The start of each period; none without a horizon.
    pub times: Vec<Time>,
}

impl Sections {
    fn ranges(&self, structure: &Structure) -> impl Iterator<Item = (Section, [Range<usize>; 2])> {
        let last = [structure.variables.len(), structure.rows.len()];
        let ends = (self.starts.iter().skip(1).map(|&(_, start)| start)).chain([last]);
        (self.starts.iter().zip(ends))
            .map(|(&(section, start), end)| (section, [0, 1].map(|at| start[at]..end[at])))
    }

    /// Each section starts from that of the same time, or from the last if its time is new.
    /// One whose size has changed, as by an outage, keeps its first guess.
    pub fn origins(&self, now: &Structure, earlier: &Self, before: &Structure) -> Origins {
        let first = self.times.first();
        let shift = (earlier.times.iter()).position(|&time| first.is_some_and(|f| f.matches(time)));
        let (periods, old) = (earlier.times.len().max(1), earlier.ranges(before));
        let old: HashMap<_, _> = old.collect();
        let mut origins = Origins {
            variables: vec![None; now.variables.len()],
            rows: vec![None; now.rows.len()],
        };
        for (section, ranges) in self.ranges(now) {
            let period = (section.period + shift.unwrap_or(0)).min(periods - 1);
            let fits =
                |old: &&[Range<usize>; 2]| (0..2).all(|at| old[at].len() == ranges[at].len());
            let Some(sources) = old.get(&Section { period, ..section }).filter(fits) else {
                continue;
            };
            for (at, list) in [&mut origins.variables, &mut origins.rows]
                .into_iter()
                .enumerate()
            {
                for (new, old) in ranges[at].clone().zip(sources[at].clone()) {
                    list[new] = Some(old);
                }
            }
        }
        origins
    }
}
