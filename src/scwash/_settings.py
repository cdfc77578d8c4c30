"""What a user can set for a whole session."""

from dataclasses import dataclass
from typing import Literal


@dataclass(slots=True)
class Settings:
    """Settings for the session. ``sw.settings.summary = False`` silences the few lines that follow each fit."""

    summary: bool | Literal["auto"] = "auto"
    """Whether to show them: by default only in a notebook or terminal. Outside a notebook they go to standard error."""


settings = Settings()
