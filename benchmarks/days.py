"""Writes seeded days like an operator's: much wind and sun, batteries, and a price at noon that is
positive, zero or negative. Each is a folder with a system file.

needs: a release build of tieline
"""

import argparse
import math
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

HERE = Path(__file__).resolve().parent
BASE_MVA, PERIODS = 100.0, 24
NOON_PRICES = {"pos": 25.0, "zero": 0.0, "neg": -60.0}
"""In $/MWh."""
REACTIVE_SHARE = 0.33


def daylight(hour: int) -> float:
    return max(0.0, math.cos(math.pi * (hour - 12.5) / 15)) ** 2


def demand(hour: int) -> float:
    peaks = sum(math.exp(-(((hour - peak) / 3.5) ** 2)) for peak in (9, 19))
    return 0.55 + 0.4 * peaks


@dataclass
class Day:
    """A MATPOWER case in the making, and the columns of its series."""

    rng: Random
    tables: dict[str, list[list[float]]] = field(default_factory=dict)
    series: dict[str, list[float]] = field(default_factory=dict)

    def add(self, table: str, *row: float) -> int:
        """Returns the row's number."""
        self.tables.setdefault(table, []).append(list(row))
        return len(self.tables[table])

    def bus(self, kv: float, load_mw: float = 0.0, band: tuple[float, float] = (0.9, 1.1)) -> int:
        number = len(self.tables.get("bus", [])) + 1
        kind, load = 3 if number == 1 else 1, (load_mw, REACTIVE_SHARE * load_mw)
        return self.add("bus", number, kind, *load, 0, 0, 1, 1, 0, kv, 1, *reversed(band))

    def branch(self, ends: tuple[int, int], mva: float, drop: float, angle: float) -> None:
        """One whose impedance drops so much voltage at its rating."""
        size = drop * BASE_MVA / mva
        impedance = (size * math.cos(angle), size * math.sin(angle))
        self.add("branch", *ends, *impedance, 0, mva, 0, 0, 0, 0, 1, -360, 360)

    def unit(self, bus: int, mw: tuple[float, float], mvar: float, price: float) -> int:
        self.add("gencost", 2, 0, 0, 2, price, 0)
        return self.add("gen", bus, 0, 0, mvar, -mvar, 1, BASE_MVA, 1, *reversed(mw))

    def renewable(self, bus: int, mw: float, price: float = 0.0, windy: float = 0.3) -> None:
        row = self.unit(bus, (0, mw), REACTIVE_SHARE * mw, price)
        level, phase = self.rng.uniform(0.4, 0.8), self.rng.uniform(0, 2)
        wind = [level + 0.2 * math.sin(phase + hour / 4) for hour in range(PERIODS)]
        sun = [daylight(hour) * self.rng.uniform(0.8, 1) for hour in range(PERIODS)]
        shares = wind if self.rng.random() < windy else sun
        self.series[f"gen:{row}:pmax"] = [mw * share for share in shares]

    def battery(self, bus: int, mw: float) -> None:
        mwh, efficiency = mw * self.rng.uniform(1, 4), self.rng.uniform(0.92, 0.97)
        ratings = (mwh / 2, mwh, mw, mw, efficiency, efficiency, 1.1 * mw)
        mvar = REACTIVE_SHARE * mw
        self.add("storage", bus, 0, 0, *ratings, -mvar, mvar, 0, 0, 0, 0, 1)

    def external_grid(self, kv: float, noon_price: float) -> int:
        bus = self.bus(kv, band=(1.02, 1.02))
        row = self.unit(bus, (-math.inf, math.inf), math.inf, 0)
        usual = [90 * demand(hour) * self.rng.uniform(0.6, 1) - 15 for hour in range(PERIODS)]
        shares = [min(1.0, 1.4 * daylight(hour) ** 2) for hour in range(PERIODS)]
        self.series[f"gen:{row}:price"] = [
            round((1 - share) * price + share * noon_price * self.rng.uniform(0.6, 1.4))
            for price, share in zip(usual, shares, strict=True)
        ]
        return bus

    def feeders(self, above: int, kv: float, buses: int, load_mw: float) -> list[int]:
        """A radial grid under two transformers, or one at low voltage. Returns its buses."""
        rng, is_low = self.rng, kv < 1
        loads = [load_mw * rng.uniform(0.2, 1.8) / buses for _ in range(buses)]
        numbers = [self.bus(kv, load, (0.9, 1.1) if is_low else (0.95, 1.055)) for load in loads]
        parents = [at - 1 if rng.random() < 0.8 else rng.randrange(at) for at in range(1, buses)]
        for at, parent in reversed(list(enumerate(parents, 1))):
            loads[parent] += loads[at]
            mva = 3 * max(loads[at], 0.15 * load_mw)
            ends = (numbers[parent], numbers[at])
            self.branch(ends, mva, rng.uniform(0.04, 0.2) / buses**0.8, 0.4 if is_low else 0.7)
        for _ in range(1 if is_low else 2):
            self.branch((above, numbers[0]), (3 if is_low else 1.5) * load_mw, 0.06, 1.5)
        size = rng.uniform(3, 10) * load_mw / buses
        for bus in numbers:
            if rng.random() < 0.6:
                self.renewable(bus, size * rng.uniform(0.1, 1.9), windy=0 if is_low else 0.3)
            if rng.random() < 0.2:
                self.battery(bus, size * rng.uniform(0.1, 0.8))
        return numbers

    def mesh(self, buses: int) -> list[tuple[int, int, float]]:
        """Joins each of so many places to one or two near ones. Each edge has its length."""
        places = [complex(self.rng.random(), self.rng.random()) for _ in range(buses)]
        edges = []
        for at, place in enumerate(places):
            near = sorted((abs(place - other), to) for to, other in enumerate(places[:at]))
            count = 2 if self.rng.random() < 0.6 else 1
            edges += [(to, at, length) for length, to in near[:count]]
        return edges


def distribution(day: Day, noon_price: float) -> list[str]:
    """A medium-voltage grid, with up to three low-voltage grids."""
    buses = day.feeders(day.external_grid(110, noon_price), 20, day.rng.randint(60, 130), 12)
    for bus in day.rng.sample(buses, day.rng.randint(0, 3)):
        day.feeders(bus, 0.4, day.rng.randint(15, 100), 0.15)
    return ["--by", "voltage"]


def subtransmission(day: Day, noon_price: float) -> list[str]:
    """A meshed 110 kV grid whose lines end in switches, at times with a medium-voltage grid."""
    rng, above = day.rng, day.external_grid(380, noon_price)
    count, size = rng.randint(30, 80), rng.uniform(10, 40)
    buses = [day.bus(110, rng.uniform(1, 6)) for _ in range(count)]
    for *ends, length in day.mesh(count):
        near, far = day.bus(110), day.bus(110)
        for end, bay in zip(ends, (near, far), strict=True):
            day.add("switch", buses[end], bay, 0, 0, 1, math.inf, 1)
        day.branch((near, far), 130, 0.002 + 0.12 * length, 1.2)
    for bus in buses[:3]:
        day.branch((above, bus), 300, 0.12, 1.55)
    for bus in buses:
        if rng.random() < 0.8:
            day.renewable(bus, size * rng.uniform(0.1, 1.9), windy=0.6)
        if rng.random() < 0.2:
            day.battery(bus, size * rng.uniform(0.1, 0.6))
    if rng.random() < 0.5:
        day.feeders(rng.choice(buses), 20, rng.randint(60, 110), 12)
    return ["--by", "voltage"]


def transmission(day: Day, noon_price: float) -> list[str]:
    """A meshed grid in three or four parts. Its renewables offer a quarter of the price at noon."""
    rng = day.rng
    count = rng.randint(40, 120)
    buses = [day.bus(220, rng.uniform(10, 60), (0.94, 1.06)) for _ in range(count)]
    for near, far, length in day.mesh(count):
        day.branch((buses[near], buses[far]), rng.choice((250, 500)), 0.02 + 0.5 * length, 1.35)
    for bus in buses:
        if bus % 4 == 1:
            day.unit(bus, (0, rng.uniform(150, 300)), 150, rng.uniform(15, 70))
        if rng.random() < 0.3:
            day.renewable(bus, rng.uniform(30, 400), noon_price / 4)
        if rng.random() < 0.12:
            day.battery(bus, rng.uniform(5, 100))
    return ["--parts", str(rng.randint(3, 4))]


KINDS = (distribution, subtransmission, transmission)


def write_day(tieline: str, seed: int, out: Path) -> Path:
    """Nine seeds in a row give each kind of grid at each price. Returns the system file."""
    kind, (noon, price) = KINDS[seed // 3 % 3], list(NOON_PRICES.items())[seed % 3]
    day = Day(Random(seed), series={"load": [demand(hour) for hour in range(PERIODS)]})
    cut, folder = kind(day, price), out / f"{seed}-{kind.__name__}-{noon}"
    case = ["function mpc = day", "mpc.version = '2';", f"mpc.baseMVA = {BASE_MVA};"]
    for name, rows in day.tables.items():
        case += [f"mpc.{name} = [", *(" ".join(map(str, row)) + ";" for row in rows), "];"]
    rows_of_series = zip(range(1, PERIODS + 1), *day.series.values(), strict=True)
    series = [",".join(map(str, row)) for row in (("time", *day.series), *rows_of_series)]
    system = ["[horizon]", f"periods = {PERIODS}", "minutes = 60", "[[region]]", 'name = "day"']
    system += ['case = "day.m"', 'series = "day.csv"']
    with tempfile.TemporaryDirectory() as scratch:
        for name, lines in (("day.m", case), ("day.csv", series), ("day.toml", system)):
            Path(scratch, name).write_text("\n".join(lines) + "\n")
        command = [tieline, "split", str(Path(scratch, "day.toml")), *cut, "--out", str(folder)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder / "system.toml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write them into")
    parser.add_argument("--days", type=int, default=9)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--tieline", default=str(HERE.parent / "target/release/tieline"))
    options = parser.parse_args()
    for seed in range(options.first, options.first + options.days):
        print(write_day(options.tieline, seed, options.out))


if __name__ == "__main__":
    main()
