//! DCC's messages on the wire.

use super::{Convert, message, proto};

structs! {
    Support {}
    Cut {}
    Master {}
    Proposal {}
}
