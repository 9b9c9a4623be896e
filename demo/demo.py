#!/usr/bin/env python3
"""Three operators and a coordinator solve one system over TLS, and audit what they disclosed."""

import argparse
import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parent.parent
CASES = {"tso": "ieee39.m", "dso-1": "feeder15.m", "dso-2": "feeder33.m"}
TIES = [("tso:4", "dso-1:1"), ("tso:8", "dso-2:1")]
PARTIES = ["coordinator", *CASES]
WATCHED = "dso-1"
PATIENCE_SECONDS = 300

# Resistance and reactance, per unit on 1 MVA, by the places of a line's buses in the case file.
Lines = dict[tuple[int, int], complex]
Reply = dict[str, Any]


class DemoError(Exception):
    """A command failed, or a claim of the demo does not hold."""


def heading(text: str) -> None:
    print(f"\n== {text}\n", flush=True)


def run(program: Path, folder: Path, *arguments: str) -> str:
    done = subprocess.run(
        [program, *arguments], cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise DemoError(f"tieline {arguments[0]} failed:\n{done.stderr}")
    return done.stdout


def system_file(party: str) -> str:
    """A party's copy: every certificate and tie, and its own case alone."""
    text = 'base_mva = 100.0\n\n[coordinator]\ncertificate = "coordinator.crt"\n'
    for region, case in CASES.items():
        text += f'\n[[region]]\nname = "{region}"\ncertificate = "{region}.crt"\n'
        if region == party:
            text += f'case = "{case}"\n'
            if any(to.startswith(f"{region}:") for _, to in TIES):
                text += "loss_weight = 10.0\n"
    for start, to in TIES:
        text += f'\n[[tie]]\nfrom = "{start}"\nto = "{to}"\n'
        text += "r = 0.05\nx = 1.0\nreplaces_slack = true\n"
    return text


def set_up(program: Path, root: Path) -> None:
    """Each party makes its own key, and hands the others its certificate."""
    for party in PARTIES:
        folder = root / party
        folder.mkdir()
        run(program, folder, "identity", party, "--out", ".")
        (folder / "system.toml").write_text(system_file(party))
        if party in CASES:
            shutil.copy(REPOSITORY / "examples" / "grids" / CASES[party], folder)
    for party in PARTIES:
        for other in PARTIES:
            if other != party:
                shutil.copy(root / other / f"{other}.crt", root / party)
        files = sorted(file.name for file in (root / party).iterdir())
        print(f"{party + '/':13}{'  '.join(files)}")


def solve(program: Path, root: Path, form: str) -> float:
    """Runs one process a party, each in its own folder, and returns the objective."""
    with ExitStack() as stack:

        def start(party: str, role: str, *options: str) -> subprocess.Popen[str]:
            common = ["system.toml", f"--key={party}.key", f"--out={form}"]
            process = subprocess.Popen(
                [program, role, *common, *options],
                cwd=root / party,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context((root / party / f"{form}.txt").open("w")),
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        def failure() -> DemoError:
            logs = (log.read_text() for log in sorted(root.glob(f"*/{form}.txt")))
            return DemoError(f"the {form} run failed:\n{''.join(logs)}")

        listen = ["--listen=127.0.0.1:0", f"--form={form}", "--no-fallback"]
        coordinator = start("coordinator", "coordinator", *listen)
        announcement = coordinator.stdout.readline() if coordinator.stdout else ""
        address = re.match(r"listening on (\S+)", announcement)
        if not address:
            raise failure()
        options = [f"--connect={address[1]}", f"--audit-log={form}.jsonl"]
        if form == "active-set":
            options.append("--allow-active-set")
        agents = [start(name, "agent", f"--region={name}", *options) for name in CASES]
        for process in [coordinator, *agents]:
            process.communicate(timeout=PATIENCE_SECONDS)
            if process.returncode != 0:
                raise failure()

    summary = json.loads((root / "coordinator" / form / "summary.json").read_text())
    print(
        f"{summary['status']} at {summary['objective']:.4f} $/h in "
        f"{summary['iterations']} iterations, with {summary['bytes']:,} bytes\n"
    )
    print(f"$ tieline audit {WATCHED}/{form}.jsonl")
    print(run(program, root / WATCHED, "audit", f"{form}.jsonl"), end="")
    return float(summary["objective"])


def replies(log: Path) -> list[tuple[str, Reply]]:
    """The kind and body of every reply in an audit log: what the coordinator saw."""
    messages = (json.loads(line)["message"] for line in log.read_text().splitlines())
    answers = (message["answer"] for message in messages if "answer" in message)
    return [reply for answer in answers for reply in answer["reply"].items()]


def recover_lines(log: Path) -> Lines:
    """Reads a feeder's lines from the first Jacobian in its log, and from nothing else.

    A line's voltage drop is `u_to - u_from + 2 r p + 2 x q - (r² + x²) l = 0`, times some
    factor. A row of that shape gives `r` and `x`, and its two voltages' columns give the buses.
    """
    sent = next((body for _, body in replies(log) if body.get("jacobian_values")), None)
    if sent is None:
        return {}
    rows: dict[int, dict[int, float]] = defaultdict(dict)
    parts = (sent[f"jacobian_{part}"] for part in ("rows", "columns", "values"))
    for row, column, value in zip(*parts, strict=True):
        rows[row][column] = value
    power_unit_mva = sent["shared_units"][1]
    lines = {}
    for entries in rows.values():
        columns = sorted(entries)
        is_tie = not entries.keys().isdisjoint(sent["shared_variables"])
        if len(columns) != 5 or is_tie:
            continue
        one_end, other_end, p, q, current = (entries[column] for column in columns)
        if one_end == 0 or not math.isclose(one_end, -other_end):
            continue
        impedance = complex(p, q) / (2 * abs(one_end))
        if math.isclose(abs(impedance) ** 2, -current / abs(one_end)):
            lines[columns[0] + 1, columns[1] + 1] = impedance / power_unit_mva
    return lines


def true_lines(case: Path) -> Lines:
    """The lines as the operator's own case file has them."""
    text = case.read_text()

    def table(name: str) -> list[list[float]]:
        body = text.split(f"mpc.{name} = [")[1].split("]")[0]
        rows = (row.split() for row in body.split(";"))
        return [[float(cell) for cell in row] for row in rows if row]

    base_mva = float(text.split("mpc.baseMVA =")[1].split(";")[0])
    place = {bus[0]: index for index, bus in enumerate(table("bus"), start=1)}
    lines = {}
    for start, to, r, x, *_ in table("branch"):
        first, second = sorted((place[start], place[to]))
        lines[first, second] = complex(r, x) / base_mva
    return lines


def show_recovery(folder: Path) -> None:
    found = recover_lines(folder / "active-set.jsonl")
    truth = true_lines(folder / CASES[WATCHED])
    if found.keys() != truth.keys():
        raise DemoError(f"found the lines {sorted(found)}, not {sorted(truth)}")
    print("  buses   r from log    r in case   x from log    x in case  (p.u. on 1 MVA)")
    for (first, second), z in found.items():
        true = truth[first, second]
        figures = "".join(f"{v:13.9f}" for v in (z.real, true.real, z.imag, true.imag))
        print(f"{first:4}-{second:<2}{figures}")
    error = max(abs(found[line] / truth[line] - 1) for line in truth)
    if not error < 1e-9:
        raise DemoError(f"the recovered impedances are off by {error:.1e}")
    print(f"\nAll {len(truth)} lines recovered; the largest relative error is {error:.1e}.")


def show_no_matrix(folder: Path) -> None:
    log = folder / "condensed.jsonl"
    lists = [
        (len(value), field)
        for _, body in replies(log)
        for field, value in body.items()
        if isinstance(value, list)
    ]
    length, field = max(lists)
    # One tie has three coupling variables, and a symmetric matrix over them has six entries.
    if recover_lines(log) or length > 6:
        raise DemoError(f"the condensed log holds {length} numbers in `{field}`")
    print("The same search finds no Jacobian and no line.")
    print(f"The longest list that {WATCHED} sent is `{field}`, with {length} numbers:")
    print("the boundary sensitivity of its tie's voltage, active power and reactive power.")
    print("docs/privacy.md says what such numbers still disclose.")


def demonstrate(program: Path, root: Path) -> None:
    heading("Four parties, each with its own folder and key")
    set_up(program, root)

    heading("The default, condensed form")
    condensed = solve(program, root, "condensed")
    heading(f"What the coordinator saw of {WATCHED}: the last reply of each kind")
    for kind, body in dict(replies(root / WATCHED / "condensed.jsonl")).items():
        short = json.loads(json.dumps(body), parse_float=lambda v: float(f"{float(v):.4g}"))
        print(f"{kind:12} {json.dumps(short)}")

    heading("The active-set form, which each operator has to allow")
    active_set = solve(program, root, "active-set")
    if not math.isclose(condensed, active_set, rel_tol=1e-6):
        raise DemoError(f"the forms end at {condensed} and {active_set} $/h")

    heading(f"The lines of {WATCHED}, from the active-set form's log alone")
    show_recovery(root / WATCHED)
    heading("The condensed form's log")
    show_no_matrix(root / WATCHED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the tieline program")
    parser.add_argument("--keep", metavar="DIR", type=Path, help="work in this new folder")
    arguments = parser.parse_args()
    program = shutil.which(arguments.program)
    if program is None:
        parser.error(f"there is no program {arguments.program}; `cargo build` makes it")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            if arguments.keep:
                arguments.keep.mkdir(parents=True)
            demonstrate(Path(program).resolve(), arguments.keep or Path(scratch))
    except (DemoError, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
