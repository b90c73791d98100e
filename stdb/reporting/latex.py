"""Text for LaTeX. What users have written stays text, and compiles with pdflatex."""

import re
import unicodedata
from typing import NamedTuple

from stdb.common.text import printable

SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
SPECIAL |= {"{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
SPECIAL |= {character: "\\" + character for character in "&%$#_"}
# After the end of a table row, [ and * would be read as options.
_SYMBOLS = {"[": "{[}", "*": "{*}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_SYMBOLS |= {'"': r"\textquotedbl{}", "`": r"\textasciigrave{}", "\n": " ", "\xa0": "~"}
_SYMBOLS |= {"–": "--{}", "—": "---{}", "‘": "`{}", "’": "'{}", "“": "``{}", "”": "''{}"}
_SYMBOLS |= {"°": r"\textdegree{}", "µ": r"\textmu{}", "…": r"\dots{}", "ß": r"{\ss}", "ı": r"{\i}"}  # noqa: RUF001
_LETTERS = {"ø": "o", "ł": "l", "æ": "ae", "œ": "oe", "đ": "dj", "ð": "dh", "þ": "th"}
_SYMBOLS |= {letter: f"{{\\{name}}}" for letter, name in _LETTERS.items()}
_SYMBOLS |= {letter.upper(): f"{{\\{name.upper()}}}" for letter, name in _LETTERS.items()}
_MATH = {"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\le", "≥": r"\ge"}
_MATH |= {"≈": r"\approx", "→": r"\rightarrow", "′": "'", "″": "''", "λ": r"\lambda"}
_MATH |= {c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"}
_MATH |= {c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"}
_MATH |= {c: f"^{{{digit}}}" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")} | {"⁻": "^{-}"}
_MATH |= {c: f"_{{{digit}}}" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_REPLACEMENTS = SPECIAL | _SYMBOLS | {c: f"${command}$" for c, command in _MATH.items()}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
_ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0323\u0327\u0328", '"rHvdck', strict=True))
_PLAIN = {r"\sigma": "σ", r"\rho": "ρ", r"\Delta ": "Δ", r"\sum": "Σ", r"\mathrm": "", "''": "″"}
_PLAIN |= {"'": "′", " - ": " − ", "^2": "²", "^3": "³"}


def escape(text: str) -> str:
    r"""Return text as LaTeX in ASCII. A character that pdflatex lacks is given by its code.

    >>> print(escape(r"Němec: 5 % of σ, \input 水"))
    N{\v{e}}mec: 5 \% of $\sigma$, \textbackslash{}input {[}U+6C34]
    """
    # Doubled signs would become dashes and quotation marks.
    text = unicodedata.normalize("NFC", printable(text))
    return "{}".join(
        "".join(map(_escape, part)) for part in re.split(r"(?<=([-,']))(?=\1)", text)[::2]
    )


def _escape(character: str) -> str:
    if character in _REPLACEMENTS or character.isascii():
        return _REPLACEMENTS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if not (base.isascii() and all(mark in _ACCENTS for mark in marks)):
        return f"{{[}}U+{ord(character):04X}]"
    base = _escape(base)
    for mark in marks:
        base = f"{{\\{_ACCENTS[mark]}{{{base}}}}}"
    return base


class Text(NamedTuple):
    """The same text for a spreadsheet or a terminal, and for LaTeX."""

    plain: str
    latex: str

    @classmethod
    def of(cls, template: str, *inserts: "str | Text") -> "Text":
        r"""Return a text of stdb's own, which may have $formulas$. Each @ takes one insert.

        >>> Text.of(r"$\sigma_0$ of @", "R_32")
        Text(plain='σ0 of R_32', latex='$\\sigma_0$ of R\\_32')
        """
        plain, latex, remaining = "", "", iter(inserts)
        for part in re.split(r"(\$[^$]*\$|@)", template):
            text = cls.verbatim(next(remaining) if part == "@" else part)
            if part.startswith("$"):
                text = cls(_plain_formula(part), part)
            plain, latex = plain + text.plain, latex + text.latex
        return cls(plain, latex)

    @classmethod
    def verbatim(cls, text: "str | Text") -> "Text":
        """Return a user's text, in which no character has a special meaning."""
        return text if isinstance(text, Text) else cls(text, escape(text))


def _plain_formula(formula: str) -> str:
    for command, character in _PLAIN.items():
        formula = formula.replace(command, character)
    return re.sub(r"[${}]|_(?=\{*[\dc])", "", formula)
