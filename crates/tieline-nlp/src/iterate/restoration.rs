//! The elastic problem: least 1-norm violation.
//!
//! Nothing pulls it towards the point where the method stalled. In a system of large and small
//! grids, the least such pull on a large one would outweigh a small one's violation.

use super::{Bound, Extra, Iterate};
use crate::problem::Problem;
use crate::steps::Measures;

impl<P: Problem> Iterate<P> {
    /// Enters or leaves the elastic problem with new multipliers, and evaluates the point.
    pub fn set_restoration(&mut self, on: bool, barrier: f64) -> Measures {
        self.drop_elastics();
        if on {
            // A stalled point is pressed against bounds, from where no step is long.
            for bound in &self.form.bounds {
                bound.keep_slack(&mut self.point.w, 0.5 * bound.relaxation);
            }
            self.add_elastics(barrier);
        }
        self.reset_multipliers(barrier);
        if on {
            self.point.y.fill(0.0);
        }
        if self.form.boundary.constrained {
            self.form.boundary.centres = self.boundary_values();
        }
        self.measure()
    }

    /// Whether the point is one of the elastic problem.
    pub fn is_restoring(&self) -> bool {
        self.form.is_elastic
    }

    /// Gives each elastic row a shortfall and an excess that satisfy it and are centred.
    fn add_elastics(&mut self, barrier: f64) {
        let (form, w) = (&mut self.form, &mut self.point.w);
        form.merits(w, &mut self.residual.y);
        form.is_elastic = true;
        for (row, violation) in self.residual.y.iter().enumerate() {
            let structure = form.problem.structure();
            if structure.rows[row].elastic {
                let weight = structure.size(structure.rows[row].block);
                let barrier = weight * barrier;
                let smaller = 0.5
                    * (barrier + barrier * barrier / (violation.hypot(barrier) + violation.abs()));
                for sign in [1.0, -1.0] {
                    form.bounds.push(Bound {
                        unknown: w.len(),
                        sign: 1.0,
                        value: 0.0,
                        relaxation: 0.0,
                        weight,
                    });
                    form.extras.push(Extra { row, sign });
                    w.push(smaller + (-sign * violation).max(0.0));
                }
            }
        }
    }

    pub(super) fn drop_elastics(&mut self) {
        let (extras, bounds) = self.form.original;
        self.form.is_elastic = false;
        self.form.extras.truncate(extras);
        self.form.bounds.truncate(bounds);
        self.point.w.truncate(self.form.variables + extras);
        self.point.z.truncate(bounds);
    }
}
