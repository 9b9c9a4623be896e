//! DCC's messages on the wire.

use super::{Convert, message, proto};

structs! {
    Support { boundary, multipliers, penalties, scales }
    Cut { solved, objective, boundary, slope, curvature }
    FeederModel { positions, cost_scale, objective, boundary, slope, curvature }
    Master { first, models, scales, barrier }
    Proposal { solved, objective, boundary, bounded, lower_bound }
}
