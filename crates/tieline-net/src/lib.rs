//! The gRPC transport of tieline.
