"""One set of events, written out as the registers of different banks hold it."""

import numpy as np
import pandas as pd

from tests.losses.builders import read

EVENTS = 120


def events(seed=0, count=EVENTS):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.integers(0, 3653, count))
    table = {
        "Event ID": [f"EV-{number}" for number in range(1, count + 1)],
        "Occurrence date": pd.Timestamp("2015-01-01") + pd.to_timedelta(days, "D"),
        "Event type": rng.choice(["Fraud", "Execution", "Systems"], count),
        "Gross loss": (20_000 * (1 + rng.pareto(1.5, count))).round(2),
    }
    return pd.DataFrame(table)


def repeated(table, seed=0):
    """Each event on one to four rows. `step` counts an event's rows, and `steps` is their number."""
    steps = np.random.default_rng(seed).integers(1, 5, len(table))
    rows = table.loc[table.index.repeat(steps)]
    return rows.assign(step=rows.groupby(level=0).cumcount(), steps=np.repeat(steps, steps))


def later(rows, days=90):
    return rows["Occurrence date"] + pd.to_timedelta(days * (1 + rows.step), "D")


def shares(rows, seed=0):
    weights = pd.Series(np.random.default_rng(seed).exponential(size=len(rows)), rows.index)
    return weights / weights.groupby(level=0).transform("sum")


def in_parts(table, seed=0):
    rows = repeated(table, seed)
    return rows.assign(**{"Gross loss": rows["Gross loss"] * shares(rows, seed)})


def revalued(table, seed=0):
    """The last row of an event has its loss, and each earlier one is off by up to a fifth."""
    rows = repeated(table, seed)
    off = np.where(rows.step == rows.steps - 1, 1, np.random.default_rng(seed).uniform(0.85, 1.2, len(rows)))
    return rows.assign(**{"Gross loss": rows["Gross loss"] * off})


def read_table(table, **options):
    return read(table.drop(columns=["step", "steps"], errors="ignore").to_csv(index=False), **options)


def assert_are(losses, table, column="Gross loss"):
    """The same events, each with its loss and its year, and a reconciliation that ends at them."""
    found = sorted(zip(losses.amounts.round(4), losses.years, strict=True))
    wanted = sorted(zip(table[column].round(4), table["Occurrence date"].dt.year, strict=True))
    np.testing.assert_allclose(found, wanted, rtol=1e-7)
    assert (losses.first_year, losses.last_year) == (2015, 2024)
    record = losses.reconciliation
    assert record.rows + sum(each.rows for each in record.adjustments) == len(table)
    np.testing.assert_allclose(record.total + sum(each.amount for each in record.adjustments), table[column].sum())
