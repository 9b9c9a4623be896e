//! What each kind of message means. Logs outlive releases, so an entry or a field is never removed.

use super::read::MessageDirection;

/// The fields of a question or an answer, around what it carries.
const FRAME: &str = "run round request reply cpu_seconds";

pub(super) struct MessageKind {
    name: &'static str,
    pub meaning: &'static str,
    /// For what leaves the host: the fields, at any depth, that `meaning` accounts for.
    fields: Option<&'static str>,
}

impl MessageKind {
    pub fn vouches_for(&self, field: &str) -> bool {
        let lists = |names: &str| names.split(' ').any(|name| name == field);
        lists(FRAME) || self.fields.is_none_or(lists)
    }
}

pub(super) fn find(direction: MessageDirection, name: &str) -> Option<&'static MessageKind> {
    let kinds = match direction {
        MessageDirection::Out => SENT,
        MessageDirection::In => RECEIVED,
    };
    kinds.iter().find(|kind| kind.name == name)
}

/// Something that shows the inside of a region.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Disclosure {
    pub name: &'static str,
    pub shows: &'static str,
    /// The first word of the fields that hold it.
    word: &'static str,
}

impl Disclosure {
    pub fn of(field: &str) -> Option<&'static Self> {
        let word = field.split('_').next()?;
        DISCLOSURES
            .iter()
            .find(|disclosure| disclosure.word == word)
    }
}

const DISCLOSURES: &[Disclosure] = &[
    Disclosure {
        name: "a full point",
        shows: "every bus's voltage and every generator's output",
        word: "point",
    },
    Disclosure {
        name: "a Jacobian",
        shows: "the grid's topology and its line impedances",
        word: "jacobian",
    },
    Disclosure {
        name: "a Hessian",
        shows: "the grid's topology and the curvature of its costs",
        word: "hessian",
    },
];

const fn sent(name: &'static str, meaning: &'static str, fields: &'static str) -> MessageKind {
    MessageKind {
        name,
        meaning,
        fields: Some(fields),
    }
}

const fn received(name: &'static str, meaning: &'static str) -> MessageKind {
    MessageKind {
        name,
        meaning,
        fields: None,
    }
}

const SENT: &[MessageKind] = &[
    sent(
        "hello",
        "the region's name, and its ties, horizon and risk as the system file lists them; any label",
        "protocol_version region base_mva instance attempt secret ties from to r x b ratio \
         shift_deg rate_mva angmin_deg angmax_deg replaces_slack g g_difference b_difference \
         horizon periods minutes start label serves risk probability ambiguity has_radius radius",
    ),
    sent(
        "description",
        "which ties connect through the region, and to a held angle; their nominal voltages; its rough size and price; whether some input is stale",
        "port_piece port_angle piece_has_reference power_scale price serves_products stale \
         component_has_held_angle tie_kv",
    ),
    sent(
        "leave",
        "why the agent leaves, as one of a fixed list of reasons",
        "reason",
    ),
    sent("done", "an acknowledgement", ""),
    sent(
        "refused",
        "a refusal, with one of a fixed list of reasons",
        "",
    ),
    sent(
        "solution",
        "regional cost, coupling variables, and their boundary sensitivity",
        "solved infeasible objective boundary compliance barrier_drift would_restrict",
    ),
    sent(
        "prediction",
        "a trial step: coupling variables, longest step, correction and errors",
        "reach miss boundary error greatest_product",
    ),
    sent(
        "product",
        "the boundary sensitivity times a vector of the coordinator's",
        "vector",
    ),
    sent(
        "measured",
        "regional cost, coupling variables, and sums and extremes of errors and slacks",
        "boundary cost sums primal_error dual_error least_product greatest_product",
    ),
    sent(
        "factors",
        "the boundary sensitivity; a count of nonconvex directions",
        "regular negative_curvature boundary_step compliance",
    ),
    sent(
        "direction",
        "a step of the coupling variables, its slope, and the longest step",
        "boundary_step primal_step dual_step slope",
    ),
    sent(
        "merit",
        "sums of cost, violations and slacks at a trial point",
        "violation objective barrier_sum",
    ),
    sent(
        "full_solution",
        "every variable of the region, with cost gradient, Jacobian and Hessian",
        "solved objective violation objective_unit shared_variables shared_units point distance \
         gradient active_values jacobian_rows jacobian_columns jacobian_values hessian_rows \
         hessian_columns hessian_values",
    ),
    sent(
        "evaluation",
        "regional cost, and each active constraint's value at a trial point",
        "objective violation active_values",
    ),
    sent(
        "cut",
        "regional cost, with its slope and curvature in the coupling variables",
        "solved objective boundary slope curvature",
    ),
    sent(
        "proposal",
        "regional cost, proposed coupling variables, a bound on the system's cost",
        "solved objective boundary bounded lower_bound",
    ),
    sent(
        "certificate",
        "a bound on regional cost, or coupling variables and prices",
        "solved bound boundary prices",
    ),
    sent(
        "history",
        "the times of the error samples; sums of the active and the reactive ranges of the units that can respond; whether none, one or several hold an angle",
        "clocks offsets is_counted component_weights has_margins component_reactive_weight \
         component_infeeds",
    ),
    sent(
        "movements",
        "for each error sample, the region's net effect on its ties",
        "sensitivity sources unsettled diverged",
    ),
    sent(
        "assessment",
        "whether the margins have settled or lack room, and whether a unit gives up its voltage",
        "has_released is_settled lacks_room",
    ),
    sent(
        "ports",
        "each tie's voltage, angle, flows and price",
        "ports vm va_rad p_mw q_mvar price",
    ),
    sent(
        "verdict",
        "regional cost, whether and when balances and limits hold, which ties are at a limit",
        "holds objective falls_short port_agrees port_at_limit periods_short would_restrict",
    ),
];

const RECEIVED: &[MessageKind] = &[
    received("welcome", "the coordinator's acceptance"),
    received(
        "describe",
        "a request for the description; any horizon and step",
    ),
    received(
        "setup",
        "which ties lie on loops; units; the sensitivity's blocks",
    ),
    received("solve", "proximal centres, prices and weights for the ties"),
    received("predict", "a trial step of the proximal centres"),
    received("advance", "a last step of the proximal centres"),
    received(
        "multiply",
        "a vector to multiply the boundary sensitivity by",
    ),
    received("begin", "first prices and weights for the ties"),
    received(
        "factor",
        "the barrier parameter and regularisation for a Newton step",
    ),
    received("aim", "a change of the step's direction"),
    received("try", "step lengths to try"),
    received("accept", "step lengths to take"),
    received(
        "restore",
        "a switch to or from the search for least violation",
    ),
    received(
        "full_solve",
        "a value for every variable; prices for the ties",
    ),
    received("evaluate", "a trial value for every variable"),
    received(
        "support",
        "the hub's coupling variables, with prices and penalties",
    ),
    received("master", "each feeder's cost, with its slope and curvature"),
    received("certify", "prices for the lower bound"),
    received(
        "list_samples",
        "a request for the times of the error samples",
    ),
    received(
        "sample",
        "which samples count; the system's sum of responding ranges; whether held angles respond",
    ),
    received(
        "linearise",
        "the periods to run the samples' power flows in",
    ),
    received(
        "flow",
        "for each error sample, the other regions' net effect on the ties",
    ),
    received("assess", "a probability; the samples without a power flow"),
    received("tighten", "leave to keep margins"),
    received("loosen", "word to keep no margins"),
    received("wait", "word that the round is for other regions"),
    received("inspect", "a request for the state of the ties"),
    received("verify", "each tie's agreed state, and true angles"),
    received("restrict", "leave to fix the direction of storage units"),
    received(
        "step_end",
        "which run to apply; why the step failed, or the region was held",
    ),
    received("finish", "how the run ended"),
    received(
        "end",
        "leave to go; the regions that fall short, or why the run was given up",
    ),
];
