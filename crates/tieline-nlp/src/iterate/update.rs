//! New data for a problem whose matrix has been analysed.

use super::{Bound, Form, Iterate, Point, push_inside};
use crate::kkt::Kkt;
use crate::problem::{Origins, Problem};

impl<P: Problem> Iterate<P> {
    /// Takes `problem` in place of the last one, and makes a cold start for the barrier weight
    /// `barrier`. The matrix is analysed again only if its pattern has changed.
    ///
    /// If the new problem has [origins](Problem::origins) in the last, it returns the point that
    /// the iterate stood at, moved there and inside the new bounds, for [`Self::set_point`].
    pub fn replace(&mut self, problem: P, barrier: f64) -> Option<Point> {
        self.drop_elastics();
        let (point, product) = (self.point(), self.barrier);
        let old = std::mem::replace(&mut self.form, Form::new(problem));
        let (before, now) = (old.problem.structure(), self.form.problem.structure());
        if !(before.has_unknowns_of(now) && before.has_pattern_of(now)) {
            self.kkt = Kkt::new(now);
            self.spare_derivatives = None;
        }
        self.start(barrier);
        let origins = self.form.problem.origins(&old.problem)?;
        Some(self.carry_over(&point, &old, origins, product))
    }

    /// Moves a point of `old` to the current problem. Each bound keeps its product of slack and
    /// multiplier, and a new one gets `product`.
    fn carry_over(&self, from: &Point, old: &Form<P>, origins: Origins, product: f64) -> Point {
        let (form, mut point) = (&self.form, self.point());
        let mut old_slacks = vec![None; from.y.len()];
        for (unknown, extra) in (old.variables..).zip(&old.extras) {
            old_slacks[extra.row] = Some(unknown);
        }
        let mut unknowns = origins.variables;
        unknowns.extend((form.extras.iter()).map(|extra| old_slacks[origins.rows[extra.row]?]));
        form.fixed.iter().for_each(|&fixed| unknowns[fixed] = None);
        for (values, earlier, origins) in [
            (&mut point.w, &from.w, &unknowns),
            (&mut point.y, &from.y, &origins.rows),
        ] {
            for (value, origin) in values.iter_mut().zip(origins) {
                *value = origin.map_or(*value, |origin| earlier[origin]);
            }
        }

        let side = |bound: &Bound| usize::from(bound.sign < 0.0);
        let mut pairs = vec![[None; 2]; from.w.len()];
        for (bound, &z) in old.bounds.iter().zip(&from.z) {
            pairs[bound.unknown][side(bound)] = Some((bound.slack(&from.w), z));
        }
        let pair = |bound: &Bound| pairs[unknowns[bound.unknown]?][side(bound)];
        for bound in &form.bounds {
            // A bound that was active stays as near as it was. Any other gets a cold start's room.
            let room = form.room(bound);
            let slack = pair(bound).map_or(room, |(slack, _)| slack);
            bound.keep_slack(&mut point.w, slack.min(room));
        }
        let multiplier = |bound: &Bound| {
            pair(bound).map_or(bound.weight * product, |(slack, z)| slack * z)
                / bound.slack(&point.w)
        };
        point.z = form.bounds.iter().map(multiplier).collect();
        point
    }

    /// Raises the smaller of each slack and its multiplier until their product is `barrier`. An
    /// optimum is pressed against its bounds, from where no step is long.
    pub fn loosen(&mut self, barrier: f64) {
        let (form, point) = (&self.form, &mut self.point);
        for (bound, z) in form.bounds.iter().zip(&point.z) {
            let product = bound.weight * barrier;
            let slack = product / z.max(product.sqrt());
            bound.keep_slack(&mut point.w, slack.min(form.room(bound)));
        }
        for (bound, z) in form.bounds.iter().zip(&mut point.z) {
            *z = z.max(bound.central_multiplier(&point.w, barrier));
        }
    }
}

impl<P: Problem> Form<P> {
    /// The least slack that a cold start leaves a bound.
    fn room(&self, bound: &Bound) -> f64 {
        let structure = self.problem.structure();
        let (lower, upper) = match bound.unknown.checked_sub(self.variables) {
            None => {
                let variable = &structure.variables[bound.unknown];
                (variable.lower, variable.upper)
            }
            Some(extra) => {
                let row = &structure.rows[self.extras[extra].row];
                (row.lower, row.upper)
            }
        };
        (push_inside(bound.value, lower, upper, bound.weight) - bound.value).abs()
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
