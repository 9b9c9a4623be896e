//! The sparse interior-point solver of tieline.
