"""Reproduces the results over several periods that PowerModels.jl and ExaModelsPower.jl publish.

needs: a build of tieline, a checkout of each package, and nothing outside Python's own library

The cases, the loads and the expected costs are read from the packages' tests. The script fails if
a cost is missed by more than those tests allow. Each case is one region, and is solved centrally
and by ALADIN with the fallback off.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
METHODS = ("central", "aladin-cor")
PMAX, PMIN, RAMP_30, GEN_COLUMNS = 8, 9, 18, 21
POWER_MODELS_TOLERANCE = 1.0
EXA_TOLERANCE = 1e-6
"""As a share of the cost: a hundred times the solver's tolerance, as in that package's tests."""
EXA_RAMP = 0.1
"""The share of its range by which a unit may move in an hour."""


@dataclass
class Published:
    name: str
    case: str
    cost: float
    tolerance: float
    series: dict[str, list[float]] = field(default_factory=dict)
    """Hourly columns. Without any, the system has no horizon."""


def find(pattern: str, path: Path) -> str:
    """The first group of the pattern's first match in a file."""
    found = re.search(pattern, path.read_text(), re.DOTALL)
    if found is None:
        sys.exit(f"{path}: nothing matches {pattern}")
    return found[1]


def power_models(root: Path) -> Iterator[Published]:
    case = (root / "test/data/matpower/case5_strg.m").read_text()
    objective = r'.*?result\["objective"\], ([\d.]+)'
    single = find(
        rf'case5_strg\.m", PowerModels\.ACPPowerModel{objective}', root / "test/opf-var.jl"
    )
    yield Published("case5_strg", case, float(single), POWER_MODELS_TOLERANCE)
    four = find(rf'case5_strg\.m", replicates=4\){objective}', root / "test/multinetwork.jl")
    series = {"load": [1.0] * 4}
    yield Published("case5_strg, 4 periods", case, float(four), POWER_MODELS_TOLERANCE, series)
    # That cost is of a mixed-integer solver's schedule, in which unit 2 rests in period 3.
    series = {"storage:2:status": [1.0, 1.0, 0.0, 1.0]}
    name = "case5_strg, 4 periods, unit 2 at rest as published"
    yield Published(name, case, float(four), POWER_MODELS_TOLERANCE, series)


def with_ramps(case: str) -> str:
    def rows(table: re.Match[str]) -> str:
        units = [row.split() for row in re.sub(r"%.*", "", table[1]).split(";") if row.strip()]
        for unit in units:
            unit += ["0"] * (GEN_COLUMNS - len(unit))
            unit[RAMP_30] = repr(EXA_RAMP * (float(unit[PMAX]) - float(unit[PMIN])) / 2)
        return "mpc.gen = [\n" + "".join(" ".join(unit) + ";\n" for unit in units) + "]"

    return re.sub(r"mpc\.gen = \[([^\]]*)\]", rows, case)


def exa_models_power(root: Path) -> Iterator[Published]:
    tests = root / "test/runtests.jl"
    curve = {"load": [float(each) for each in find(r"#Curve = \[(.*?)\]", tests).split(",")]}
    for size, stem in (("case3", "case3_lmbd"), ("case5", "case5_pjm")):
        by_bus = {
            f"bus:{bus}:{kind.lower()}": [float(each) for each in line.split()]
            for kind in ("Pd", "Qd")
            for bus, line in enumerate(
                (root / f"data/{size}_5split.{kind}").read_text().strip().splitlines(), 1
            )
        }
        for variant, suffix in (("", ""), ("_mod", "_stor")):
            case = with_ramps((root / f"data/pglib_opf_{stem}{variant}.m").read_text())
            for loads, series in (("curve", curve), ("pregen", by_bus)):
                name = f"{size}_{loads}{suffix}"
                cost = float(find(rf"true_sol_{name} = ([\d.]+)", tests))
                yield Published(name, case, cost, EXA_TOLERANCE * cost, series)


def write_system(result: Published, folder: Path) -> Path:
    (folder / "case.m").write_text(result.case)
    system = 'base_mva = 100.0\n[[region]]\nname = "all"\ncase = "case.m"\n'
    if result.series:
        rows = list(enumerate(zip(*result.series.values(), strict=True), 1))
        lines = [["time", *result.series], *([str(at), *map(repr, row)] for at, row in rows)]
        (folder / "series.csv").write_text("".join(",".join(line) + "\n" for line in lines))
        system += 'series = "series.csv"\nstorage_end = "free"\n'
        system += f"[horizon]\nperiods = {len(rows)}\nminutes = 60\n"
    (folder / "system.toml").write_text(system)
    return folder / "system.toml"


def cost_of(tieline: str, system: Path, method: str) -> float:
    """The cost of all periods, or NaN if the run does not converge."""
    command = [tieline, "solve", str(system), "--json", "--no-fallback", "--method", method]
    run = subprocess.run(command, check=False, capture_output=True, text=True)
    if run.returncode:
        print(run.stderr, file=sys.stderr)
        return float("nan")
    summary = json.loads(run.stdout)
    return float(summary.get("total_cost", summary["objective"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("power_models", type=Path, help="a checkout of PowerModels.jl")
    parser.add_argument("exa_models_power", type=Path, help="a checkout of ExaModelsPower.jl")
    parser.add_argument("--tieline", default=str(HERE.parent / "target/release/tieline"))
    options = parser.parse_args()
    print(f"| result | published | allowed | {' | '.join(METHODS)} |")
    print("| --- " * (3 + len(METHODS)) + "|")
    missed = []
    for result in (
        *power_models(options.power_models),
        *exa_models_power(options.exa_models_power),
    ):
        with tempfile.TemporaryDirectory() as folder:
            system = write_system(result, Path(folder))
            costs = [cost_of(options.tieline, system, method) for method in METHODS]
        found = " | ".join(f"{cost:.4f}" for cost in costs)
        print(f"| {result.name} | {result.cost} | {result.tolerance:.2g} | {found} |", flush=True)
        if not all(abs(cost - result.cost) <= result.tolerance for cost in costs):
            missed.append(result.name)
    if missed:
        sys.exit(f"missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
