"""Find a source by the label or DOI that a user has typed."""

import difflib
from collections.abc import Sequence
from typing import Any

from stdb.common.errors import StdbError
from stdb.readers.formats.cells import normalize_doi
from stdb.warehouse.findings import source_dois
from stdb.warehouse.store import Store


def find_source(sources: Sequence[tuple[Any, ...]], text: str) -> str:
    """Return the name of the source with this label or DOI, from pairs of name and DOI."""
    for name, source_doi in sources:
        if text.strip().casefold() == name.casefold() or normalize_doi(text.strip()) == source_doi:
            return str(name)
    similar = difflib.get_close_matches(text, [name for name, _ in sources], 1)
    hint = f"Did you mean {similar[0]}? " if similar else ""
    raise StdbError(f"unknown source {text!r}. {hint}The view `sources` lists them")


def source_named(store: Store, text: str) -> str:
    """Return the name of the warehouse's source with this label or DOI."""
    return find_source(list(source_dois(store).items()), text)
