//! The flags that set a run's [`Options`], and the part of the series that it takes.

use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::args::seconds;
use crate::options::{FORMS, validate};
use crate::system::Window;
use crate::{ActiveSetOptions, Error, Form, Method, Options, Time};

#[derive(Args)]
pub(super) struct RunArgs {
    /// ALADIN's form; `active-set` shows the coordinator every grid [default: condensed]
    #[arg(long, value_parser = form())]
    form: Option<Form>,
    #[command(flatten)]
    stop: StopArgs,
    /// Do not hand a stalled ALADIN run to the fallback, the interior-point method
    #[arg(long)]
    no_fallback: bool,
    /// Give a run or a step up after this long [default: none, or 0.8 of a service's pace]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    deadline: Option<Duration>,
    /// Go on without a slow agent's answer after this long, on its last linear model
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    patience: Option<Duration>,
    /// Also compute a lower bound from the conic relaxation
    #[arg(long)]
    pub certify: bool,
    /// Print summary.json in place of the tables
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    active_set: ActiveSetArgs,
}

impl RunArgs {
    pub fn options(&self, method: Method) -> Result<Options, Error> {
        if self.form.is_some() && !method.is_aladin() {
            return Err(Error::Usage(format!(
                "--form applies to aladin-cor and aladin-std, not to {method}"
            )));
        }
        let form = self.form.unwrap_or_default();
        let mut options = self.stop.options();
        options.method = method;
        options.form = form;
        options.active_set = self.active_set.options(form == Form::ActiveSet)?;
        options.certify = self.certify;
        options.fallback = !self.no_fallback;
        (options.deadline, options.patience) = (self.deadline, self.patience);
        validate(&options).map(|()| options)
    }
}

#[derive(Args)]
pub(super) struct WindowArgs {
    /// Start the horizon at this time, such as 2026-06-01T06:00 [default: the system file's]
    #[arg(long, value_name = "TIME")]
    pub start: Option<Time>,
    /// Solve this many periods [default: the system file's]
    #[arg(long, value_name = "N")]
    pub periods: Option<usize>,
}

impl WindowArgs {
    pub fn window(&self) -> Window {
        let Self { start, periods } = *self;
        Window { start, periods }
    }
}

#[derive(Args)]
pub(super) struct StopArgs {
    /// Scale of the stop test
    #[arg(long, default_value_t = Options::default().tolerance)]
    tolerance: f64,
    /// Stop after this many iterations [default: the method's own cap]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
}

impl StopArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.tolerance = self.tolerance;
        options.max_iterations = self.max_iterations;
        options
    }
}

#[derive(Args)]
pub(super) struct ActiveSetArgs {
    #[arg(long, help_heading = HEADING, help = help("The proximal weight at the start", |o| vec![o.rho]))]
    rho: Option<f64>,
    #[arg(long, value_name = "FACTOR", help_heading = HEADING)]
    #[arg(help = help("The factor on rho after each iteration", |o| vec![o.rho_growth]))]
    rho_growth: Option<f64>,
    #[arg(long, help_heading = HEADING, help = help("The slack's weight at the start", |o| vec![o.mu]))]
    mu: Option<f64>,
    #[arg(long, value_name = "FACTOR", help_heading = HEADING)]
    #[arg(help = help("The factor on mu after each iteration", |o| vec![o.mu_growth]))]
    mu_growth: Option<f64>,
    #[arg(long, value_name = "A1,A2,A3", value_parser = three_numbers, help_heading = HEADING)]
    #[arg(help = help("The step sizes, each in (0, 1]", |o| o.step_sizes.to_vec()))]
    step_sizes: Option<[f64; 3]>,
}

const HEADING: &str = "The active-set form";

impl ActiveSetArgs {
    /// A flag that no run would read is an error.
    pub fn options(&self, form_runs: bool) -> Result<ActiveSetOptions, Error> {
        let flags = [
            ("--rho", self.rho.is_some()),
            ("--rho-growth", self.rho_growth.is_some()),
            ("--mu", self.mu.is_some()),
            ("--mu-growth", self.mu_growth.is_some()),
            ("--step-sizes", self.step_sizes.is_some()),
        ];
        if let Some((flag, _)) = flags.iter().find(|(_, given)| *given && !form_runs) {
            return Err(Error::Usage(format!(
                "{flag} applies only to ALADIN's active-set form, which was not asked for"
            )));
        }
        let mut options = ActiveSetOptions::default();
        options.rho = self.rho.unwrap_or(options.rho);
        options.rho_growth = self.rho_growth.unwrap_or(options.rho_growth);
        options.mu = self.mu.unwrap_or(options.mu);
        options.mu_growth = self.mu_growth.unwrap_or(options.mu_growth);
        options.step_sizes = self.step_sizes.unwrap_or(options.step_sizes);
        Ok(options)
    }
}

fn help(text: &str, default: fn(ActiveSetOptions) -> Vec<f64>) -> String {
    let values = default(ActiveSetOptions::default());
    let values: Vec<_> = values.iter().map(f64::to_string).collect();
    format!("{text} [default: {}]", values.join(","))
}

fn form() -> impl TypedValueParser<Value = Form> {
    PossibleValuesParser::new(FORMS.map(Form::name)).try_map(|name| {
        let named = FORMS.into_iter().find(|form| form.name() == name);
        named.ok_or("no such form")
    })
}

fn three_numbers(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text
        .split(',')
        .map(|part| part.trim().parse().ok())
        .collect();
    let three = numbers.and_then(|numbers| numbers.try_into().ok());
    three.ok_or("give three numbers with commas between them, as in 1,0.5,1")
}
