//! The lower bound's messages on the wire.

use super::{Convert, message, proto};

structs! {
    Certify { opening, prices, consensus, weights }
    Certificate { solved, bound, boundary, prices }
}
