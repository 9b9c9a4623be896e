//! A region's result under a risk.

use serde::{Deserialize, Serialize};
use tieline_consensus::nullable;

/// The risk that a region's result is for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegionRisk {
    /// The most that each side of each limit may be broken with.
    pub probability: f64,
    /// `wasserstein`, `moments` or `normal`.
    pub ambiguity: String,
    /// How many joint samples the margins are from.
    pub samples: usize,
    /// Whether the system is infeasible only because of its margins. If limits of this region stand
    /// in the way, its violations name them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lacks_room: bool,
    /// Then a larger probability that can be met, if one was found. The figures are of that dispatch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub could_meet: Option<f64>,
}

/// How far the dispatch must stay from one side of a limit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margin {
    /// What is limited, as in [`BindingLimit::element`](super::BindingLimit::element).
    pub element: String,
    /// Which limit, as in `Vmax` or `rating`.
    pub limit: String,
    /// The limit's value, in `unit`.
    #[serde(deserialize_with = "nullable::number")]
    pub value: f64,
    /// The distance from it that the errors call for, in `unit`.
    #[serde(deserialize_with = "nullable::number")]
    pub margin: f64,
    /// The distance that the dispatch keeps, in `unit`.
    #[serde(deserialize_with = "nullable::number")]
    pub room: f64,
    /// `p.u.`, `MVA`, `MW`, `Mvar` or `deg`.
    pub unit: String,
    /// The margin at its limit's shadow price, in $/h; 0 unless it binds.
    #[serde(deserialize_with = "nullable::number")]
    pub cost: f64,
    /// The radius of its Wasserstein ball, if it has one.
    pub radius: Option<f64>,
    /// The element's table in its source. A bus and a tie have none.
    pub table: Option<String>,
    /// The element's id. A tie has none.
    pub id: Option<u64>,
    /// The element's name, if it has one.
    pub name: Option<String>,
}
