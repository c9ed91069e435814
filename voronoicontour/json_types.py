"""The type of a JSON object or a TOML table: unchecked when read, and free-form when written."""

from typing import Any

JsonObject = dict[str, Any]
