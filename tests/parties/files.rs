//! Parties that each hold only their own files, and talk over TLS.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use tieline::network::Network;
use tieline_net::Identity;

use super::*;

const COORDINATOR: &str = "coordinator";

/// A folder for each party of the built-in example. Every system file names all cases, but a
/// folder holds only its party's own case and key.
struct Folders(TempDir);

impl Folders {
    fn new() -> Self {
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
        let mut system = fs::read_to_string(examples.join("itd-84.toml")).unwrap();
        for region in REGIONS {
            let name = format!("name = \"{region}\"");
            system = system.replace(&name, &format!("{name}\ncertificate = \"{region}.crt\""));
        }
        system += "\n[coordinator]\ncertificate = \"coordinator.crt\"\n";

        let folders = Self(TempDir::new().unwrap());
        let parties = || REGIONS.into_iter().chain([COORDINATOR]);
        for party in parties() {
            folders.write(party, "system.toml", &system);
            let (_, key, certificate) = Identity::generate_files(party).unwrap();
            folders.write(party, "own.key", &key);
            parties().for_each(|to| folders.write(to, &format!("{party}.crt"), &certificate));
        }
        for region in REGIONS {
            let case = match region {
                "tso" => "grids/ieee39.m",
                _ => "grids/feeder15.m",
            };
            let text = fs::read_to_string(examples.join(case)).unwrap();
            folders.write(region, case, &text);
        }
        folders
    }

    fn path(&self, party: &str, file: &str) -> PathBuf {
        self.0.path().join(party).join(file)
    }

    fn write(&self, party: &str, file: &str, text: &str) {
        let path = self.path(party, file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn read(&self, party: &str, file: &str) -> String {
        fs::read_to_string(self.path(party, file)).unwrap()
    }

    fn coordinator(&self) -> Coordinator {
        let mut options = CoordinatorOptions::default();
        options.key = Some(self.path(COORDINATOR, "own.key"));
        options.out = Some(self.path(COORDINATOR, "out"));
        Coordinator::load(self.path(COORDINATOR, "system.toml"), ANY_PORT, &options).unwrap()
    }

    fn agent_options(&self, region: &str) -> AgentOptions {
        let mut options = AgentOptions::default();
        options.key = Some(self.path(region, "own.key"));
        options.audit_log = Some(self.path(region, "audit.jsonl"));
        options.out = Some(self.path(region, "out"));
        options
    }

    fn agent(&self, region: &str) -> Agent {
        let options = self.agent_options(region);
        Agent::load(self.path(region, "system.toml"), region, &options).unwrap()
    }
}

#[test]
fn parties_with_keys_find_what_one_process_finds_and_store_their_own_part() {
    let folders = Folders::new();
    let coordinator = folders.coordinator();
    let agents = REGIONS.map(|region| start(folders.agent(region), &coordinator));
    let solution = coordinator.run(&Options::default()).unwrap();
    let together = tieline::solve(&System::example().unwrap(), &Options::default()).unwrap();
    assert_same(&solution, agents, &together);

    together.write(folders.path("all", "out")).unwrap();
    let has_report = folders.path("all", "out/report.html").exists();
    assert_eq!(has_report, cfg!(feature = "report"));
    let assert_stored = |party: &str, file: &str| {
        assert_eq!(folders.read(party, file), folders.read("all", file));
    };
    assert_stored(COORDINATOR, "out/ties.csv");
    assert!(!folders.path(COORDINATOR, "out/regions").exists());
    for region in REGIONS {
        let [own, all] = [region, "all"].map(|party| {
            let result = folders.read(party, &format!("out/regions/{region}.json"));
            result.split_once("\"name\"").unwrap().1.to_string()
        });
        assert_eq!(own, all);
        assert_stored(region, &format!("out/solved/{region}/buses.csv"));
        let answers = folders.read(region, "audit.jsonl");
        let [questions, answers] =
            [r#"{"question":"#, r#"{"answer":"#].map(|key| answers.matches(key).count());
        assert_eq!(answers, questions);
        assert!(
            (2 * solution.summary.iterations..=solution.summary.round_trips).contains(&answers)
        );
    }
}

#[test]
fn an_agent_serves_its_network_in_memory_and_opens_no_case() {
    let mut system = System::example().unwrap();
    let add_load = |network: &mut Network| network.loads[0].p_mw += 0.05;
    system.update("dso-2", add_load).unwrap();

    let folders = Folders::new();
    fs::remove_dir_all(folders.path("dso-2", "grids")).unwrap();
    let case = "case = \"grids/feeder15.m\"\n";
    let copy = folders.read("dso-2", "system.toml");
    assert!(copy.contains(case));
    folders.write("dso-2", "system.toml", &copy.replace(case, ""));

    let coordinator = folders.coordinator();
    let agents = REGIONS.map(|region| {
        let (file, options) = (
            folders.path(region, "system.toml"),
            folders.agent_options(region),
        );
        let network = system.network(region).unwrap().clone();
        start(
            Agent::with_network(file, region, network, &options).unwrap(),
            &coordinator,
        )
    });
    let solution = coordinator.run(&Options::default()).unwrap();
    let together = tieline::solve(&system, &Options::default()).unwrap();
    assert_same(&solution, agents, &together);
    let solved = folders.path("dso-2", "out/solved/dso-2/solved_dso_2.m");
    let loads = tieline::network::read(&solved).unwrap().loads;
    let load_mw: f64 = loads.iter().map(|load| load.p_mw).sum();
    let own = &together.regions[2];
    let units_mw: f64 = own.generators.iter().map(|unit| unit.pg_mw).sum();
    let expected = own.load_mw - own.generation_mw + units_mw;
    assert!((load_mw - expected).abs() < 1e-9, "{load_mw} MW");

    // A party never removes the file that its system came from.
    let again = System::load(&solved).unwrap();
    let (mut own, mut central) = (AgentOptions::default(), CoordinatorOptions::default());
    own.out = Some(folders.path("dso-2", "out"));
    central.out = own.out.clone();
    for error in [
        Agent::new(&again, "solved_dso_2", &own).unwrap_err(),
        Coordinator::new(&again, ANY_PORT, &central).unwrap_err(),
    ] {
        assert!(
            error.to_string().contains("this file is an input"),
            "{error}"
        );
    }
}

#[test]
fn an_agent_with_an_unlisted_certificate_is_refused() {
    let folders = Folders::new();
    let (_, key, certificate) = Identity::generate_files("tso").unwrap();
    folders.write("tso", "own.key", &key);
    folders.write("tso", "tso.crt", &certificate);
    let coordinator = folders.coordinator();
    let (agent, stop) = (folders.agent("tso"), coordinator.stop_handle());
    let agent = start(agent, &coordinator);
    let coordinator = thread::spawn(|| coordinator.run(&Options::default()));
    assert_peer_error(agent.join().unwrap(), "certificate is not the one");
    stop.stop();
    assert!(matches!(coordinator.join().unwrap(), Err(Error::Cancelled)));
}

#[test]
fn listed_certificates_are_never_passed_over_for_plain_text() {
    let system = Folders::new();
    let path = system.path("tso", "system.toml");
    for error in [
        Agent::load(&path, "tso", &AgentOptions::default()).unwrap_err(),
        Coordinator::load(&path, ANY_PORT, &CoordinatorOptions::default()).unwrap_err(),
    ] {
        assert!(error.to_string().contains("no key was given"), "{error}");
    }
}
