//! `deploy --kubernetes`. `.ci/manifests.py` holds the same objects against Kubernetes' schemas.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{LAST_STEP, REPLAY, named, run_parties, with_two_steps, words};
use crate::support::{Site, example};

fn objects(site: &Site, kind: &str) -> Vec<Value> {
    let text = site.read("d/kubernetes.yaml");
    let all = text.split("\n---\n").skip(1);
    let all = all.map(|text| serde_saphyr::from_str::<Value>(text).unwrap());
    all.filter(|object| object["kind"] == kind).collect()
}

fn name(object: &Value) -> &str {
    object["metadata"]["name"].as_str().unwrap()
}

fn pod(workload: &Value) -> &Value {
    &workload["spec"]["template"]["spec"]
}

#[test]
fn each_job_runs_on_its_secret_alone() {
    let site = with_two_steps();
    site.edit("system.toml", "name = 'b'", "name = 'Süd $(B)'");
    site.edit("system.toml", "'b:2'", "'Süd $(B):2'");
    site.run(
        &format!("deploy system.toml --out d --kubernetes {REPLAY}"),
        0,
    );
    for secret in objects(&site, "Secret") {
        for (file, text) in secret["data"].as_object().unwrap() {
            let bytes = BASE64_STANDARD.decode(text.as_str().unwrap()).unwrap();
            site.write(
                &format!("{}/{file}", name(&secret)),
                str::from_utf8(&bytes).unwrap(),
            );
        }
    }
    assert_eq!(
        site.list("tieline-s-d-b").join(" "),
        "coordinator.crt s-d-b.crt s-d-b.key s-d-b.m s-d-b.series.csv system.toml"
    );
    assert_eq!(site.list("tieline-s-d-b"), site.list("d/Süd $(B)"));

    let jobs = objects(&site, "Job");
    assert!(words(&pod(&jobs[2])["containers"][0]["args"]).contains(&"--region=Süd $$(B)".into()));
    let command = |job: &Value| {
        assert_eq!(pod(job)["restartPolicy"], "OnFailure");
        let secret = pod(job)["volumes"][0]["secret"]["secretName"]
            .as_str()
            .unwrap();
        let here = |word: &String| {
            word.replace("/party/", "")
                .replace("/out", "out")
                .replace("$$", "$")
        };
        let words = words(&pod(job)["containers"][0]["args"]);
        (site.path(secret), words.iter().map(here).collect())
    };
    run_parties(&site, jobs.iter().map(command));
    assert_eq!(site.read("tieline-s-d-b/out/latest"), LAST_STEP);
}

#[test]
fn an_endless_service_has_a_stateful_set_for_each_name() {
    let site = Site::with_system(&named(&["A.b", "a-b", "Coordinator!", "東"]));
    let printed = site.run(
        "deploy system.toml --out d --kubernetes --every 60 --image hub/t:1",
        0,
    );
    printed.says(&["--keep", "--server-side"]);
    for kind in ["Secret", "PersistentVolumeClaim", "StatefulSet"] {
        assert_eq!(
            Vec::from_iter(objects(&site, kind).iter().map(name)).join(" "),
            "tieline-coordinator tieline-a-b-2 tieline-a-b tieline-coordinator-2 tieline-region"
        );
    }
    let (sets, service) = (objects(&site, "StatefulSet"), &objects(&site, "Service")[0]);
    let selects = |selector: &Value, set: &Value| {
        let labels = &set["spec"]["template"]["metadata"]["labels"];
        (selector.as_object().unwrap().iter()).all(|(key, value)| labels[key] == *value)
    };
    let policies = objects(&site, "NetworkPolicy");
    for (index, set) in sets.iter().enumerate() {
        assert_eq!(selects(&service["spec"]["selector"], set), index == 0);
        let applies = |policy: &Value| selects(&policy["spec"]["podSelector"]["matchLabels"], set);
        assert_eq!(
            Vec::from_iter(policies.iter().map(applies)),
            [index == 0, index != 0]
        );
        let container = &pod(set)["containers"][0];
        assert_eq!(container["image"], "hub/t:1");
        assert_eq!(container["securityContext"]["readOnlyRootFilesystem"], true);
        assert_eq!(pod(set)["securityContext"]["runAsNonRoot"], true);
    }
    assert_eq!(policies[0]["spec"]["egress"], json!([]));
    #[cfg(unix)]
    {
        let metadata = site.path("d/kubernetes.yaml").metadata().unwrap();
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&metadata) & 0o777,
            0o600
        );
    }
}

#[test]
fn a_party_that_no_secret_holds_is_refused() {
    let site = Site::with_system(&named(&["a"]));
    site.write(
        "grids/feeder15.m",
        &(example("grids/feeder15.m") + &"% notes\n".repeat(1 << 17)),
    );
    let refusal = site.run("deploy system.toml --out d --kubernetes --every 1", 2);
    refusal.says(&["system.toml:1", "a Secret holds 1048576"]);
    assert!(!site.path("d").exists());
}
