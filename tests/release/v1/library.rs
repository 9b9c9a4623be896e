//! A program written against the released library. It names every public item, field and variant
//! with its type, and every trait that they implement.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{fs, io};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tieline::{
    ActiveSetOptions, BindingLimit, BranchResult, BusResult, Comparison, ComparisonRow, CpuSeconds,
    DcLineResult, Error, Form, GeneratorResult, Iteration, Method, Model, Options, Phase,
    RegionCost, RegionResult, RowOutcome, Solution, Status, Summary, System, TieFlow, Violation,
};

fn stored(path: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/release/v1");
    folder.join(path)
}

fn read<T: DeserializeOwned>(path: &str) -> T {
    serde_json::from_slice(&fs::read(stored(path)).unwrap()).unwrap()
}

fn without_fallback() -> Options {
    let mut options = Options::default();
    options.fallback = false;
    options
}

/// Compiles only if each type has all the traits.
macro_rules! implement {
    ([$($bounds:tt)+]: $($name:ty),+) => {{
        fn holds<T: $($bounds)+>() {}
        $(holds::<$name>();)+
    }};
}

/// Compiles only if the type has these public fields, of these types.
macro_rules! fields {
    ($name:ty { $($($field:ident),+: $kind:ty;)+ }) => {
        $($(let _: fn($name) -> $kind = |value| value.$field;)+)+
    };
}

const _TRAITS: fn() = || {
    implement!([Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static]:
        ActiveSetOptions, BindingLimit, BranchResult, BusResult, Comparison, ComparisonRow,
        CpuSeconds, DcLineResult, Form, GeneratorResult, Iteration, Method, Model, Options, Phase,
        RegionCost, RegionResult, RowOutcome, Solution, Status, Summary, System, TieFlow, Violation);
    implement!([PartialEq + Serialize + DeserializeOwned]:
        BindingLimit, BranchResult, BusResult, Comparison, ComparisonRow, CpuSeconds, DcLineResult,
        Form, GeneratorResult, Iteration, Method, Model, Phase, RegionCost, RegionResult,
        RowOutcome, Status, Summary, TieFlow, Violation);
    implement!([Default]:
        ActiveSetOptions, BindingLimit, BranchResult, BusResult, CpuSeconds, DcLineResult, Form,
        GeneratorResult, Method, Model, Options, RegionResult, Violation);
    implement!([PartialEq]: ActiveSetOptions, Options, Solution);
    implement!([Copy]: CpuSeconds, Form, Method, Model, Phase, Status);
    implement!([Eq]: Form, Method, Model, Phase, RowOutcome, Status);
    implement!([Display]: Form, Method);
    implement!([std::error::Error + Send + Sync + Unpin + 'static]: Error);
};

const _FIELDS: fn() = || {
    fields!(Options {
        method: Method; form: Form; active_set: ActiveSetOptions; certify, fallback: bool;
        tolerance: f64; max_iterations: Option<usize>;
    });
    fields!(ActiveSetOptions { rho, rho_growth, mu, mu_growth: f64; step_sizes: [f64; 3]; });
    fields!(Solution { summary: Summary; iterations: Vec<Iteration>; regions: Vec<RegionResult>; });
    fields!(Summary {
        status: Status; method: Method; form: Option<Form>; objective, seconds: f64;
        lower_bound, certified_gap: Option<f64>; iterations, corrections, round_trips: usize;
        fallback: bool; bytes: u64; cpu_seconds: CpuSeconds; regions: Vec<RegionCost>;
        ties: Vec<TieFlow>;
    });
    fields!(CpuSeconds { critical_path, coordinator, agents: f64; });
    fields!(RegionCost { name: String; objective: f64; falls_short: bool; });
    fields!(TieFlow {
        from, to: String; p_mw, q_mvar, price_from, price_to, mismatch_mva: f64;
        agrees, at_limit: bool;
    });
    fields!(Iteration {
        number: usize; objective, primal_residual, dual_residual, barrier, step, seconds, merit: f64;
        corrected, accepted: bool; phase: Phase;
        coupling_rmse, conic_residual, distance, gap: Option<f64>;
    });
    fields!(RegionResult {
        name: String; model: Model; objective, load_mw, generation_mw, loss_mw: f64;
        buses: Vec<BusResult>; generators: Vec<GeneratorResult>; branches: Vec<BranchResult>;
        dclines: Vec<DcLineResult>; binding: Vec<BindingLimit>; violations: Vec<Violation>;
    });
    fields!(BusResult { id: u64; name: Option<String>; vm, va_deg, lmp, vmin, vmax: f64; });
    fields!(GeneratorResult {
        row: usize; bus: u64; pg_mw, qg_mvar: f64; pmin_mw, pmax_mw: Option<f64>;
    });
    fields!(BranchResult {
        row: usize; from, to: u64; pf_mw, qf_mvar, pt_mw, qt_mvar, loss_mw: f64;
        loading: Option<f64>;
    });
    fields!(DcLineResult { row: usize; from, to: u64; pf_mw, pt_mw, qf_mvar, qt_mvar: f64; });
    fields!(BindingLimit { element, limit, unit: String; value, shadow_price: f64; });
    fields!(Violation { element, fault, unit: String; amount: f64; });
    fields!(Comparison { rows: Vec<ComparisonRow>; });
    fields!(ComparisonRow {
        label: String; outcome: RowOutcome;
        objective, seconds, distance, gap, conic_residual: Option<f64>;
        iterations, corrections, round_trips: Option<usize>; bytes: Option<u64>;
        solution: Option<Solution>;
    });
};

const _SIGNATURES: fn() = || {
    type Solved = Result<Solution, Error>;
    let _: fn(&System, &Options) -> Solved = tieline::solve;
    let _: fn(&System, &Options, fn(&Iteration)) -> Solved = tieline::solve_with_progress;
    let _: fn() -> Result<System, Error> = System::example;
    let _: fn(PathBuf) -> Result<System, Error> = System::load;
    let _: fn(&'static str) -> Result<System, Error> = System::load;
    let _: for<'a> fn(&'a Solution, &str) -> Option<&'a RegionResult> = Solution::region;
    let _: fn(&Solution, String) -> Result<(), Error> = Solution::write;
    let _: fn(Method) -> &'static str = Method::name;
    let _: fn(Form) -> &'static str = Form::name;
    let _: fn(&RowOutcome) -> &'static str = RowOutcome::name;
    let _: fn(&RowOutcome) -> Option<&str> = RowOutcome::reason;
    let _: fn() -> ExitCode = tieline::cli::main;
};

/// Checks each variant's name in JSON, and its number under `as`.
macro_rules! variants {
    ($kind:ident: $($variant:ident = $name:literal),+) => {
        for (number, (variant, name)) in [$(($kind::$variant, $name)),+].into_iter().enumerate() {
            assert_eq!(serde_json::to_value(variant).unwrap(), name);
            assert_eq!(serde_json::from_value::<$kind>(name.into()).unwrap(), variant);
            assert_eq!(variant as usize, number);
        }
    };
}

#[test]
fn the_variants_keep_their_names() {
    variants!(Method: AladinCor = "aladin-cor", AladinStd = "aladin-std",
        InteriorPoint = "interior-point", Admm = "admm", Dcc = "dcc", Central = "central");
    variants!(Form: Condensed = "condensed", ActiveSet = "active-set");
    variants!(Status: Converged = "converged", NotConverged = "not-converged",
        Infeasible = "infeasible");
    variants!(Phase: Aladin = "aladin", Newton = "newton", Restoration = "restoration",
        Admm = "admm", Dcc = "dcc");
    variants!(Model: BusInjection = "bus-injection", BranchFlow = "branch-flow");
    assert_eq!(Method::InteriorPoint.name(), "interior-point");
    assert_eq!(Form::ActiveSet.name(), "active-set");
    let padded = format!("{:>5} {:10}|", Method::Dcc, Form::Condensed);
    assert_eq!(padded, "  dcc condensed |");
}

#[test]
fn the_defaults_stay() {
    let options = Options::default();
    assert_eq!(options.method, Method::AladinCor);
    assert_eq!(options.form, Form::Condensed);
    assert_eq!(options.active_set, ActiveSetOptions::default());
    assert_eq!(options.active_set.step_sizes, [1.0; 3]);
    assert_eq!((options.tolerance, options.max_iterations), (1e-6, None));
    assert!(options.fallback && !options.certify);
    assert_eq!(Model::default(), Model::BusInjection);
}

#[test]
fn the_example_is_solved_with_progress() -> Result<(), Error> {
    // The callback need be neither `Send` nor `'static`.
    let mut numbers = std::rc::Rc::new(Vec::new());
    let progress = |row: &Iteration| std::rc::Rc::make_mut(&mut numbers).push(row.number);
    let solution =
        tieline::solve_with_progress(&System::example()?, &without_fallback(), progress)?;
    assert_eq!(solution.summary.status, Status::Converged);
    assert!((solution.summary.objective - 41_901.115_7).abs() < 1e-3);
    assert_eq!(*numbers, Vec::from_iter(1..=solution.summary.iterations));
    assert_eq!(solution.region("dso-1").unwrap().model, Model::BranchFlow);
    assert_eq!(solution.region("dso-9"), None);
    Ok(())
}

#[test]
fn a_system_file_is_solved_and_written() -> Result<(), Box<dyn std::error::Error>> {
    let mut options = without_fallback();
    options.certify = true;
    let solution = tieline::solve(&System::load(stored("system.toml"))?, &options)?;
    let released: Summary = read("converged/summary.json");
    assert!((solution.summary.objective / released.objective - 1.0).abs() < 1e-7);
    assert!(solution.summary.lower_bound.unwrap() <= solution.summary.objective);

    let folder = tempfile::tempdir()?;
    solution.write(&folder)?;
    let summary = fs::read(folder.path().join("summary.json"))?;
    assert_eq!(solution.summary, serde_json::from_slice(&summary)?);
    let west = fs::read(folder.path().join("regions/west.json"))?;
    assert_eq!(solution.regions[0], serde_json::from_slice(&west)?);
    assert!(folder.path().join("report.html").is_file());

    let Err(Error::Io { action, cause, .. }) = solution.write(folder.path().join("summary.json"))
    else {
        panic!("a file served as a folder");
    };
    let (action, cause): (String, io::Error) = (action, cause);
    assert!(action.contains("summary.json") && cause.raw_os_error().is_some());
    Ok(())
}

#[test]
fn a_run_that_does_not_converge_is_a_status() -> Result<(), Error> {
    let overloaded = System::load(stored("overloaded.toml"))?;
    let solution = tieline::solve(&overloaded, &Options::default())?;
    assert_eq!(solution.summary.status, Status::Infeasible);
    assert!(solution.summary.regions[1].falls_short && solution.summary.ties[0].at_limit);
    assert_eq!(
        solution.regions[1].violations[0].fault,
        "active power short"
    );

    let mut options = without_fallback();
    options.max_iterations = Some(1);
    let capped = tieline::solve(&System::example()?, &options)?;
    assert_eq!(capped.summary.status, Status::NotConverged);
    Ok(())
}

#[test]
fn errors_hold_their_text() {
    let Err(Error::Input(text)) = System::load("absent.toml") else {
        panic!("a missing file is bad input");
    };
    let text: String = text;
    assert!(text.contains("absent.toml"), "{text}");

    let system = System::load(stored("system.toml")).unwrap();
    let mut options = Options::default();
    options.method = Method::Dcc;
    let refused = tieline::solve(&system, &options);
    assert!(matches!(refused, Err(Error::NotApplicable(_))));
    options.tolerance = -1.0;
    let refused = tieline::solve(&system, &options);
    assert!(matches!(refused, Err(Error::Usage(text)) if text.contains("tolerance")));

    let kinds: [fn(String) -> Error; 4] = [
        Error::Input,
        Error::Usage,
        Error::NotApplicable,
        Error::Peer,
    ];
    for kind in kinds {
        assert_eq!(kind("why".into()).to_string(), "why");
    }
}

#[test]
fn stored_results_are_read_into_the_types() {
    let west: RegionResult = read("converged/regions/west.json");
    assert_eq!(west.buses[2].name.as_deref(), Some("Süd"));
    assert_eq!((west.dclines[0].from, west.dclines[0].to), (1, 3));

    let Comparison { rows, .. } = read("comparison/comparison.json");
    assert_eq!(rows[1].outcome, RowOutcome::Ended(Status::Converged));
    assert_eq!(rows[1].outcome.name(), "converged");
    let reason = rows[2].outcome.reason().unwrap();
    assert_eq!(rows[2].outcome, RowOutcome::DoesNotApply(reason.into()));
    assert_eq!(RowOutcome::Failed(String::new()).name(), "failed");
}
