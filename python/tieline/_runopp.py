"""A stand-in for `pandapower.runopp`."""

from __future__ import annotations

from collections.abc import MutableMapping
from typing import TYPE_CHECKING, Any

from ._errors import refusal
from ._input import Net, is_net
from ._progress import Progress
from ._solve import solve
from ._system import system_of

if TYPE_CHECKING:
    from ._solution import Solution

# pandapower hands these to its own solver, and they leave the problem as it is.
SOLVER_PREFIXES = ("PDIPM_", "SCPDIPM_", "OPF_VIOLATION", "OPF_ALG", "VERBOSE", "OUT_")
# These are options of `runpp`, which `runopp` takes and passes over.
POWER_FLOW_OPTIONS = ("trafo_model", "voltage_depend_loads")
FLOW_LIMITS = {0: "apparent", 2: "current"}
COPPER_ALPHA = 4e-3
"""By what share a line's resistance rises with each kelvin, unless the net says."""


def runopp(
    net: MutableMapping[str, Any],
    verbose: bool = False,
    calculate_voltage_angles: bool = True,
    check_connectivity: bool = True,
    suppress_warnings: bool = True,
    switch_rx_ratio: float = 2,
    delta: float = 1e-10,
    init: str = "flat",
    numba: bool = True,
    trafo3w_losses: str = "hv",
    consider_line_temperature: bool = False,
    *,
    progress: Progress = False,
    **options: Any,  # noqa: ANN401
) -> None:
    """Solves the problem of `pandapower.runopp`, and fills `net.res_*` and `net.res_cost`.

    It takes that function's arguments, and the options of `solve`. `check_connectivity`,
    `suppress_warnings`, `delta`, `init`, `numba` and the options of pandapower's solver play no
    part. It raises `pandapower.OPFNotConverged` unless the run converges.
    """
    from pandapower import OPFNotConverged
    from pandapower.results import init_results

    from ._pandapower.results import fill

    if not is_net(net):
        raise TypeError(f"`net` is a pandapower net, and not {type(net).__name__}")
    limit = options.pop("OPF_FLOW_LIM", 2)
    if limit not in FLOW_LIMITS:
        raise refusal(f"`OPF_FLOW_LIM` is {limit!r}", "give 2 for current, or 0 for apparent power")
    problem = dict(net)
    if not calculate_voltage_angles:
        drop_shifts(problem)
    if consider_line_temperature:
        warm_lines(problem)
    place_losses(problem, trafo3w_losses)
    check_switches(problem, switch_rx_ratio)
    # A run that fails leaves no older result behind.
    net["converged"] = net["OPF_converged"] = False
    net.pop("res_cost", None)
    init_results(net, "opf")

    system = system_of(problem)
    system.update("net", flow_limit=FLOW_LIMITS[limit])
    idle = SOLVER_PREFIXES + POWER_FLOW_OPTIONS
    own = {key: value for key, value in options.items() if not key.startswith(idle)}
    own.setdefault("method", "central")
    solution = solve(system, progress=progress or verbose, **own)
    if solution.status != "converged":
        raise OPFNotConverged(failure(solution))
    fill(net, problem, solution)
    if consider_line_temperature:
        net["res_line"]["r_ohm_per_km"] = problem["line"]["r_ohm_per_km"]
    net["OPF_converged"], net["res_cost"] = True, solution.objective


def drop_shifts(net: dict[str, Any]) -> None:
    net["trafo"] = net["trafo"].assign(shift_degree=0.0)
    net["trafo3w"] = net["trafo3w"].assign(shift_mv_degree=0.0, shift_lv_degree=0.0)
    net["ext_grid"] = net["ext_grid"].assign(va_degree=0.0)


def warm_lines(net: dict[str, Any]) -> None:
    lines = net["line"]
    if "temperature_degree_celsius" not in lines:
        raise refusal(
            "`consider_line_temperature` needs the lines' temperatures",
            "give them in the column `temperature_degree_celsius`",
        )
    rise = lines.get("alpha", COPPER_ALPHA) * (lines["temperature_degree_celsius"] - 20)
    net["line"] = lines.assign(r_ohm_per_km=lines["r_ohm_per_km"] * (1 + rise))


def place_losses(net: dict[str, Any], side: str) -> None:
    if len(net["trafo3w"]) == 0 or "loss_side" in net["trafo3w"]:
        return
    if side not in ("hv", "mv", "lv"):
        raise refusal(f"`trafo3w_losses` is {side!r}", "give `hv`, `mv` or `lv`")
    net["trafo3w"] = net["trafo3w"].assign(loss_side=side)


def check_switches(net: Net, ratio: float) -> None:
    if ratio != 2 and (net["switch"]["z_ohm"] > 0).any():
        raise refusal(
            f"`switch_rx_ratio` is {ratio!r}, and a switch's impedance has r/x = 2",
            "enter such a switch as an `impedance`",
        )


def failure(solution: Solution) -> str:
    """How the run ended, with the largest violations."""
    worst = solution.violations.head(5).itertuples()
    lines = [f"\n  {own.element}: {own.fault}, {own.amount:.4g} {own.unit}" for own in worst]
    return f"Optimal Power Flow did not converge! It ended {solution.status}." + "".join(lines)
