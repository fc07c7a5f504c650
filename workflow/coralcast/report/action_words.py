"""An action, and the least of it that would do, in sentences."""

import math

from coralcast.names import level_label
from coralcast.report.tables import Row, under
from coralcast.report.wording import joined, percent
from coralcast.study.actions import Action, Outplanting
from coralcast.study.size_words import SizeWords


def action_in_words(action: Action, words: SizeWords) -> str:
    changes = [f"{rate} × {factor:g}" for rate, factor in action.factors.items()]
    changes += [f"{action.cool_dhw:g} DHW less heat"] * bool(action.cool_dhw)
    if gained := action.tolerance_per_decade:
        changes.append(f"{gained:g} DHW more tolerance each decade, which lasts")
    parts = [_outplanting(action.outplant, words)] if action.outplant else []
    if changes:
        parts.append(
            joined(changes) + f" for {joined(action.groups)}" if action.groups else joined(changes)
        )
    span = f"from {action.first} " * bool(action.first) + f"to {action.last}" * bool(action.last)
    text = (
        f"{'; '.join(parts)}, {span.strip() or 'in every year'}."
        if parts
        else "Nothing is changed."
    )
    return text[0].upper() + text[1:]


def effort_in_words(row: Row, total: str) -> str:
    goal = f"{row['group']}'s {total} in {row['year']} with a chance of {percent(row['goal'])}"
    is_planting, effort = row["solved_for"] == "colonies", row["effort"]
    if math.isnan(effort):
        means = "outplanting" if is_planting else f"change in {row['solved_for']}"
        most = percent(row["reached"])
        return f"{under(row['scenario'])}, no {means} holds {goal}: the most gives {most}."
    amount = (
        f"{effort:,.10g} outplants a year" if is_planting else f"{row['solved_for']} × {effort:g}"
    )
    return f"{under(row['scenario'])}, to hold {goal} takes {amount}."


def _outplanting(own: Outplanting, words: SizeWords) -> str:
    text = f"{own.colonies:,.10g} outplants a year of {own.size_cm2:g} {words.unit}"
    text += f" to {own.group}" * bool(own.group)
    text += f", of which {percent(own.first_year_loss)} are lost" * bool(own.first_year_loss)
    return text + f", with the rates of {level_label(own.rates_of)}" * bool(own.rates_of)
