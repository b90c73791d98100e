"""Import one file as one transaction."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from stdb.errors import Fault, InputError
from stdb.naming import Catalogue
from stdb.readers import fluids, points
from stdb.readers.blends import new_blends
from stdb.readers.capillary import check_readings, read_cells, share_densities
from stdb.readers.composition import resolve_composition
from stdb.readers.sheet import Sheet, read_sheet
from stdb.records import PointKind
from stdb.warehouse import capillary, catalogue, results
from stdb.warehouse.blends import add_blends
from stdb.warehouse.points import TABLES, Added, add_points
from stdb.warehouse.snapshot import Snapshot, read_snapshot
from stdb.warehouse.store import Store, Transaction
from stdb.workflows import reducing
from stdb.workflows.published import published_sets


@dataclass(frozen=True)
class ImportResult:
    """What a file added to the warehouse."""

    file: str
    kind: str
    rows: int  # in the file
    added: int  # points, sets or other entries that were new
    import_id: int | None = None  # None where nothing was stored
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Options:
    source: str | None = None
    fluid: str | None = None
    keep_repeats: bool = False

    def given(self) -> dict[str, str | bool]:
        return {name: value for name, value in asdict(self).items() if value}


Write = Callable[[Transaction, int], int]
"""Stores checked rows under an import's key, and returns how many entries were new."""


def import_file(
    store: Store, path: Path, options: Options, *, dry_run: bool = False, command: str
) -> ImportResult:
    store.require_writable()
    sheet = read_sheet(path)
    with store.reading() as connection:
        snapshot = replace(read_snapshot(connection), cells=capillary.read_cells(connection))
    if options.fluid and "T_K" not in sheet.kind.columns:
        sheet.lacks(f"--fluid does not apply to a file of {sheet.kind.name}; leave it out")
    write = _PREPARE[sheet.kind.name](sheet, snapshot, options)
    sheet.raise_faults()
    kind, count = sheet.kind.name, len(sheet.rows)
    with store.writing("import", command) as run:
        if earlier := _earlier_import(run, sheet, options, snapshot.catalogue):
            run.discard()
            return ImportResult(sheet.name, kind, count, 0, notes=[earlier])
        import_id = catalogue.add_import(
            run, sheet.name, sheet.sha256, kind, options.given(), count
        )
        added = write(run, import_id)
        if dry_run or not added:
            run.discard()
    stored_as = None if run.discarded else import_id
    return ImportResult(sheet.name, kind, count, added, stored_as, sheet.notes)


def _earlier_import(
    run: Transaction, sheet: Sheet, options: Options, known: Catalogue
) -> str | None:
    if sheet.kind.name == "apparatus":
        return None  # an old calibration may be put back in force
    for import_id, name, given in catalogue.earlier_imports(run, sheet.sha256):
        before = given.get("fluid")
        if before and options.fluid and not known.is_same(before, options.fluid):
            problem = f"was imported before with --fluid {before}, as import {import_id}"
            raise InputError(sheet.name, [Fault(f"{problem}; one file cannot be of two fluids")])
        return f"this file is already stored, as import {import_id} ({name})"
    return None


def _points(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    kind: PointKind = "measurements" if sheet.kind.name == "measurements" else "bubble_pressures"
    resolve_composition(sheet, snapshot.catalogue, options.fluid)
    points.resolve_source(sheet, options.source)
    points.resolve_uncertainty(sheet, TABLES[kind].value, TABLES[kind].uncertainty)
    if kind == "measurements":
        points.check_densities(sheet)

    def write(run: Transaction, import_id: int) -> int:
        added = add_points(run, import_id, kind, sheet.rows, keep_repeats=options.keep_repeats)
        return _count(sheet, added)

    return write


def _count(sheet: Sheet, added: Added) -> int:
    if added.updated:
        sheet.notes.append(f"{added.updated} stored points took this file's uncertainty")
    _mention_repeats(sheet, added.repeated)
    return added.new + added.updated


def _mention_repeats(sheet: Sheet, count: int) -> None:
    if count:
        sheet.notes.append(
            f"{count} rows equal ones that their source already has, and were not stored again; "
            "--keep-repeats stores them as replicates"
        )


def _apparatus(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    points.resolve_source(sheet, options.source, needed=False)
    cells = read_cells(sheet, snapshot.cells)

    def write(run: Transaction, import_id: int) -> int:
        credited = sheet.rows.dropna(subset=["source", "doi"], how="all")
        sources = catalogue.source_ids(run, import_id, credited).to_dict()
        new = [c for c, row in cells if capillary.add_cell(run, import_id, c, sources.get(row))]
        sheet.notes += reducing.reduce_readings(run)
        return len(new)

    return write


def _with_densities(sheet: Sheet, snapshot: Snapshot, options: Options) -> None:
    resolve_composition(sheet, snapshot.catalogue, options.fluid)
    points.resolve_source(sheet, options.source)
    points.check_densities(sheet)
    if "system" not in sheet.rows:
        sheet.raise_faults()
    if "apparatus" in sheet.rows:
        share_densities(sheet)
    reducing.complete_densities(sheet, snapshot.catalogue)


def _readings(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    check_readings(sheet, snapshot.cells)
    _with_densities(sheet, snapshot, options)

    def write(run: Transaction, import_id: int) -> int:
        new = capillary.add_readings(run, import_id, sheet.rows, keep_repeats=options.keep_repeats)
        _mention_repeats(sheet, len(sheet.rows) - new)
        sheet.notes += reducing.reduce_readings(run)
        return new

    return write


def _capillary_constants(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    _with_densities(sheet, snapshot, options)

    def write(run: Transaction, import_id: int) -> int:
        details = reducing.reduce_constants(sheet)
        repeats = options.keep_repeats
        added = add_points(run, import_id, "measurements", sheet.rows, keep_repeats=repeats)
        capillary.add_reductions(run, added.keys, [details[row] for row in added.rows])
        return _count(sheet, added)

    return write


def _fluids(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    fluids.resolve_fluids(sheet, snapshot.catalogue)
    points.resolve_source(sheet, options.source, needed=fluids.has_constants(sheet))

    def write(run: Transaction, import_id: int) -> int:
        new, aliases = catalogue.add_fluids(run, import_id, sheet.rows)
        sets, passed_over = catalogue.add_constants(run, import_id, sheet.rows)
        if new:
            sheet.notes.append(f"new fluids: {', '.join(new)}")
        if passed_over:
            sheet.notes.append(
                f"fits keep using the earlier constants of {', '.join(passed_over)}; "
                "preferred = yes changes that"
            )
        return sets or len(new) or aliases

    return write


def _blends(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    resolve_composition(sheet, snapshot.catalogue)
    points.resolve_source(sheet, options.source)
    new = new_blends(sheet, snapshot.catalogue)

    def write(run: Transaction, import_id: int) -> int:
        sources, lines = catalogue.source_ids(run, import_id, sheet.rows), sheet.rows["line"]
        return add_blends(run, import_id, [(b, sources[row], lines[row]) for row, b in new.items()])

    return write


def _sources(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    points.resolve_source(sheet, options.source)
    return lambda run, import_id: catalogue.add_citations(run, import_id, sheet.rows)


def _parameters(sheet: Sheet, snapshot: Snapshot, options: Options) -> Write:
    points.resolve_source(sheet, options.source)
    fits, details = published_sets(sheet, snapshot)
    return lambda run, import_id: results.add_published(run, import_id, fits, details)


_PREPARE: dict[str, Callable[[Sheet, Snapshot, Options], Write]] = {
    "measurements": _points,
    "bubble_pressures": _points,
    "apparatus": _apparatus,
    "capillary_readings": _readings,
    "capillary_constants": _capillary_constants,
    "fluids": _fluids,
    "blends": _blends,
    "sources": _sources,
    "parameters": _parameters,
}
