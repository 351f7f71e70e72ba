"""Give the reference the docstrings as they are after import, with their shared text filled in."""

import re
from typing import Any

import griffe


class SharedText(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring and re.search(r"\$\w", obj.docstring.value):
            obj.docstring.value = griffe.dynamic_import(obj.path).__doc__
