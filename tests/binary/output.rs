//! What `solve` prints.

use crate::support::*;

#[test]
fn the_built_in_example_prints_a_summary_and_leaves_nothing_on_disk() {
    let site = Site::empty();
    let printed = site.run("solve", 0);
    for text in [
        "converged: 41901.1",
        "losses MW",
        "Dispatch",
        "tso:29",
        "$/MWh to",
        "Binding limits",
    ] {
        assert!(printed.stdout.contains(text), "no {text:?} in the summary");
    }
    assert!(site.list("").is_empty());
}

#[test]
fn json_prints_the_summary_file_and_progress_has_a_line_an_iteration() {
    let site = Site::empty();
    let printed = site.run("solve --json --out out", 0);
    assert_eq!(printed.stdout, site.read("out/summary.json"));
    let lines = printed.stderr.lines();
    let progress = lines.skip_while(|line| !line.starts_with("iter")).skip(1);
    let progress =
        progress.filter(|line| !line.starts_with("waiting for") && !line.starts_with("still "));
    assert_eq!(
        site.json("out/summary.json")["iterations"],
        progress.count()
    );
}

#[test]
fn a_reader_that_has_gone_away_does_not_disturb_the_run() {
    let site = Site::empty();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = site.command("solve --out out");
    command.stdout(writer.try_clone().unwrap()).stderr(writer);
    Party(command.spawn().unwrap()).ends_with(0);
    assert_optimal(&site.json("out/summary.json"), ITD_84);
}
