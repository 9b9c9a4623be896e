//! The models and both solvers, on systems that the tests build in memory.

mod bound;
mod dcc;
mod derivatives;
mod generator;
mod grid;
mod hub;
mod limits;
mod optimum;
mod paper_claims;
mod physics;
mod requests;
mod shunts;
mod solve;
mod switches;
