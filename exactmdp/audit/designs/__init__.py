"""The kinds of design that a claim can be about, chosen by its input `design`."""

from exactmdp.audit.claims import Inputs
from exactmdp.audit.designs.charts import Charts
from exactmdp.audit.designs.family import Family
from exactmdp.audit.designs.trials import DoubleSampling, TableTests, Trials, TwoStage
from exactmdp.errors import unknown
from exactmdp.model.design import policy_key

FAMILIES: dict[str, Family] = {
    "chart": Charts(),
    "trial": Trials(),
    "two-stage": TwoStage(),
    "double-sampling": DoubleSampling(),
    "two-by-two": TableTests(),
}
INPUTS = ("design", *dict.fromkeys(name for kind in FAMILIES.values() for name in kind.inputs))


def family(inputs: Inputs) -> Family:
    name = policy_key(inputs.get("design", "chart"))
    if name not in FAMILIES:
        raise unknown("design", inputs["design"], FAMILIES)
    return FAMILIES[name]
