"""How often the goodness-of-fit test rejects at the 5 % level: `python -m scripts.check_goodness`.

It prints the tables of docs/goodness.md, in about seven minutes of one core.
"""

from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import mcstudy
from mcstudy.arrays import Floats

SIZES, LAMS = (10, 30, 100), (0, 1, 2)
Record = Callable[[Floats], Floats | mcstudy.Sample]
# How the values are recorded, and the number of samples in each cell.
RECORDS: dict[str, tuple[Record, int]] = {
    "rounded to 0.3σ": (lambda x: np.rint(x / 0.3), 1200),
    "exact": (np.asarray, 2000),
    "half left-censored": (lambda x: mcstudy.Sample(np.where(x < 0, -np.inf, x), x.clip(0)), 500),
}
LAWS = {
    "Gumbel": stats.gumbel_r(),
    "gamma, shape 2": stats.gamma(2),
    "exponential": stats.expon(),
    "Weibull, shape 0.5": stats.weibull_min(0.5),
    "uniform": stats.uniform(),
    "Student's t, 3 d.f.": stats.t(3),
}


def rejected(samples: Floats, record: Record = np.asarray) -> str:
    """Give the per cent rejected among samples that have a test, starred if over 1 % have none."""
    p_values = []
    for x in samples:
        try:
            p_values.append(mcstudy.fit(record(x)).goodness().p_value)
        except ValueError:
            continue
    text = f"{100 * np.mean(np.array(p_values) <= 0.05):.1f}"
    if len(p_values) < 0.99 * len(samples):
        text += "*"
    return text


def print_row(labels: list[object], batches: list[Floats], record: Record = np.asarray) -> None:
    cells = Parallel(-1)(delayed(rejected)(batch, record) for batch in batches)
    print(f"| {' | '.join(map(str, [*labels, *cells]))} |", flush=True)


def main() -> None:
    generator = np.random.default_rng(1)
    for name, (record, count) in RECORDS.items():
        for n in SIZES:
            laws = map(mcstudy.ExtendedLognormal, LAMS)
            print_row([name, n], [law.rvs((count, n), generator) for law in laws], record)
    print()
    for name, law in LAWS.items():
        print_row([name], [law.rvs((300, n), generator) for n in SIZES])


if __name__ == "__main__":
    main()
