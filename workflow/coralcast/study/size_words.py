"""What sizes are called wherever people read of them. Columns and keys keep their names."""

from coralcast.study.section import Section


class SizeWords(Section):
    """In lower case, as within a sentence."""

    size: str
    unit: str
    total: str
    """The sum of the colonies' sizes."""
    notice: str = ""
    """For the top of the report and the notes, where the columns' names would mislead."""

    def with_unit(self, label: str) -> str:
        return f"{label} ({self.unit})"


AREA = SizeWords(size="area", unit="cm²", total="cover")
HEIGHT = SizeWords(
    size="height",
    unit="cm",
    total="total height",
    notice=(
        "Sizes are heights in cm, also in the columns and keys whose names end in _cm2. "
        "Cover, in any table or message, is total height: the sum of the colonies' heights."
    ),
)
