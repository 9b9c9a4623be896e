//! The network as it grows, and what the conversions of all tables share.

use std::collections::{HashMap, HashSet};
use std::mem::{replace, take};
use std::ops::Deref;
use std::path::Path;

use tieline_model::{Bus, Diagnostic, Diagnostics, FlowLimit, Identified, Network, Origin};

use super::bands::Bands;
use super::file::File;
use super::table::{Flaw, Located, Read, Row, Table};
use super::warnings::{Kind, Warnings};

const UNREADABLE: Kind = (
    "an element that is out of service has a missing or wrong value, and is left out",
    "put it in service to see the error",
);

/// A row as an element.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    row: Row<'a>,
    pub id: u64,
    pub name: Option<String>,
    pub origin: Origin,
    pub in_service: bool,
}

impl<'a> Deref for Entry<'a> {
    type Target = Row<'a>;

    fn deref(&self) -> &Row<'a> {
        &self.row
    }
}

impl Identified for Entry<'_> {
    fn id(&self) -> u64 {
        self.id
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    fn origin(&self) -> &Origin {
        &self.origin
    }
}

/// An element with the name, the origin and the state of an [`Entry`].
macro_rules! identified {
    ($entry:expr, $element:expr) => {{
        let mut element = $element;
        element.name = $entry.name.clone();
        element.origin = $entry.origin.clone();
        element.in_service = $entry.in_service;
        element
    }};
}
pub(super) use identified;

/// What an element needs to know of its bus.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub id: u64,
    /// Its position among the network's buses.
    pub at: usize,
    pub kv: f64,
    pub in_service: bool,
}

pub(super) struct Reader<'a> {
    pub file: &'a File<'a>,
    pub network: Network,
    pub errors: &'a mut Diagnostics,
    pub warnings: Warnings,
    /// Those that bear only on a horizon.
    pub horizon_warnings: Warnings,
    pub bands: Bands,
    /// The names of the tables that were asked for.
    pub tables_read: HashSet<&'static str>,
    nodes: HashMap<u64, Node>,
    next_bus_id: u64,
}

impl<'a> Reader<'a> {
    pub fn new(file: &'a File<'a>, errors: &'a mut Diagnostics) -> Located<Self> {
        let mut network = Network::new(file.positive("sn_mva", 1.0)?);
        network.flow_limit = FlowLimit::Current;
        network.needs_reference = true;
        Ok(Self {
            file,
            network,
            errors,
            warnings: Warnings::default(),
            horizon_warnings: Warnings::default(),
            bands: Bands::default(),
            tables_read: HashSet::new(),
            nodes: HashMap::new(),
            next_bus_id: 0,
        })
    }

    pub fn table(&mut self, name: &'static str) -> Located<Table> {
        self.tables_read.insert(name);
        self.file.table(name)
    }

    /// Converts each row of a table. A row out of service may fail with only a warning, so
    /// `convert` must add nothing of such a row before its last chance to fail.
    pub fn each(
        &mut self,
        name: &'static str,
        mut convert: impl FnMut(&mut Self, &Entry) -> Read<()>,
    ) -> Located<()> {
        let table = self.table(name)?;
        let mut origin = Origin::new(name);
        origin.line = table.line;
        let mut seen = HashSet::with_capacity(table.rows().len());
        for row in table.rows() {
            let id = row.index().map_err(|flaw| {
                let cause = format!("in the table `{name}`, {}", flaw.cause);
                (table.line, Flaw::new(cause, flaw.remedy))
            })?;
            let mut entry = Entry {
                row,
                id,
                name: row.text("name"),
                origin: origin.clone(),
                in_service: true,
            };
            let outcome = if seen.insert(id) {
                row.state("in_service").and_then(|in_service| {
                    entry.in_service = in_service;
                    convert(self, &entry)
                })
            } else {
                let remedy = "give each row of the table an index of its own";
                Err(Flaw::new("its index occurs twice", remedy))
            };
            match outcome {
                Ok(()) => {}
                Err(_) if !entry.in_service && name != "bus" => {
                    self.warnings.add(UNREADABLE, &entry);
                }
                Err(flaw) => self.errors.add_for(&entry, flaw.cause, flaw.remedy),
            }
        }
        Ok(())
    }

    /// Warns of an element, unless it is out of service.
    pub fn warn(&mut self, kind: Kind, entry: &Entry) {
        if entry.in_service {
            self.warnings.add(kind, entry);
        }
    }

    /// Notes the error to give if a series puts this element in service.
    pub fn keep_switched_off(&mut self, entry: &Entry, cause: &str, remedy: &str) {
        let mut error = Diagnostic::at(None, entry.origin.line, cause, remedy);
        error.element = Some(entry.element_id());
        (self.network.provenance.if_switched_on).push((entry.element_id(), error));
    }

    /// The bus that a column names.
    pub fn node(&self, row: &Row, column: &str) -> Read<Node> {
        let id = row.reference(column)?;
        self.nodes.get(&id).copied().ok_or_else(|| {
            let cause = format!("`{column}` is {id}, but there is no such bus");
            Flaw::new(cause, "give the index of a bus")
        })
    }

    pub fn add_bus(&mut self, mut bus: Bus, kv: f64) -> Node {
        let node = Node {
            id: bus.id,
            at: self.network.buses.len(),
            kv,
            in_service: bus.in_service,
        };
        if !bus.is_internal {
            self.nodes.insert(bus.id, node);
        }
        self.next_bus_id = self.next_bus_id.max(bus.id + 1);
        bus.base_kv = Some(kv);
        self.network.buses.push(bus);
        node
    }

    /// Adds a node inside `owner`, with the nominal voltage, the zone and the band of `like`.
    pub fn add_internal_bus(&mut self, owner: &Entry, name: String, like: Node) -> Node {
        let model = &self.network.buses[like.at];
        let mut bus = Bus::new(self.next_bus_id, model.vmin..=model.vmax).named(name);
        (bus.is_internal, bus.in_service, bus.zone) = (true, owner.in_service, model.zone);
        bus.origin.line = owner.origin.line;
        self.add_bus(bus, like.kv)
    }

    /// The impedance of 1 p.u. at a bus, in ohms.
    pub fn base_ohm(&self, node: Node) -> f64 {
        node.kv * node.kv / self.network.base_mva
    }

    pub fn take_network(&mut self, path: Option<&Path>) -> Network {
        let mut network = replace(&mut self.network, Network::new(1.0));
        network.provenance.file = path.map(Path::to_owned);
        for (_, error) in &mut network.provenance.if_switched_on {
            error.file = path.map(Path::to_owned);
        }
        network.provenance.warnings = take(&mut self.warnings).into_diagnostics(path);
        let of_horizon = take(&mut self.horizon_warnings);
        network.provenance.horizon_warnings = of_horizon.into_diagnostics(path);
        network
    }
}
