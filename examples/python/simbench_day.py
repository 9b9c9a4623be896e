"""A summer day of a SimBench grid, with a region for each grid between transformers.

Renewables can be curtailed, and the batteries are dispatched against a price that changes over the
day. pandapower's power flow then checks one period. Needs simbench and matplotlib.

SimBench's data are by the University of Kassel, TU Dortmund, RWTH Aachen and Fraunhofer IEE, under
the Open Database License 1.0. The prices are made up.
"""

import argparse
import time
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandapower as pp
import pandas as pd
import simbench

import tieline

Net = Any
DAY, PERIODS, MINUTES = "2016-06-21", 96, 15
REACTIVE_SHARE = 0.33


def make_dispatchable(net: Net) -> None:
    """SimBench's grids have limits, but no costs and nothing to control."""
    for table in (net.sgen, net.storage):
        size = table.p_mw.abs()
        table["controllable"] = True
        table["min_p_mw"], table["max_p_mw"] = (0.0 if table is net.sgen else -size), size
        table["min_q_mvar"], table["max_q_mvar"] = -REACTIVE_SHARE * size, REACTIVE_SHARE * size
    net.storage["soc_percent"] = 50.0
    net.storage.drop(columns="self-discharge_percent_per_day", errors="ignore", inplace=True)
    net.trafo["tap_changer_type"] = "Ratio"
    pp.create_poly_cost(net, net.ext_grid.index[0], "ext_grid", cp1_eur_per_mw=60)


def day_of(net: Net) -> pd.DataFrame:
    """The grid's own profiles, with a column for each element and figure."""
    year = pd.date_range("2016-01-01", "2017-01-01", freq="15min", tz="Europe/Berlin")
    first = year.get_loc(pd.Timestamp(DAY, tz=year.tz))
    net.profiles = {key: own.iloc[first : first + PERIODS] for key, own in net.profiles.items()}
    profiles = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    series = pd.concat(
        axis=1,
        objs=[
            profiles["load", "p_mw"].rename(columns="load:{}:p".format),
            profiles["load", "q_mvar"].rename(columns="load:{}:q".format),
            profiles["sgen", "p_mw"].clip(lower=0).rename(columns="sgen:{}:pmax".format),
        ],
    ).set_axis(year[first : first + PERIODS])
    hours = np.arange(PERIODS) * MINUTES / 60
    price = -30 * np.cos(2 * np.pi * (hours - 13.5) / 12) * np.sin(np.pi * hours / 24)
    return series.assign(**{f"ext_grid:{net.ext_grid.index[0]}:price": price})


def voltage_error(net: Net, series: pd.DataFrame, solution: tieline.Solution, period: int) -> float:
    """How far the voltages of one period are from `runpp`'s at its set points, in p.u."""
    for column, field in (("p_mw", "p"), ("q_mvar", "q")):
        names = [f"load:{index}:{field}" for index in net.load.index]
        net.load[column] = series.iloc[period - 1][names].to_numpy()
    units = solution.generators.query("period == @period and table == 'sgen'").set_index("id")
    net.sgen["p_mw"], net.sgen["q_mvar"] = units.pg_mw, units.qg_mvar
    stores = solution.storage.query("period == @period").set_index("id")
    net.storage["p_mw"], net.storage["q_mvar"] = -stores.p_mw, -stores.q_mvar
    pp.runpp(net, calculate_voltage_angles=True, numba=False)
    voltages = solution.buses.query("period == @period").set_index("id").vm
    return float((voltages.reindex(net.bus.index) - net.res_bus.vm_pu).abs().max(skipna=False))


def plot(series: pd.DataFrame, solution: tieline.Solution, file: str) -> None:
    _, (power, voltage) = plt.subplots(2, sharex=True, figsize=(10, 6), layout="constrained")
    units = solution.generators.pivot_table("pg_mw", "period", "table", aggfunc="sum")
    hours = (units.index.to_numpy() - 1) * MINUTES / 60
    power.plot(hours, series.filter(regex="^load:.*:p$").sum(axis=1), label="load")
    power.plot(hours, series.filter(like=":pmax").sum(axis=1), ":", label="renewables available")
    power.plot(hours, units.sgen, label="renewables")
    power.plot(hours, solution.storage.groupby("period").p_mw.sum(), label="batteries")
    power.plot(hours, units.ext_grid, label="upstream grid")
    power.set(ylabel="MW", title=f"{DAY}: {len(solution.regions)} regions")
    power.legend(loc="upper left", bbox_to_anchor=(1, 1))
    voltages = solution.buses.groupby("period").vm
    voltage.fill_between(hours, voltages.min(), voltages.max(), alpha=0.4)
    voltage.set(xlabel="hour", ylabel="range of the voltages, p.u.", xticks=range(0, 25, 3))
    plt.savefig(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", default="1-MVLV-rural-all-2-sw", help="a SimBench code")
    parser.add_argument("--plot", default="simbench_day.png", help="the file to write")
    options = parser.parse_args()
    net = simbench.get_simbench_net(options.code)
    series = day_of(net)
    make_dispatchable(net)

    start = time.perf_counter()
    system = tieline.split(net, by="voltage", series=series)
    system.set_horizon(periods=PERIODS, minutes=MINUTES)
    solution = tieline.solve(system, progress=True)
    seconds = time.perf_counter() - start

    print(f"{len(net.bus)} buses, {len(system.regions)} regions, {len(net.storage)} batteries")
    print(f"{solution.status} in {solution.iterations} iterations and {seconds:.1f} s")
    if solution.status != "converged":
        raise SystemExit(solution.violations.to_string())
    print(f"cost: {solution.summary['total_cost']:.2f} $")
    noon = PERIODS // 2 + 1
    print(f"against runpp at noon: {voltage_error(net, series, solution, noon):.1e} p.u.")
    plot(series, solution, options.plot)


if __name__ == "__main__":
    main()
