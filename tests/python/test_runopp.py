import copy

import pandapower as pp
import pandapower_elements
import pandas as pd
import pytest
from pandapower import networks
from pandapower_check import TIGHT
from pytest import approx

import tieline

ENDS = ("from", "to")
pytestmark = pytest.mark.filterwarnings("ignore::tieline.InputWarning")


def assert_same_results(net, **settings):
    ours, theirs = copy.deepcopy(net), copy.deepcopy(net)
    tieline.runopp(ours, **settings, **TIGHT)
    pp.runopp(theirs, numba=False, **settings, **TIGHT)
    assert ours.OPF_converged and ours.res_cost == approx(theirs.res_cost, rel=1e-5)
    assert set(ours) >= {key for key in theirs if key.startswith("res_")}
    for key, table in theirs.items():
        if key.startswith("res_") and key != "res_cost":
            pd.testing.assert_frame_equal(ours[key], table, rtol=1e-3, atol=2e-3, obj=key)
        elif isinstance(table, pd.DataFrame) and not key.startswith("_"):
            pd.testing.assert_frame_equal(ours[key], net[key], obj=key)


def elements(variant="elements"):
    """With a cost of reactive power, which leaves one optimum."""
    net = pandapower_elements.build(variant)
    net.poly_cost.loc[net.poly_cost.et.isin(["ext_grid", "gen", "sgen"]), "cq2_eur_per_mvar2"] = 1.0
    return net


@pytest.mark.parametrize("name", ["case9", "case14", "case30", "case33bw", "case39"])
def test_the_cases_of_pandapower(name):
    assert_same_results(getattr(networks, name)())


@pytest.mark.parametrize("variant", ["elements", "elements-taps", "elements-tables"])
def test_every_kind_of_element(variant):
    assert_same_results(elements(variant), init="pf")


def test_elements_out_of_service_and_a_dead_section():
    net = elements()
    lone = pp.create_buses(net, 2, 20, index=[40, 31])
    pp.create_line(net, *lone, 1, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_load(net, 40, 1, 1)
    pp.create_shunt(net, 31, 1)
    pp.create_sgen(net, 11, 1, in_service=False)
    pp.create_gen(net, 11, 1, in_service=False)
    pp.create_line(net, 10, 12, 1, "NA2XS2Y 1x95 RM/25 12/20 kV", in_service=False)
    cut_off = pp.create_line(net, 10, 12, 1, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_switches(net, [10, 12], [cut_off] * 2, "l", closed=False)
    pp.create_switch(net, 10, 1, "l", in_ka=0.4)
    pp.create_switch(net, 2, 0, "t", in_ka=0.4)
    net.ext_grid.va_degree = 10.0
    assert_same_results(net, init="pf")


@pytest.mark.parametrize(
    "settings",
    [
        {"calculate_voltage_angles": False},
        {"consider_line_temperature": True},
        {"trafo3w_losses": "lv"},
    ],
)
def test_options_that_change_the_problem(settings):
    net = elements()
    net.line["temperature_degree_celsius"] = 70.0
    net.trafo3w.shift_lv_degree = 0.5
    assert_same_results(net, init="pf", **settings)


def test_the_first_bus_with_an_external_grid_is_the_reference():
    net = networks.case9()
    net.ext_grid.bus = 1
    net.gen.loc[0, "bus"] = 0
    limits = {"min_p_mw": 0, "max_p_mw": 20, "min_q_mvar": 0, "max_q_mvar": 0}
    for bus in (3, 8):
        pp.create_ext_grid(net, bus, va_degree=bus, controllable=True, **limits)
    net.ext_grid = net.ext_grid.iloc[[1, 0, 2]].reset_index(drop=True)
    net.poly_cost.loc[net.poly_cost.et == "ext_grid", "element"] = 1
    assert_same_results(net)


def test_angles_lie_within_half_a_turn(feeder):
    feeder.trafo.shift_degree = 330.0
    tieline.runopp(feeder)
    assert list(feeder.res_bus.va_degree) == approx([0, 30, 30], abs=1)


def test_ratings_bound_the_current_or_the_apparent_power():
    net = networks.case30()
    rated_mva = net.line.max_i_ka * 3**0.5 * net.bus.vn_kv[net.line.from_bus].to_numpy()
    tieline.runopp(net, OPF_FLOW_LIM=0)
    ends = [abs(net.res_line[f"p_{end}_mw"] + 1j * net.res_line[f"q_{end}_mvar"]) for end in ENDS]
    assert max((mva / rated_mva).max() for mva in ends) == approx(1, abs=1e-5)
    assert net.res_line.loading_percent.max() > 101
    tieline.runopp(net)
    assert net.res_line.loading_percent.max() == approx(100, abs=1e-3)


def test_a_failure_raises_as_pandapower_does_and_leaves_no_older_result(feeder):
    tieline.runopp(feeder)
    assert feeder.res_sgen.p_mw[7] == approx(0.05, abs=1e-5)
    feeder.load.p_mw, feeder.line["max_loading_percent"] = 0.5, 100
    with pytest.raises(pp.OPFNotConverged, match="infeasible"):
        tieline.runopp(feeder)
    assert not feeder.OPF_converged and feeder.res_bus.vm_pu.isna().all()
    assert "res_cost" not in feeder


@pytest.mark.parametrize(
    "settings", [{"OPF_FLOW_LIM": 1}, {"trafo3w_losses": "star"}, {"switch_rx_ratio": 1}]
)
def test_another_problem_than_can_be_solved_is_refused(settings):
    with pytest.raises(tieline.InputError, match=next(iter(settings))):
        tieline.runopp(elements(), **settings)
