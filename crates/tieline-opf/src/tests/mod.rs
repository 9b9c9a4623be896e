//! The models and both solvers, on systems that the tests write as files' texts.

mod derivatives;
mod generator;
mod grid;
mod limits;
mod optimum;
mod physics;
mod requests;
mod solve;
