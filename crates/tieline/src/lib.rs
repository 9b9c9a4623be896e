//! Distributed AC optimal power flow for operators who keep their grids private.
