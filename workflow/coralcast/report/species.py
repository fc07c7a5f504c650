"""Which words of a name are a genus or a species, and so are set in italics.

A group may as well be called Encrusting, and a site Moorea, so only a known genus counts. One that
is not known stays upright.
"""

import re

_GENUS_ENDINGS = (
    "pora|astrea|astraea|seris|phyllia|gyra|cyathus|psammia|coenia|gorgia|pathes|smilia|trochus"
    "|phyton|nephthya|fungia|mussa|astrella|favia"
)
_OTHER_GENERA = (
    "Agaricia|Alcyonium|Astrangia|Astrea|Astroides|Briareum|Cantharellus"
    "|Cladiella|Cladocora|Corallium|Coscinaraea|Ctenactis|Ctenella|Cynarina|Desmophyllum|Diploria"
    "|Echinomorpha|Eunicea|Eunicella|Favia|Favites|Flabellum|Fungia|Galaxea|Gorgonia|Halomitra"
    "|Herpolitha|Hydnophora|Leptoria|Lithophyllon|Lobactis|Lophelia|Madracis|Manicina|Meandrina"
    "|Merulina|Muricea|Mussa|Mycedium|Oculina|Orbicella|Palythoa|Paramuricea"
    "|Pavona|Pectinia|Pleuractis|Plexaura|Podabacia|Porites|Primnoa|Psammocora|Pseudodiploria"
    "|Pseudoplexaura|Sandalolitha|Sclerophytum|Scolymia|Sinularia|Stylaraea|Stylaster|Stylocoeniella"
    "|Stylophora|Turbinaria|Xenia"
)
_GENUS = rf"(?!Diaspora)(?:[A-Z][a-z]+(?:{_GENUS_ENDINGS})|{_OTHER_GENERA})(?![^\W_])"
# A species' name has a Latin ending, which few English words share.
_ENGLISH = "versus|plus|minus|via|area|data|extra|this|analysis|mini|taxa|genus|status|census"
_EPITHET = (
    rf"(?!(?:{_ENGLISH})\b)"
    r"(?:[a-z]+(?:[a-z]a|ae|us|um|[a-z]is|[a-z]i|ides|odes|ites|ceps|[a-z][ae]ns|[aio]x|ago)"
    r"|lichen|teres)(?![\w-])"
)
_SPECIES = re.compile(
    rf"\b({_GENUS})(?:[\s_]+(?:(?:cf|aff)\.?\s+)?({_EPITHET}))?"
    rf"|(?<![\w.])([A-Z]\.)\s*(?:(?:cf|aff)\.?\s+)?({_EPITHET})"
)


def species_runs(text: str) -> list[tuple[str, bool]]:
    """The text in pieces, each with whether it is in italics. Joined, they are the text again."""
    cuts = [
        end
        for found in _SPECIES.finditer(text)
        for part in range(1, 5)
        if found[part]
        for end in found.span(part)
    ]
    pieces = (text[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True))
    return [(piece, at % 2 == 1) for at, piece in enumerate(pieces) if piece]
