"""A million rows against pandas.read_csv with date parsing: python -m benchmarks.reading"""

import io

import numpy as np
import pandas as pd

from benchmarks.measuring import row, seconds
from hagcore.losses.reading.extract import read_losses

ROWS = 1_000_000


def with_repeats(frame: pd.DataFrame, rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Registers of a million rows whose IDs are text."""
    events = np.sort(rng.integers(0, ROWS // 2, ROWS))
    named = frame.assign(**{"Event ID": [f"OR-{each:07}" for each in range(ROWS)]})
    bookings = named.iloc[events].assign(Loss=frame["Loss"].to_numpy())
    later = bookings["Date"] + pd.to_timedelta(bookings.groupby(level=0).cumcount() * 90, "D")
    typed = bookings.assign(**{"Impact type": rng.choice(["Write-down", "Legal cost", "Fine"], ROWS)})
    return {
        "An ID on each row": named,
        "Parts of events": typed,
        "Valuations of events": bookings.assign(**{"Valuation date": later}),
    }


def main() -> None:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "Event ID": np.arange(ROWS),
            "Date": np.datetime64("2005-01-01") + rng.integers(0, 7305, ROWS).astype("timedelta64[D]"),
            "Business line": rng.choice(["Retail banking", "Trading", "Payments"], ROWS),
            "Event type": rng.choice(["External fraud", "Execution", "Systems"], ROWS),
            "Loss": (1000 * (1 + rng.pareto(1.5, ROWS))).round(2),
        }
    )
    plain = frame.to_csv(index=False)
    files = {
        "Date and loss": (frame[["Date", "Loss"]].to_csv(index=False), {}),
        "Five columns": (plain, {}),
        "Five columns and a total row": (f"{plain}Total,,,,{frame['Loss'].sum():.2f}\n", {}),
        "Semicolons, decimal commas, day-first dates": (
            frame.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
            {"sep": ";", "decimal": ",", "dayfirst": True},
        ),
    }
    registers = with_repeats(frame, rng)
    files |= {label: (each.to_csv(index=False), {}) for label, each in registers.items()}
    for label, (text, options) in files.items():
        content = text.encode()
        events = registers[label]["Event ID"].nunique() if label in registers else ROWS
        most = 4 if label in registers else 3
        assert read_losses(content, "losses.csv").rows == events
        theirs = seconds(
            lambda c=content, o=options: pd.read_csv(io.BytesIO(c), parse_dates=["Date"], low_memory=False, **o), 5
        )
        ours = seconds(lambda c=content: read_losses(c, "losses.csv"), 5)
        row(label, f"{ours:.2f} s, {ours / theirs:.1f} times", f"{most} or less", ours <= most * theirs)


if __name__ == "__main__":
    main()
