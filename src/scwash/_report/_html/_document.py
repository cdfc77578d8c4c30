"""Put the page together as one file that loads nothing else."""

import re
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs
from tqdm import tqdm

from .._contents import CODE, Report
from .._glossary import terms
from ._data import parts
from ._packing import deflated

_SCRIPTS = ("unpack", "text", "table", "plot", "genes", "volcano", "gene", "samples", "pathways", "switch", "main")
"""Each after those that it imports."""
_IMPORT = re.compile(r"^import [^;]*;\n", re.MULTILINE)


def write(report: Report, path: Path) -> None:
    # A browser will not import one local file from another, so the modules are joined, and share one scope.
    script = "\n".join(_IMPORT.sub("", _asset(f"{name}.js")) for name in _SCRIPTS)
    library = get_plotlyjs()
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    page = environment.from_string(_asset("template.html")).generate(
        report=report,
        terms=terms(report.fits[0], report.min_effect),
        split_at_code=CODE.split,
        parts=tqdm(parts(report), "Writing the report", len(report.fits) + 1, leave=False, delay=2, disable=None),
        policy=_policy(script, library),
        style=_asset("style.css"),
        script=script,
        library=deflated(library.encode()),
    )
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.writelines(page)


def _asset(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _policy(*scripts: str) -> str:
    """Have the browser refuse every request, and every script but these. Plotly sets styles, and exports images."""
    hashes = " ".join(f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'" for script in scripts)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
