//! A region with one terminal, which would like the three coupling variables at values of its own.

use tieline_consensus::message::{
    Certificate, Certify, Description, Refusal, Setup, TerminalState, Termination, Verification,
    Verify,
};
use tieline_consensus::{LocalProblem, Region};
use tieline_nlp::{Derivatives, Iterate, Problem, Structure, Variable};

/// Minimises `½ ‖x − wish‖²` with `x ≤ 2`.
#[derive(Clone)]
pub struct Toy {
    wish: [f64; 3],
    structure: Structure,
    cost: f64,
}

impl Toy {
    pub fn new(wish: [f64; 3]) -> Self {
        let variable = Variable {
            lower: f64::NEG_INFINITY,
            upper: 2.0,
            start: 1.0,
            block: 0,
        };
        let structure = Structure {
            variables: vec![variable; 3],
            row_starts: vec![0],
            hessian: vec![(0, 0), (1, 1), (2, 2)],
            ..Structure::default()
        };
        Self {
            wish,
            structure,
            cost: 0.0,
        }
    }
}

impl Problem for Toy {
    fn structure(&self) -> &Structure {
        &self.structure
    }

    fn values(&self, x: &[f64], _: &mut [f64]) -> f64 {
        x.iter()
            .zip(self.wish)
            .map(|(x, wish)| 0.5 * (x - wish).powi(2))
            .sum()
    }

    fn derivatives(&self, x: &[f64], weight: f64, _: &[f64], out: &mut Derivatives) {
        out.gradient = x
            .iter()
            .zip(self.wish)
            .map(|(x, wish)| weight * (x - wish))
            .collect();
        out.hessian.fill(weight);
    }
}

impl Region for Toy {
    type Problem = Self;

    fn describe(&self) -> Description {
        Description {
            power_scale: 1.0,
            price: 1.0,
            ..crate::plan::components(&[0], &[false])
        }
    }

    fn build(&mut self, _: &Setup) -> Result<LocalProblem<Self>, Refusal> {
        Ok(LocalProblem {
            problem: self.clone(),
            shared: vec![(0, 1.0), (1, 1.0), (2, 1.0)],
            objective_unit: 1.0,
            fixed_cost: 0.0,
        })
    }

    fn inspect(&mut self, iterate: &Iterate<Self>) -> Vec<TerminalState> {
        let x = iterate.variables();
        self.cost = self.values(x, &mut []);
        vec![TerminalState {
            vm: x[0].abs().sqrt(),
            p_mw: x[1],
            q_mvar: x[2],
            ..TerminalState::default()
        }]
    }

    fn verify(&mut self, _: &Verify) -> Result<Verification, Refusal> {
        Ok(Verification {
            holds: true,
            objective: self.cost,
            terminal_agrees: vec![true],
            terminal_at_limit: vec![false],
            ..Verification::default()
        })
    }

    fn certify(&mut self, _: &Certify) -> Result<Certificate, Refusal> {
        Ok(Certificate::default())
    }

    fn finish(&mut self, _: Termination) -> Result<(), Refusal> {
        Ok(())
    }
}
