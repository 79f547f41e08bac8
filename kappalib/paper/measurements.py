"""What ``benchmarks/rivals.py`` measured with packages that the book does not install."""

import pandas as pd

from kappalib.paper.prostate import DATA


def measured(name: str) -> pd.DataFrame:
    """Read one table of measurements."""
    return pd.read_csv(DATA / f"measured_{name}.csv", dtype={"hits": str})
