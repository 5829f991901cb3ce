"""Published processes with several steady states, an integrator or an unstable optimum.

The constants were not checked against the originals. From the bioreactor's on, but for the boiler's and for gamma, they
agree with public programs of the same models. Prices, limits, noise and each plant's difference are chosen.
"""

from core import Project
from tests.support.published import BOTH, STUDIES, edited, state


def _project(changes, **keys):
    return edited(Project(controllers=BOTH, studies=STUDIES, **keys), **changes)


def _between(low, high, nominal):
    return {"min": low, "max": high, "nominal": nominal}


def fermenter(**changes):
    """Henson and Seborg's, with inhibition by substrate and by product. The plant's cells grow 8 % slower."""
    return _project(
        changes,
        time_unit="h",
        sample_time=1,
        parameters={"fastest": 0.48},
        equations={"growth": "fastest*(1 - product/50)*sugar/(1.2 + sugar + sugar^2/22)"},
        states={
            "cells": state("cells*(growth - dilution)", 6, 0.02, 0.02, min=0),
            "sugar": state("dilution*(feed - sugar) - 2.5*growth*cells", 5, 0.05, 0.05, min=0),
            "product": state("cells*(0.2 + 2.2*growth) - dilution*product", 19.14, 0.05, 0.05, min=0),
        },
        inputs={"dilution": _between(0.05, 0.3, 0.202), "feed": _between(10, 40, 20)},
        economics={"profit": "100*dilution*product"},
        plant={"parameters": {"fastest": 0.44}},
    )


def inhibited_culture(**changes):
    """Bequette's bioreactor, in which growth and washout are both stable. The plant's cells grow 10 % faster."""
    return _project(
        changes,
        time_unit="h",
        sample_time=0.5,
        parameters={"fastest": 0.53},
        equations={"growth": "fastest*sugar/(0.12 + sugar + 0.4545*sugar^2)"},
        states={
            "cells": state("cells*(growth - dilution)", 1.53, 0.003, 0.003, min=0),
            "sugar": state("dilution*(4 - sugar) - growth*cells/0.4", 0.17, 0.003, 0.003, min=0),
        },
        inputs={"dilution": _between(0.1, 0.5, 0.3)},
        economics={"profit": "100*dilution*(cells - 0.5*sugar - 0.4)"},
        plant={"parameters": {"fastest": 0.583}},
    )


def boiler(**changes):
    """Bell and Åström's. Its density integrates, and only shows in the drum's level. The plant fires 5 % less."""
    return _project(
        changes,
        time_unit="s",
        sample_time=10,
        parameters={"firing": 0.9},
        equations={
            "dryness": "(0.8*drum - 25.6)*(1/density - 0.001538)/(1.0394 - 0.0012304*drum)",
            "boiled": "45.59*fuel + drum*(0.854*steam - 0.147) - 2.514*water - 2.096",
        },
        states={
            "drum": state("firing*fuel - 0.15*water - 0.0018*steam*drum^(9/8)", 108, 0.2, 0.1, min=75, max=140),
            "power": state("drum^(9/8)*(0.073*steam - 0.016) - power/10", 66.65, 0.3, 0.2),
            "density": state("(141*water - drum*(1.1*steam - 0.19))/85", 428, 0.5, 0, measured=False),
        },
        outputs={
            "drum": {},
            "power": {},
            "level": {
                "equation": "(0.13073*density + 100*dryness + boiled/9 - 67.975)/20",
                "min": -0.1,
                "max": 0.1,
                "measurement_noise": 0.005,
            },
        },
        inputs={"fuel": _between(0, 1, 0.34), "steam": _between(0, 1, 0.69), "water": _between(0, 1, 0.433)},
        economics={"profit": "50*power - 5000*fuel*(1 + fuel) - 300*water", "per": "h"},
        plant={"parameters": {"firing": 0.855}},
    )


def jacketed_tank(**changes):
    """Bequette's, with three steady states. Its yield falls when hot, so the best one is the unstable middle one."""
    return _project(
        changes,
        time_unit="h",
        sample_time=0.1,
        parameters={"wall": 150, "speed": 9703 * 3600},
        equations={"reacted": "speed*exp(-11843/(1.987*T))*A"},
        states={
            "A": state("10 - A - reacted", 5.5, 0.02, 0.02),
            "T": state("298 - T + (5960*reacted + wall*(jacket - T))/500", 339, 0.2, 0.1),
        },
        inputs={"jacket": _between(250, 350, 298)},
        economics={"profit": "10*(10 - A) - 0.02*(T - 310)^2"},
        plant={"parameters": {"wall": 135, "speed": 0.8 * 9703 * 3600}},
    )


def dimensionless_tank(**changes):
    """Uppal, Ray and Poore's, with Da = 0.072, B = 8, beta = 0.3 and gamma = 20. The plant's Da is 0.06."""
    return _project(
        changes,
        sample_time=0.1,
        parameters={"Da": 0.072},
        equations={"reacted": "Da*(1 - conversion)*exp(heat/(1 + heat/20))"},
        states={
            "conversion": state("reacted - conversion", 0.447, 0.002, 0.002),
            "heat": state("8*reacted - heat + 0.3*(coolant - heat)", 2.75, 0.02, 0.01),
        },
        inputs={"coolant": _between(-5, 5, 0)},
        economics={"profit": "conversion - 0.035*heat^2"},
        plant={"parameters": {"Da": 0.06}},
    )


def hicks_tank(**changes):
    """Hicks and Ray's, whose cooling flow multiplies the temperature. The plant's catalyst is 15 % weaker."""
    return _project(
        changes,
        sample_time=0.5,
        parameters={"speed": 300},
        equations={"reacted": "speed*A*exp(-5/T)"},
        states={
            "A": state("(1 - A)/20 - reacted", 0.1367, 0.001, 0.001),
            "T": state("(0.3947 - T)/20 + reacted - 1.95e-4*water*(T - 0.3816)", 0.7293, 0.001, 0.001),
        },
        inputs={"water": _between(0, 1000, 390)},
        economics={"profit": "1 - A - 10*(T - 0.62)^2"},
        plant={"parameters": {"speed": 255}},
    )


def tank_with_level(**changes):
    """Pannocchia and Rawlings's, whose level integrates and sets the residence time. Its catalyst is 20 % weaker."""
    return _project(
        changes,
        time_unit="min",
        sample_time=0.25,
        parameters={"speed": 7.2e10},
        equations={"reacted": "speed*exp(-8750/T)*A", "turnover": "0.1/(pi*0.219^2*level)"},
        states={
            "A": state("turnover*(1 - A) - reacted", 0.878, 0.002, 0.002),
            "T": state(
                "turnover*(350 - T) + (5e4*reacted + 2*54.94*(coolant - T)/0.219)/239", 324.5, 0.1, 0.1, max=326
            ),
            "level": state("(0.1 - drain)/(pi*0.219^2)", 0.659, 0.002, 0.002, min=0.4, max=0.8),
        },
        inputs={"coolant": _between(280, 320, 300), "drain": _between(0, 0.2, 0.1)},
        economics={"profit": "100*(1 - A) - 10*level^2"},
        plant={"parameters": {"speed": 0.8 * 7.2e10}},
    )
