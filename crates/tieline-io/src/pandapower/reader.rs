//! The network as it grows, and what the conversions of all tables share.

use std::collections::{HashMap, HashSet};
use std::mem::replace;
use std::ops::Deref;
use std::path::Path;

use tieline_model::{
    Bearing, Bus, Diagnostic, Diagnostics, ElementId, FlowLimit, Identified, Network, Note, Origin,
    VoltageDependence,
};

use super::file::File;
use super::options::Options;
use super::table::{Flaw, Located, Read, Row, Table};

/// The band of a bus that has no limits.
pub(super) const WIDEST: [f64; 2] = [0.0, 2.0];

/// A warning's cause and remedy.
pub(super) type Kind = (&'static str, &'static str);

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

impl Node {
    /// The MVA of a current in kA at its nominal voltage.
    pub fn mva(self, ka: f64) -> f64 {
        3f64.sqrt() * self.kv * ka
    }
}

/// An element with an error that is given only if a series or the ties make it matter.
pub(super) fn deferred(
    element: &impl Identified,
    cause: &str,
    remedy: &str,
) -> (ElementId, Diagnostic) {
    let mut error = Diagnostic::at(None, element.origin().line, cause, remedy);
    error.element = Some(element.element_id());
    (element.element_id(), error)
}

pub(super) struct Reader<'a> {
    pub file: &'a File<'a>,
    pub network: Network,
    pub errors: &'a mut Diagnostics,
    pub options: Options,
    /// The shares of each row of `load` in service, with the position of its bus.
    pub load_shares: Vec<(usize, VoltageDependence)>,
    /// The position of each generator that has a capability curve, and the id of that curve.
    pub curve_ids: Vec<(usize, u64)>,
    /// The names of the tables that were asked for.
    pub tables_read: HashSet<&'static str>,
    /// The indices of the rows of each table that [`Self::each`] has been through.
    pub indices: HashMap<&'static str, HashSet<u64>>,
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
            options: Options::read(file)?,
            load_shares: Vec::new(),
            curve_ids: Vec::new(),
            tables_read: HashSet::new(),
            indices: HashMap::new(),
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
                    self.note(UNREADABLE, &entry, Bearing::Always);
                }
                Err(flaw) => self.errors.add_for(&entry, flaw.cause, flaw.remedy),
            }
        }
        self.indices.insert(name, seen);
        Ok(())
    }

    /// Warns of an element, unless it is out of service.
    pub fn warn(&mut self, kind: Kind, entry: &Entry) {
        if entry.in_service {
            self.note(kind, entry, Bearing::Always);
        }
    }

    /// Notes something of an element, which goes with the first bus that its row names.
    pub fn note(&mut self, kind: Kind, entry: &Entry, bearing: Bearing) {
        let mut note = Note::about(entry, 0, kind).with_bearing(bearing);
        note.bus = self.bus_of(entry);
        self.network.provenance.notes.push(note);
    }

    /// The id of the first bus that a row names.
    pub fn bus_of(&self, row: &Row) -> Option<u64> {
        let columns = ["bus", "from_bus", "hv_bus"].into_iter();
        (columns.filter_map(|column| self.node(row, column).ok()))
            .map(|node| node.id)
            .next()
    }

    /// Warns of the net as a whole, or of the table at `line`.
    pub fn warn_of_net(&mut self, line: Option<usize>, cause: impl Into<String>, remedy: &str) {
        (self.network.provenance.warnings).push(Diagnostic::at(None, line, cause, remedy));
    }

    /// Notes the error to give if a series puts this element in service.
    pub fn keep_switched_off(&mut self, entry: &Entry, cause: &str, remedy: &str) {
        (self.network.provenance.if_switched_on).push(deferred(entry, cause, remedy));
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

    /// Adds a node inside `owner`, with the nominal voltage and the zone of `like`, and no limits.
    pub fn add_internal_bus(&mut self, owner: &Entry, name: String, like: Node) -> Node {
        let model = &self.network.buses[like.at];
        let mut bus = Bus::new(self.next_bus_id, WIDEST[0]..=WIDEST[1]).named(name);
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
        let provenance = &mut network.provenance;
        let errors = provenance
            .if_switched_on
            .iter_mut()
            .chain(&mut provenance.if_holding);
        for diagnostic in errors
            .map(|(_, error)| error)
            .chain(&mut provenance.warnings)
        {
            diagnostic.file = path.map(Path::to_owned);
        }
        network
    }
}
