//! How the audit log writes the fields that JSON has no plain form for. `build.rs` applies these.

use serde::{Serialize, Serializer};

/// The shortest digits that read back as the same number, or `"NaN"`, `"inf"` or `"-inf"`.
pub(crate) fn number<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
    if value.is_finite() {
        out.serialize_f64(*value)
    } else {
        out.collect_str(value)
    }
}

pub(crate) fn numbers<S: Serializer>(values: &[f64], out: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Number(#[serde(serialize_with = "number")] f64);

    out.collect_seq(values.iter().copied().map(Number))
}

/// An enum's name, or its number if this version has no name for it.
pub(crate) fn name<E, S>(value: &i32, out: S) -> Result<S::Ok, S::Error>
where
    E: TryFrom<i32> + Serialize,
    S: Serializer,
{
    match E::try_from(*value) {
        Ok(named) => named.serialize(out),
        Err(_) => out.serialize_i32(*value),
    }
}

/// Stands in for every field with `secret` in its name.
pub(crate) fn withheld<T, S: Serializer>(_: &T, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str("withheld")
}
