import numpy as np
import pytest

from core.data.dataset import Dataset, Tag
from core.loops.finding import found_loops, kind_of_loop


def named(*names):
    times = np.arange(3.0)
    return Dataset("unit 7.csv", tuple(Tag(name, times, times) for name in names), "seconds", 3, 1.0)


@pytest.mark.parametrize(
    ("loop", "pv", "op", "sp", "mode"),
    [
        ("FIC101", "FIC101.PV", "FIC101.OP", "FIC101.SP", "FIC101.MODE"),
        ("FIC101", "FIC101.PV", "FIC101.MV", "FIC101.SV", None),
        ("21FC-7", "21FC-7/PID1/PV.CV", "21FC-7/PID1/OUT.CV", "21FC-7/PID1/SP.CV", "21FC-7/PID1/MODE.ACTUAL"),
        ("TC9", "TC9.DACA.PV", "TC9.PIDA.OP", "TC9.PIDA.SP", None),
        ("U1:LC2", "U1:LC2.MEAS", "U1:LC2.OUT", "U1:LC2.SPT", "U1:LC2.MA"),
        ("PC_4", "PC_4:MV", "PC_4:OUT", "PC_4:WSP", None),
        ("Oven", "Oven_PV", "Oven_CV", "Oven_SP", None),
        ("FIC101A", "FIC101APV", "FIC101ACO", "FIC101ASP", None),
        ("TIC5", "pv_TIC5", "op_tic5", None, None),
        ("FIC 3", "FIC 3", "FIC 3 Output", "FIC 3 Setpoint", None),
        ("LC1", "LC1 (PV)", "LC1 (OP)", None, None),
        ("top", "top.CV", "top.MV", None, None),
        ("FC_211", "FT_211", "FV_211", None, None),
        ("unit 7", "PV", "OP", "SP", None),
    ],
)
def test_vendors_spellings(loop, pv, op, sp, mode):
    found = found_loops(named("TI-5.PV", *filter(None, (op, mode, sp, pv)), "Exhaust CO"))
    assert {name.casefold(): tags.model_dump(include={"pv", "op", "sp", "mode"}) for name, tags in found.items()} == {
        loop.casefold(): {"pv": pv, "op": op, "sp": sp, "mode": mode}
    }


def test_the_kind_comes_from_the_letters_or_a_word():
    kinds = {"2111LIC31102B": "level", "PDIC-3": "pressure", "AC1": "analysis", "Drum level": "level", "X1": "other"}
    data = named(*(f"{name}.{ending}" for name in kinds for ending in ("PV", "OP")))
    assert {name: kind_of_loop(name, tags, data) for name, tags in found_loops(data).items()} == kinds
