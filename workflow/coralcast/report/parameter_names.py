"""The model's rates and parameters, as the page and the figures call them."""

WHOLE_RATE = "multiplier"

_RATES = {
    "growth_spread": "spread of growth",
    "early_survival": "survival of an early stage",
    "storms": "storms' threshold",
    "pieces": "number of pieces",
    "piece_size_spread": "spread of piece size",
    "progression": "entering the large class",
    "large": "large class",
    "large_shrunk_size": "size after leaving the large class",
    "large_piece_size": "large class's piece size",
}
_TERMS = {
    WHOLE_RATE: "as a whole",
    "size": "slope",
    "size_squared": "size²",
    "power": "power for the interval",
    "hazard": "hazard, relative to its group",
    "area": "slope on area",
    "extension_mm": "extension in mm",
    "smallest": "smallest size",
    "largest": "largest size",
}


def rate_name(rate: str) -> str:
    return _RATES.get(rate, rate.replace("_", " "))


def parameter_name(rate: str, term: str) -> str:
    if (rate, term) == ("storms", WHOLE_RATE):
        return "storms: speed of the water"
    return f"{rate_name(rate)}: {_TERMS.get(term, term.replace('_', ' '))}"


def shape_name(shape: str, quadratic: bool) -> str:
    words = "separate lines" if shape == "separate" else shape.replace("_", " ")
    return words + " with size²" * bool(quadratic)
