"""BibTeX for the methods and the data of a report."""

from collections.abc import Mapping

from reports.results.manifest import Manifest
from reports.text.escaping import for_latex, slug


def bibtex(manifest: Manifest) -> str:
    entries: dict[str, dict[str, str]] = {}
    for paper in (info.paper for info in manifest.algorithms.values() if info.paper):
        entries[slug(paper["key"])] = {
            "author": " and ".join(map(for_latex, paper["authors"])),
            "title": f"{{{for_latex(paper['title'])}}}",
            "howpublished": for_latex(paper["venue"]),
            "year": str(int(paper["year"] or 0) or ""),
        }
    by_source: dict[tuple[str, str, str], list[str]] = {}
    for name, info in manifest.datasets.items():
        if info.credit:
            by_source.setdefault((info.credit, info.licence, info.url), []).append(name)
    for (credit, licence, url), names in by_source.items():
        entries[f"data-{slug(names[0])}"] = {
            "key": slug(names[0]),
            "title": f"{{Data: {for_latex(', '.join(names))}}}",
            "howpublished": for_latex(url),
            "note": for_latex(f"{credit}. Licence: {licence}" if licence else credit),
        }
    version = for_latex(manifest.versions.get("tofbench", ""))
    entries["tofbench"] = {
        "key": "tofbench",
        "title": "{tofbench: a benchmark suite for time-of-flight self-positioning}",
        "note": version and f"Version {version}",
    }
    return "\n".join(_entry(key, fields) for key, fields in entries.items())


def _entry(key: str, fields: Mapping[str, str]) -> str:
    # BibTeX counts braces even behind a backslash.
    safe = {
        n: text.replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}") for n, text in fields.items()
    }
    return f"@misc{{{key},\n" + "".join(f"  {name} = {{{text}}},\n" for name, text in safe.items() if text) + "}\n"
