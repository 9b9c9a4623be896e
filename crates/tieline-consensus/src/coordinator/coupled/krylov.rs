//! Generalised conjugate residuals, with the search space kept from one right-hand side to the
//! next. The caller brings each direction and its image under the matrix.

use tieline_nlp::{add_scaled, dot, length};

/// After a pass that leaves more than this share of the residual, the residual would give nearly
/// the same direction again. The last image gives a new one (Jiránek and Rozložník, 2010).
const STAGNATION: f64 = 0.9;
/// An image is new if this share of its length lies outside the earlier ones.
const LEAST_NEW_SHARE: f64 = 1e-12;

/// Directions, and their orthonormal images under one matrix.
#[derive(Default)]
pub(super) struct Krylov(Vec<(Vec<f64>, Vec<f64>)>);

/// The solve for one right-hand side.
pub(super) struct Search {
    pub solution: Vec<f64>,
    residual: Vec<f64>,
    stagnates: bool,
}

impl Search {
    /// The residual's root mean square.
    pub fn error(&self) -> f64 {
        (dot(&self.residual, &self.residual) / self.residual.len().max(1) as f64).sqrt()
    }

    /// What the preconditioner is to turn into the next direction.
    pub fn seed<'a>(&'a self, krylov: &'a Krylov) -> &'a [f64] {
        let last = krylov.0.last().filter(|_| self.stagnates);
        last.map_or(&self.residual, |(_, image)| image)
    }

    fn follow(&mut self, (direction, image): &(Vec<f64>, Vec<f64>)) {
        let share = dot(&self.residual, image);
        add_scaled(&mut self.solution, share, direction);
        add_scaled(&mut self.residual, -share, image);
    }
}

impl Krylov {
    /// The best solution in the space so far.
    pub fn start(&self, rhs: Vec<f64>) -> Search {
        let mut search = Search {
            solution: vec![0.0; rhs.len()],
            residual: rhs,
            stagnates: false,
        };
        self.0.iter().for_each(|pair| search.follow(pair));
        search
    }

    /// Adds a direction to the space and to the search. Returns whether it was a new one.
    pub fn extend(
        &mut self,
        search: &mut Search,
        mut direction: Vec<f64>,
        mut image: Vec<f64>,
    ) -> bool {
        let whole = length(&image);
        for (old_direction, old_image) in &self.0 {
            let overlap = dot(&image, old_image);
            add_scaled(&mut image, -overlap, old_image);
            add_scaled(&mut direction, -overlap, old_direction);
        }
        let new = length(&image);
        if !(new.is_normal() && new > LEAST_NEW_SHARE * whole) {
            return false;
        }
        (image.iter_mut().chain(&mut direction)).for_each(|value| *value /= new);
        let (pair, before) = ((direction, image), search.error());
        search.follow(&pair);
        search.stagnates = search.error() > STAGNATION * before;
        self.0.push(pair);
        true
    }
}
