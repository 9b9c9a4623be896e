//! One party's copy of a system file: what all may know, and what that party alone may.

use super::file::{FLOW_LIMITS, MODELS};
use super::{RegionSpec, System};

impl System {
    /// The text of the system file for the agent of the region at `own`, or with `None` for the
    /// coordinator. It has every name and tie, and the case and weights of that region alone.
    ///
    /// It names the files beside it: the case `NAME.m`, and certificates `NAME.crt` and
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

fn private_keys(spec: &RegionSpec) -> String {
    format!(
        "case = \"{}.m\"\nload_scale = {:?}\ngeneration_weight = {:?}\nloss_weight = {:?}\n\
         flow_limit = \"{}\"\nmodel = \"{}\"\n",
        spec.name,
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
