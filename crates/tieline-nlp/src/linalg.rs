//! Sparse linear systems.

mod blocks;
mod dense;
mod lu;
mod ordering;
mod pattern;
mod pivoting;
mod refine;
mod staged;
mod static_ldl;
pub mod triangle;

pub use blocks::Blocks;
pub use dense::DenseLdl;
pub use lu::SparseLu;
pub use pattern::SymmetricPattern;
pub use pivoting::PivotingLdl;
pub(crate) use refine::Refiner;
pub(crate) use staged::{StaticFactors, analyse};

/// The largest magnitude; infinite if any value is NaN, so that no test passes on it.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut most, mut sum) = (0.0, 0.0);
    for value in values {
        let size = value.abs();
        most = if size > most { size } else { most };
        sum += size;
    }
    if sum.is_nan() { f64::INFINITY } else { most }
}

/// The inner product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four sums at a time let the compiler use vector instructions.
    let ((a4, a_rest), (b4, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a4.iter().zip(b4) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    sums.iter().sum::<f64>() + rest
}

/// The 2-norm.
pub fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `to += factor · from`.
#[inline(always)]
pub fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to += factor * from;
    }
}
