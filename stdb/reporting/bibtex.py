"""Sources as BibTeX. Unknown fields are left out, since a DOI is enough to find a paper."""

import re
import unicodedata

import pandas as pd

from stdb.reporting import latex

_PAGE_RANGE_DASH = re.compile(r"(?<=\d) ?[-\N{EN DASH}] ?(?=\d)")


def _with_special_characters_escaped(text: str) -> str:
    return "".join(latex.SPECIAL.get(character, character) for character in text)


def bibtex(sources: pd.DataFrame, *, for_pdflatex: bool = False) -> str:
    """Return the BibTeX entries for rows of the view `sources`.

    With `for_pdflatex`, they are in ASCII, and a note repeats the DOI, which plain styles omit.
    """
    escaped = latex.escape if for_pdflatex else _with_special_characters_escaped
    entries, keys = [], set()
    for row in sources.astype(object).where(sources.notna(), None).to_dict("records"):
        decomposed = unicodedata.normalize("NFKD", row["source"])
        key = re.sub(r"[^A-Za-z0-9./-]", "", decomposed) or "source"
        while key.lower() in keys:
            key += "x"
        keys.add(key.lower())
        fields = {
            "author": row["authors"]
            and " and ".join(escaped(author.strip()) for author in row["authors"].split(";")),
            "title": row["title"] and "{" + escaped(row["title"]) + "}",
            **{
                field: row[field] and escaped(str(row[field]))
                for field in ("journal", "year", "volume")
            },
            "pages": row["pages"] and _PAGE_RANGE_DASH.sub("--", escaped(row["pages"])),
            "doi": row["doi"]
            and re.sub(r"[{}\\]", lambda match: f"%{ord(match[0]):X}", row["doi"]),
            "note": None if row["title"] or row["doi"] else escaped(row["source"]),
        }
        if for_pdflatex and row["doi"]:
            fields["note"] = escaped(f"doi:{row['doi']}")
        body = "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items() if text)
        entries.append(f"@{'article' if row['journal'] else 'misc'}{{{key},\n{body}}}\n")
    return "\n".join(entries)
