//! New data for a problem whose matrix has been analysed.

use super::{Bound, Form, Iterate, Point, push_inside};
use crate::kkt::Kkt;
use crate::problem::Problem;

impl<P: Problem> Iterate<P> {
    /// Takes `problem` in place of the last one, and makes a cold start for the barrier weight
    /// `barrier`. The matrix is analysed again only if its pattern has changed.
    ///
    /// If the two problems have the same unknowns, it returns the point that the iterate stood at,
    /// moved inside the new bounds, as a start for [`Self::set_point`].
    pub fn replace(&mut self, problem: P, barrier: f64) -> Option<Point> {
        self.drop_elastics();
        let (point, product) = (self.point(), self.barrier);
        let old = std::mem::replace(&mut self.form, Form::new(problem));
        let (before, now) = (old.problem.structure(), self.form.problem.structure());
        let same_unknowns = before.has_unknowns_of(now);
        if !(same_unknowns && before.has_pattern_of(now)) {
            self.kkt = Kkt::new(now);
            self.spare_derivatives = None;
        }
        self.start(barrier);
        same_unknowns.then(|| self.carry_over(point, &old.bounds, product))
    }

    /// Moves a point from the bounds `old` to the current ones. Each bound keeps its product of
    /// slack and multiplier, and a new one gets `product`.
    fn carry_over(&self, mut point: Point, old: &[Bound], product: f64) -> Point {
        let side = |bound: &Bound| usize::from(bound.sign < 0.0);
        let mut pairs = vec![[None; 2]; point.w.len()];
        for (bound, &z) in old.iter().zip(&point.z) {
            pairs[bound.unknown][side(bound)] = Some((bound.slack(&point.w), z));
        }
        let (form, structure) = (&self.form, self.form.problem.structure());
        for &variable in &form.fixed {
            point.w[variable] = self.point.w[variable];
        }
        for bound in &form.bounds {
            let (lower, upper) = match bound.unknown.checked_sub(form.variables) {
                None => {
                    let variable = &structure.variables[bound.unknown];
                    (variable.lower, variable.upper)
                }
                Some(extra) => {
                    let row = &structure.rows[form.extras[extra].row];
                    (row.lower, row.upper)
                }
            };
            // A bound that was active stays as near as it was. Any other gets a cold start's room.
            let room = (push_inside(bound.value, lower, upper, bound.weight) - bound.value).abs();
            let slack = pairs[bound.unknown][side(bound)].map_or(room, |(slack, _)| slack);
            bound.keep_slack(&mut point.w, slack.min(room));
        }
        let multiplier = |bound: &Bound| {
            let pair = pairs[bound.unknown][side(bound)];
            pair.map_or(bound.weight * product, |(slack, z)| slack * z) / bound.slack(&point.w)
        };
        point.z = form.bounds.iter().map(multiplier).collect();
        point
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::polynomial::{INF, Polynomial};

    /// Where the matrix's storage lies. A new analysis allocates anew.
    fn storage(iterate: &Iterate<Polynomial>) -> *const f64 {
        iterate.kkt.matrix.diagonal.as_ptr()
    }

    #[test]
    fn new_bounds_keep_the_analysis_and_the_point_moves_inside_them() {
        let mut iterate = Iterate::new(Polynomial::hs71(), 0.1);
        let before = storage(&iterate);
        let mut tighter = Polynomial::hs71();
        tighter.structure.variables[1].upper = 3.0;
        let point = iterate.replace(tighter, 0.1).unwrap();
        assert_eq!(storage(&iterate), before);
        assert!((2.9..3.0).contains(&point.w[1]), "{}", point.w[1]);
        assert!(point.z.iter().all(|&z| z > 0.0));
    }

    #[test]
    fn other_variables_are_analysed_anew_and_leave_no_point() {
        let mut iterate = Iterate::new(Polynomial::hs71(), 0.1);
        let before = storage(&iterate);
        let other = Polynomial::new(&[(0.0, 1.0, INF)], &[(1.0, &[0, 0])], &[]);
        assert!(iterate.replace(other, 0.1).is_none());
        assert_ne!(storage(&iterate), before);
    }
}
