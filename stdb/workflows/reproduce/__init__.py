"""Recompute the figures of the papers: one file a paper."""

import pandas as pd

from stdb.warehouse.snapshot import Snapshot
from stdb.warehouse.store import Store
from stdb.workflows.progress import tracked
from stdb.workflows.reproduce import kondou, sadeghi, wang
from stdb.workflows.reproduce.claims import Bench

_PAPERS = {"Kondou 2019": kondou.claims, "Wang 2023": wang.claims, "Sadeghi 2021": sadeghi.claims}


def reproduce(store: Store, snapshot: Snapshot) -> pd.DataFrame:
    bench = Bench(store, snapshot)
    claims = [(paper, claim) for paper, claims in _PAPERS.items() for claim in claims(bench)]
    return pd.DataFrame(
        {"paper": paper, **claim.judged()} for paper, claim in tracked(claims, "Reproducing")
    )
