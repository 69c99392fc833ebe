"""This module finds the role, such as "demand" or "latest", that a column's title stands for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from .titles import Title, parse_title
from .units import load_unit, measures_of, suits, words_of

# The first part of a rank: the user named the title, it is listed, or it has a listed one in it.
GIVEN, EXACT, LONGER = range(3)
NUMBER_SUFFIXES = ("", "_2", "_3")  # of the roles that `with_numbers` makes

_ABBREVIATIONS = {
    "number": "no nr num nbr",
    "max": "maximum maximal",
    "quantity": "qty",
    "weight": "wt wgt mass weights tonnage",
    "volume": "vol cube",
    "capacity": "cap capacities",
    "cost": "costs",
    "duration": "dur",
    "distance": "dist",
    "coordinate": "coord",
    "start": "starts begin begins",
    "end": "ends finish",
    "until": "till",
}
_FILLER = "the of at total gross"
# With one of these words, a title such as "pickup postcode" names no load dimension.
_NO_DIMENSION = (
    "address street city town country zip postcode postal code id number ref reference name phone "
    "contact date day time window start end from to until earliest latest open close duration "
    "service lat latitude lon lng long longitude x y location point node index type status "
    "priority note notes cost price fee unit uom per zone area region route sequence"
)


class Role(NamedTuple):
    """A role is what a column means, and says which titles and cells such a column has."""

    # They are separated by commas, with the most usual first. One that ends in ? often means
    # something else, so it counts only if the cells fit. One that ends in ! takes no filler, as
    # "due" has another meaning in "total due". One may end in !? for both.
    titles: str
    # A quantity of `Units`, or "load", "number", "words", or "text" for cells that stay as typed.
    holds: str = "text"
    # Whether the filled cells suit the role. It is asked where the title leaves a doubt.
    fits: Callable[[Sequence[str]], bool] | None = None
    is_signed: bool = False  # whether its amounts may be negative
    # For a title with several meanings: the match that its filled cells show, if any.
    resolve: Callable[["Match", Sequence[str]], "Match | None"] | None = None
    # Roles or tables, separated by spaces. Without one of them, its column is not used.
    needs: str = ""


class Match(NamedTuple):
    """A match is the role that a title stands for, with the title's unit."""

    role: str
    rank: tuple[int, ...]  # of two titles for one role, the lower counts
    unit: str = ""
    form: str = ""

    @property
    def is_given(self) -> bool:
        """Return whether the user said what the title means."""
        return self.rank[0] == GIVEN

    @property
    def is_exact(self) -> bool:
        """Return whether the title is a listed one, with no more words than its unit."""
        return self.rank[0] <= EXACT


def _numbered(role: Role, number: int) -> Role:
    """Return a role for a further column of the same kind, such as "window 2"."""
    titles = [title.rstrip("?!") for title in role.titles.split(",") if "1" not in title]
    ordinal = ("first", "second", "third")[number - 1]
    forms = [f"{title} {number}" for title in titles] + [f"{ordinal} {title}" for title in titles]
    forms += [title.replace(" ", f"{number} ", 1) for title in titles if " " in title]
    return role._replace(titles=",".join(f"{form}?" for form in forms))


def with_numbers(roles: Mapping[str, Role]) -> dict[str, Role]:
    """Return roles that may have a 1 in their titles, and each of them with a 2 and a 3."""
    first = {
        name: role._replace(titles=f"{role.titles},{_numbered(role, 1).titles}")
        for name, role in roles.items()
    }
    return first | {
        name + suffix: _numbered(role, number)
        for number, suffix in enumerate(NUMBER_SUFFIXES[1:], 2)
        for name, role in roles.items()
    }


class Vocabulary:
    """A vocabulary lists the roles of one table's columns.

    Parameters
    ----------
    roles
        Each role by its name. A string stands for the titles of a role that holds text.
    families
        Roles that take the name of any load dimension, as in "demand chilled". A column that has
        only a unit for that name gets a role such as "demand (volume)".
    filler
        Words that may be added to any title without changing its meaning, separated by spaces.
    synonyms
        For a word of the titles, the others that may stand for it, separated by spaces.
    rivals
        Pairs of groups of roles that state the same thing. Exact titles in one group win over
        longer titles in the other.
    labels
        The roles that are no rules, such as "id". They are looked for among the columns that are
        left over, and that of the names. A table that has them keeps its other columns as details.
    """

    def __init__(
        self,
        roles: Mapping[str, Role | str],
        families: tuple[str, ...] = (),
        filler: str = "",
        synonyms: Mapping[str, str] | None = None,
        rivals: Sequence[tuple[set[str], set[str]]] = (),
        labels: "Vocabulary | None" = None,
    ) -> None:
        self.roles = {name: Role(r) if isinstance(r, str) else r for name, r in roles.items()}
        self.families, self.rivals, self.labels = families, rivals, labels
        self._filler = {*_FILLER.split(), *filler.split()}
        self._synonyms = {
            other: word
            for word, others in (*_ABBREVIATIONS.items(), *(synonyms or {}).items())
            for other in others.split()
        }
        self._exact: dict[str, tuple[str, tuple[int, ...]]] = {}
        self._listed: dict[str, list[tuple[frozenset[str], str, int]]] = {}  # by one word of each
        for name, role in self.roles.items():
            for rank, title in enumerate(role.titles.split(",")):
                words = frozenset(self._standard(words_of(title))) - {"of"}
                if "!" not in title:
                    self._listed.setdefault(min(words), []).append((words, name, rank))
                own = (LONGER, True, rank) if title.endswith("?") else (EXACT, 0, rank)
                self._exact.setdefault("".join(words_of(title)), (name, own))

    def __getitem__(self, role: str) -> Role:
        if self.labels and role in self.labels.roles:
            return self.labels[role]
        return self.roles.get(role) or self.roles[role.split()[0]]

    def usual_title(self, role: str) -> str:
        """Return the title by which the manual knows a role."""
        return self.roles[role].titles.split(",")[0].rstrip("?!") if role in self.roles else role

    def match(self, text: str) -> Match | None:
        """Return the role that a title stands for, or None if it is not known."""
        title = parse_title(text)
        if not (found := next(self._matches(title), None)):
            return None
        role, rank = found
        if title.stem != title.words and not suits(title.unit, self[role].holds):
            # Its last word only looked like a unit, unless the title means nothing with it.
            title = title._replace(unit="") if self._look_up(title.words) else title
        if role in self.families and title.unit:
            role = f"{role} ({load_unit(title.unit).measure})"
        return Match(role, rank, title.unit, title.form)

    def _matches(self, title: Title) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Yield the roles that a title may stand for, each with its rank, the likeliest first."""
        if title.stem != title.words and (found := self._look_up(title.words)):
            yield found
        plain = self._look_up(title.stem) or self._in_family(title.stem)
        measures = measures_of(title.unit)
        if plain and (not measures or suits(title.unit, self[plain[0]].holds)):
            yield plain
        # The unit may tell the quantity, as in "max km", but "hours" or "t" alone is too little.
        is_load = {"weight", "volume"} & {*measures} and len(title.unit) > 1
        is_rate = any(" per " in measure for measure in measures)
        for measure in measures if is_load or title.stem or is_rate else ():
            words = [*title.stem, *measure.split()]
            found = self._look_up(words, least=1 if is_load else 2)
            if found and suits(title.unit, self[found[0]].holds):
                yield found[0], (LONGER, *found[1][1:])
        if plain and self._may_have_odd_unit(title, plain[0]):
            yield plain

    def _may_have_odd_unit(self, title: Title, role: str) -> bool:
        """Return whether a title keeps its role although its unit measures something else.

        "Demand (hours)" is a load dimension, but "delivery day" and "delivery (km)" are none.
        """
        if self[role].holds == "load" and self.families:
            return bool({"demand", "capacity"} & {*self._standard(title.words)})
        return title.stem == title.words or self[role].holds not in ("text", "words")

    def _look_up(self, words: Sequence[str], least: int = 1) -> tuple[str, tuple[int, ...]] | None:
        """Find the longest listed title, of `least` words or more, that lacks only filler."""
        if len(words) >= least and (exact := self._exact.get("".join(words))):
            return exact
        given = set(self._standard(words))
        needed = given - self._filler
        fitting = [
            (-len(listed), rank, role)
            for word in given
            for listed, role, rank in self._listed.get(word, ())
            if needed <= listed <= given and len(listed) >= least
        ]
        if not fitting:
            return None
        _, rank, role = min(fitting)
        return role, (LONGER, "total" not in given, rank)

    def _in_family(self, words: Sequence[str]) -> tuple[str, tuple[int, ...]] | None:
        """Find the role of a title that names a load dimension of the user's own."""
        if {*_NO_DIMENSION.split()} & {*self._standard(words)}:
            return None
        for family in self.families:
            name = [own for own in words if own != family and own not in self._filler]
            if family in words and name:
                return " ".join([family, *name]), (LONGER, True, 0)
        return None

    def _standard(self, words: Sequence[str]) -> list[str]:
        return [self._synonyms.get(word, word) for word in words]
