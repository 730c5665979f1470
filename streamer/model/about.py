"""What readers are told of an index or a series, besides its figures."""

from typing import Annotated

from msgspec import Meta, Struct

Label = Annotated[str, Meta(min_length=1, max_length=200)]
Paragraph = Annotated[str, Meta(min_length=1, max_length=2000)]


class Wording(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    name: Label | None = None
    description: Paragraph | None = None


class About(Wording, frozen=True):
    """`identifiers` are by scheme, such as isin or ric. `translations` are by language."""

    identifiers: dict[str, Label] = {}
    translations: dict[str, Wording] = {}

    def over(self, index: "About") -> "About":
        """A series has its index's words where it has none of its own."""
        translations = {
            language: _merged(self.translations.get(language), index.translations.get(language))
            for language in {**index.translations, **self.translations}
        }
        words = _merged(self, index)
        return About(words.name, words.description, self.identifiers, translations)


def _merged(first: Wording | None, second: Wording | None) -> Wording:
    first, second = first or Wording(), second or Wording()
    return Wording(first.name or second.name, first.description or second.description)
