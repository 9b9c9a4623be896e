//! The table `dcline`.
//!
//! `runopp` has `(1 + l) P_to = P_from − loss_mw` in per unit, where `l` is `loss_percent` / 100.
//! It lets the power flow one way only, and bounds it by `max_p_mw` at both ends.

use tieline_model::DcLine;

use super::reader::{Entry, Reader, identified};
use super::table::{Located, Read};
use super::units::{limit, limits};
use super::warnings::Kind;

const BACKWARDS: Kind = (
    "a `dcline` whose `p_mw` is not above 0 can only send from `to_bus` to `from_bus`, and then \
     gains its `loss_percent`, as in `runopp`",
    "make `from_bus` the end that sends, and give `p_mw` a value above 0",
);
const LOSS_PER_UNIT: Kind = (
    "the `loss_mw` of a `dcline` counts as per unit of the net's `sn_mva`, as in `runopp`",
    "divide `loss_mw` by `sn_mva`, or set `sn_mva` to 1",
);

pub(super) fn read(reader: &mut Reader) -> Located<()> {
    reader.each("dcline", dc_line)
}

fn dc_line(reader: &mut Reader, entry: &Entry) -> Read<()> {
    let from = reader.node(entry, "from_bus")?;
    let to = reader.node(entry, "to_bus")?;
    let (p_mw, given_loss) = (entry.number("p_mw")?, entry.number("loss_mw")?);
    let loss_mw = given_loss * reader.network.base_mva;
    if loss_mw != given_loss {
        reader.warn(LOSS_PER_UNIT, entry);
    }
    let delivered = 1.0 / (1.0 + entry.number("loss_percent")? / 100.0);
    let most = limit(entry, "max_p_mw", f64::INFINITY)?;
    let flow = if p_mw > 0.0 || reader.file.is_version_2 {
        loss_mw.max(0.0)..=most
    } else {
        reader.warn(BACKWARDS, entry);
        // A negative limit holds at the `to` end.
        -most.min((most + loss_mw) * delivered)..=0.0
    };
    let mut line = identified!(entry, DcLine::new(entry.id, from.id, to.id, flow));
    (line.loss_mw, line.loss_share) = (loss_mw * delivered, 1.0 - delivered);
    (line.from.p_mw, line.to.p_mw) = (p_mw, (p_mw - loss_mw) * delivered);
    for (end, side) in [(&mut line.from, "from"), (&mut line.to, "to")] {
        (end.qmin_mvar, end.qmax_mvar) = limits(entry, &format!("q_{side}_mvar"))?.into_inner();
        end.vm = entry.optional(&format!("vm_{side}_pu"))?.unwrap_or(1.0);
    }
    reader.network.dc_lines.push(line);
    Ok(())
}
