"""BibTeX for tofbench, and for the methods and the data of a report."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from reports.results.manifest import Manifest
from reports.text.escaping import for_latex, slug

OUR_KEY = "tofbench"


def paper_key(paper: Mapping[str, Any]) -> str:
    return slug(paper["key"])


def data_key(manifest: Manifest, dataset: str) -> str | None:
    """Sets of one source share a key. None for a set that credits nobody."""
    info = manifest.datasets[dataset]
    if info.citation:
        return paper_key(info.citation)
    alike = (
        n for n, i in manifest.datasets.items() if (i.credit, i.licence, i.url) == (info.credit, info.licence, info.url)
    )
    return f"data-{slug(next(alike))}" if info.credit else None


def bibtex(manifest: Manifest) -> str:
    version = for_latex(manifest.versions.get("tofbench", ""))
    entries = {
        OUR_KEY: {
            "author": "{The tofbench contributors}",
            "title": "{tofbench: a benchmark suite for time-of-flight self-positioning}",
            "howpublished": f"Software, version {version}" if version else "Software",
            "year": for_latex(manifest.created[:4]),
        }
    }
    for paper in (info.paper for info in manifest.algorithms.values() if info.paper):
        entries.setdefault(paper_key(paper), _fields(paper))
    by_key: dict[str, list[str]] = {}
    for name in manifest.datasets:
        if key := data_key(manifest, name):
            by_key.setdefault(key, []).append(name)
    for key, names in by_key.items():
        info, sets = manifest.datasets[names[0]], f"Data: {', '.join(names)}"
        fields = _fields(info.citation) if info.citation else {"key": slug(names[0]), "title": f"{{{for_latex(sets)}}}"}
        notes = sets if info.citation else info.credit, info.licence and f"Licence: {info.licence}"
        url = quote(info.url, safe=":/?=&#%")
        entries[key] = fields | {"url": url, "note": for_latex(". ".join(filter(None, notes)))}
    return "\n".join(_entry(key, fields) for key, fields in entries.items())


def _fields(paper: Mapping[str, Any]) -> dict[str, str]:
    return {
        "author": " and ".join(map(for_latex, paper["authors"])),
        "title": f"{{{for_latex(paper['title'])}}}",
        "howpublished": for_latex(paper["venue"]),
        "year": str(int(paper["year"] or 0) or ""),
    }


def _entry(key: str, fields: Mapping[str, str]) -> str:
    # BibTeX counts braces even behind a backslash.
    safe = {
        n: text.replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}") for n, text in fields.items()
    }
    return f"@misc{{{key},\n" + "".join(f"  {name} = {{{text}}},\n" for name, text in safe.items() if text) + "}\n"
