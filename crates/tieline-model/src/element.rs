//! What identifies an element of a network: its table, its id, its name and its place in a file.

use std::fmt;

/// Where an element comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// The table that lists it in its source, such as `gen`. For an element made in memory it is
    /// the kind of element, such as `generator`.
    pub table: &'static str,
    /// Its row in that table, from 1, if the source numbers its rows.
    pub row: Option<usize>,
    /// Its line in the source file, from 1.
    pub line: Option<usize>,
    /// The numbers that follow the input in its row, such as stored results. They play no part,
    /// and are kept so that a copy of the row is whole.
    #[doc(hidden)]
    pub trailing: Box<[f64]>,
}

impl Origin {
    /// An entry of `table` that is in no file.
    pub fn new(table: &'static str) -> Self {
        Self {
            table,
            row: None,
            line: None,
            trailing: Box::default(),
        }
    }
}

/// The element that a diagnostic is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ElementId {
    /// The table in which the cause lies. For a cost, that may be a table of costs.
    pub table: &'static str,
    /// The row in that table, from 1, if the source numbers its rows.
    pub row: Option<usize>,
    /// The element's id. For a cost, that of its generator or DC line.
    pub id: u64,
    /// The element's name, if it has one.
    pub name: Option<String>,
}

impl ElementId {
    /// The element with this id and name, at `origin`.
    #[doc(hidden)]
    pub fn new(origin: &Origin, id: u64, name: Option<&str>) -> Self {
        Self {
            table: origin.table,
            row: origin.row,
            id,
            name: name.filter(|name| !name.is_empty()).map(String::from),
        }
    }
}

/// Without the name, as in `` `gen` row 2 `` or `generator 7`.
impl fmt::Display for ElementId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row {
            Some(row) => write!(f, "`{}` row {row}", self.table),
            None => write!(f, "{} {}", self.table, self.id),
        }
    }
}

/// What all kinds of element have in common.
pub trait Identified {
    /// Its id, which no other element of its kind and table has.
    fn id(&self) -> u64;
    /// Its name, if it has one.
    fn name(&self) -> Option<&str>;
    /// Where it comes from.
    fn origin(&self) -> &Origin;

    /// How a diagnostic refers to it.
    fn element_id(&self) -> ElementId {
        ElementId::new(self.origin(), self.id(), self.name())
    }
}

/// Implements [`Identified`] and `named` for structs with the fields `id`, `name` and `origin`.
macro_rules! elements {
    ($($kind:ty),+) => {$(
        impl $crate::element::Identified for $kind {
            fn id(&self) -> u64 {
                self.id
            }

            fn name(&self) -> Option<&str> {
                self.name.as_deref()
            }

            fn origin(&self) -> &$crate::element::Origin {
                &self.origin
            }
        }

        impl $kind {
            /// The same with a name, which results and diagnostics repeat.
            #[must_use]
            pub fn named(mut self, name: impl Into<String>) -> Self {
                self.name = Some(name.into());
                self
            }
        }
    )+};
}
pub(crate) use elements;
