"""Find what a model should be cited with."""

import re
from collections.abc import Iterable

import pandas as pd

from stdb.models import find_model

_CITATION = re.compile(r"\s*(?P<authors>.+?) (?P<year>\d{4})\b(?:.*doi:(?P<doi>\S+))?")


def method_citations(models: Iterable[str], sources: pd.DataFrame) -> pd.DataFrame:
    """Return the papers that these models cite and `sources` lacks, as further rows for it."""
    rows = {}
    for model in sorted(models):
        for match in filter(None, map(_CITATION.match, find_model(model).citation.split(";"))):
            label = f"{match['authors']} {match['year']}"
            authors = match["authors"].replace(" and ", "; ").replace(" et al.", "; others")
            if match["doi"] and match["doi"].lower() not in set(sources["doi"]):
                rows[label] = {**match.groupdict(), "source": label, "authors": authors}
    return pd.DataFrame(rows.values(), columns=sources.columns, dtype=object)
