"""Each valuation by its definition, and values by enumeration. No code of the product is used."""

from functools import reduce

import numpy as np

# At least one of each type. The valuation contract fails for a type that is missing here.
SPECS = [
    {"type": "max"},
    {"type": "top_h", "h": 2},
    {"type": "ranked", "weights": [2, 0.63, 0.5, 0]},
    {"type": "sum"},
    {"type": "ces", "r": 1},
    {"type": "ces", "r": 1.001},
    {"type": "ces", "r": 2},
    {"type": "ces", "r": 50},
    {"type": "sqrt"},
    {"type": "power", "exponent": 0.03},
    {"type": "power", "exponent": 0.97},
    {"type": "log1p"},
    {"type": "saturation", "rate": 0.3},
    {"type": "mnl", "outside": 2.5},
    {"type": "concave", "points": [[2, 4], [3, 5], [10, 8], [1e6, 20]]},
    {"type": "success", "points": [[0.25, 0.4], [0.5, 0.6], [0.9, 0.7]]},
    {"type": "success"},
]
ONE_OF_EACH = list({spec["type"]: spec for spec in SPECS if spec.get("r", 2) == 2}.values())


def label(spec):
    name = "-".join(str(part) for part in spec.values() if not isinstance(part, list))
    return name + "-points" * (name == "success" and "points" in spec)


def tolerance(spec):
    return 1e-3 if spec["type"] == "concave" else 1e-6


def f(spec, x):
    """The valuation of each row of `x`."""
    total, descending = x.sum(axis=1), -np.sort(-x, axis=1)
    match spec["type"]:
        case "max":
            return descending[:, 0]
        case "top_h":
            return descending[:, : spec["h"]].sum(axis=1)
        case "ranked":
            depth = min(len(spec["weights"]), x.shape[1])
            return descending[:, :depth] @ spec["weights"][:depth]
        case "sum":
            return total
        case "ces":
            top = np.where(descending[:, :1] > 0, descending[:, :1], 1)
            return top[:, 0] * ((x / top) ** spec["r"]).sum(axis=1) ** (1 / spec["r"])
        case "sqrt":
            return np.sqrt(total)
        case "power":
            return total ** spec["exponent"]
        case "log1p":
            return np.log1p(total)
        case "saturation":
            return -np.expm1(-spec["rate"] * total)
        case "mnl":
            return total / (spec["outside"] + total)
        case "concave":
            return np.interp(total, *np.array([[0, 0], *spec["points"]]).T)
        case "success":
            if "points" in spec:
                x = np.interp(x, *np.array([[0, 0], *spec["points"]]).T)
            with np.errstate(divide="ignore"):
                return -np.expm1(np.log1p(-x).sum(axis=1))


def enumerated(spec, supports):
    """E f over independent (values, probabilities) pairs."""
    if not supports:
        return 0.0
    grids = np.meshgrid(*(values for values, _ in supports), indexing="ij")
    chances = reduce(np.multiply.outer, (np.asarray(masses) for _, masses in supports))
    return float(f(spec, np.stack([grid.ravel() for grid in grids], axis=1)) @ chances.ravel())


def random_support(rng, spec, wild=False, atoms=4):
    """A few atoms, with zeros and ties. `wild` spreads them from 1e-9 to 1e12."""
    count = rng.integers(1, atoms + 1)
    values = 10 ** rng.uniform(-9, 12, count) if wild else rng.exponential(3, count)
    values = np.where(rng.random(count) < 0.3, rng.integers(0, 3, count), values)
    if spec["type"] == "success":
        values = np.minimum(values / 8, 1)
    values = np.unique(values)
    masses = rng.random(values.size) ** (8 if wild else 2) + 1e-12
    return values, masses / masses.sum()


def discrete(support):
    return {"type": "discrete", "values": support[0].tolist(), "probabilities": support[1].tolist()}
