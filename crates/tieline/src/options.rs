//! The names of the methods, and the check of the options' values.

use tieline_model::SystemSpec;

use crate::{ActiveSetOptions, Error, Form, Method, Options};

pub(crate) const METHODS: [Method; 6] = [
    Method::AladinCor,
    Method::AladinStd,
    Method::InteriorPoint,
    Method::Admm,
    Method::Dcc,
    Method::Central,
];

pub(crate) const FORMS: [Form; 2] = [Form::Condensed, Form::ActiveSet];

/// A method's name, with its form unless that is the default.
pub(crate) fn label(method: Method, form: Option<Form>) -> String {
    match form {
        Some(Form::ActiveSet) => format!("{method}-{}", Form::ActiveSet),
        _ => method.name().into(),
    }
}

/// Refuses options whose values cannot be used.
pub(crate) fn validate(options: &Options) -> Result<(), Error> {
    require(
        "the tolerance",
        options.tolerance,
        options.tolerance > 0.0,
        "above 0",
    )?;
    if options.max_iterations == Some(0) {
        return Err(Error::Usage(
            "the cap on the iterations must be at least 1".into(),
        ));
    }
    let is_patient = options.method.is_aladin() && options.form == Form::Condensed;
    if options.patience.is_some() && !is_patient {
        let cause = "patience applies only to aladin-cor and aladin-std, in the condensed form";
        return Err(Error::Usage(cause.into()));
    }
    if options.form != Form::default() && !options.method.is_aladin() {
        return Err(Error::Usage(format!(
            "the {} form is one of aladin-cor and aladin-std, not of {}",
            options.form, options.method
        )));
    }
    validate_active_set(&options.active_set)
}

/// The same, and refuses what does not apply to this system.
pub(crate) fn validate_for(options: &Options, system: &SystemSpec) -> Result<(), Error> {
    validate(options)?;
    let feature = match (system.horizon, system.risk) {
        (Some(_), _) => "a horizon",
        (_, Some(_)) => "a risk",
        _ => return Ok(()),
    };
    let what = match (options.method, options.form) {
        (Method::Admm | Method::Dcc, _) => options.method.name(),
        (_, Form::ActiveSet) => "the active-set form",
        _ if options.certify => "the lower bound",
        _ => return Ok(()),
    };
    Err(Error::NotApplicable(format!(
        "{what} does not apply to a system with {feature}"
    )))
}

fn validate_active_set(options: &ActiveSetOptions) -> Result<(), Error> {
    for (name, weight) in [("rho", options.rho), ("mu", options.mu)] {
        require(name, weight, weight > 0.0, "above 0")?;
    }
    for (name, growth) in [
        ("the growth of rho", options.rho_growth),
        ("the growth of mu", options.mu_growth),
    ] {
        require(name, growth, growth >= 1.0, "of at least 1")?;
    }
    for size in options.step_sizes {
        let holds = size > 0.0 && size <= 1.0;
        require("a step size", size, holds, "above 0 and at most 1")?;
    }
    Ok(())
}

fn require(name: &str, value: f64, holds: bool, range: &str) -> Result<(), Error> {
    let cause = || format!("{name} must be a finite number {range}, not {value}");
    (value.is_finite() && holds)
        .then_some(())
        .ok_or_else(|| Error::Usage(cause()))
}
