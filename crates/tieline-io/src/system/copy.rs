//! One party's copy of a system file: what all may know, and what that party alone may.

use std::path::Path;

use super::file::{FLOW_LIMITS, MODELS};
use super::{RegionSpec, System};
use crate::psse;

impl System {
    /// The text of the system file for the agent of the region at `own`, or with `None` for the
    /// coordinator. It has every name and tie, and the case and weights of that region alone.
    ///
    /// It names the files beside it: [`RegionSpec::party_files`], and certificates `NAME.crt` and
    /// `coordinator.crt`. An agent's copy names no other agent's certificate.
    pub fn party_copy(&self, own: Option<usize>) -> String {
        let mut text = format!("base_mva = {:?}\n", self.base_mva);
        text += "\n[coordinator]\ncertificate = \"coordinator.crt\"\n";
        // A region's name holds no quote, backslash or control character, so it needs no escapes.
        for (index, spec) in self.regions.iter().enumerate() {
            let name = &spec.name;
            text += &format!("\n[[region]]\nname = \"{name}\"\n");
            if own.is_none_or(|own| own == index) {
                text += &format!("certificate = \"{name}.crt\"\n");
            }
            if own == Some(index) {
                text += &private_keys(spec);
            }
        }
        for tie in &self.ties {
            text += "\n[[tie]]\n";
            for (key, end) in [("from", tie.from), ("to", tie.to)] {
                let name = self.regions.get(end.region).map_or("", |spec| &spec.name);
                text += &format!("{key} = \"{name}:{}\"\n", end.bus);
            }
            text += &tie.figures.tie_keys();
            if tie.replaces_slack {
                text += "replaces_slack = true\n";
            }
        }
        text
    }
}

impl RegionSpec {
    /// The files that its agent alone holds: the name of each in [`System::party_copy`], and its
    /// path here.
    pub fn party_files(&self) -> impl Iterator<Item = (String, &Path)> {
        let case = self.case.as_deref().map(|path| (self.case_name(), path));
        let costs = self.costs.as_deref().map(|path| (self.costs_name(), path));
        case.into_iter().chain(costs)
    }

    fn case_name(&self) -> String {
        let is_raw = self.case.as_deref().is_some_and(psse::is_raw);
        format!("{}.{}", self.name, if is_raw { "raw" } else { "m" })
    }

    fn costs_name(&self) -> String {
        format!("{}.csv", self.name)
    }
}

fn private_keys(spec: &RegionSpec) -> String {
    let costs = match spec.costs {
        Some(_) => format!("costs = \"{}\"\n", spec.costs_name()),
        None => String::new(),
    };
    format!(
        "case = \"{}\"\n{costs}load_scale = {:?}\ngeneration_weight = {:?}\nloss_weight = {:?}\n\
         flow_limit = \"{}\"\nmodel = \"{}\"\n",
        spec.case_name(),
        spec.load_scale,
        spec.generation_weight,
        spec.loss_weight,
        word(FLOW_LIMITS, &spec.flow_limit),
        word(MODELS, &spec.model),
    )
}

fn word<T: PartialEq>(choices: &[(&'static str, T)], value: &T) -> &'static str {
    let choice = choices.iter().find(|(_, choice)| choice == value);
    choice.map_or("", |(word, _)| word)
}
