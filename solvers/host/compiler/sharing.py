"""This module saves translations, and finds those that hold for other combinations of rules.

The combinations differ in the types of a few fields of a reference. A translation is saved with
each reference reduced to its name, beside the type and offset of each field that it reads.
"""

import io
import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .cache import DiskCache, digest
from .frontend import Translation
from .references import Reference, list_references


class SavedTranslations:
    """These are the translations on disk of one function, for arguments of the same names."""

    def __init__(self, disk: DiskCache, function: str, arguments: tuple) -> None:
        references = list_references(arguments)
        self._disk, self._references = disk, {own.name: own for own in references}
        # Nothing is saved if a name stands for two types.
        is_ambiguous = len(self._references) < len(references)
        self._key = None if is_ambiguous else digest("IR", function, *map(str, arguments))

    def __iter__(self) -> Iterator[Translation]:
        """Yield the translations that read only fields which these arguments have alike."""
        for layout, content in self._load().items():
            if all(self._describe(*field) == described for field, described in layout):
                unpickler = _Unpickler(io.BytesIO(content))
                unpickler.references = self._references
                with suppress(pickle.UnpicklingError, ImportError, AttributeError, KeyError):
                    yield unpickler.load()

    def add(self, translation: Translation) -> None:
        """Save a translation beside the others."""
        if self._key:
            layout = tuple((own, self._describe(*own)) for own in sorted(translation.fields))
            with suppress(pickle.PicklingError, AttributeError):  # a type of a local class
                _Pickler(content := io.BytesIO()).dump(translation)
                self._disk.save(self._key, self._load() | {layout: content.getvalue()})

    def _load(self) -> dict[tuple, bytes]:
        saved = list(self._disk.load_all(self._key)) if self._key else []
        return {layout: content for own in reversed(saved) for layout, content in own.items()}

    def _describe(self, reference: str, field: str) -> tuple[str, int] | None:
        return self._references[reference].layout[field] if reference in self._references else None


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: Any) -> str | None:
        return value.name if isinstance(value, Reference) else None


class _Unpickler(pickle.Unpickler):
    references: dict[str, Reference]

    def persistent_load(self, name: str) -> Reference:
        return self.references[name]
