"""A protected area, or a list of points, from any file of shapes."""

import warnings
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np

from pzbf.core import limits
from pzbf.core.arrays import Array
from pzbf.core.errors import InputError, shown
from pzbf.core.typed import split_number, tidy
from pzbf.core.wording import some_of
from pzbf.formats.attributes import speaks_of_radar, standard_attributes
from pzbf.formats.shapes import SUFFIXES, read_features
from pzbf.formats.shapes.feature import Feature, degrees, point_degrees
from pzbf.formats.source import OtherContent, Source, read_file

Polygon = list[Array]  # the outer ring, then its holes; each is [vertices, 2] of longitude and latitude

NAMES_SHOWN = 5
CLOSED_DEG = 1e-5  # a path whose ends are this near, about a metre, is a ring


@dataclass(frozen=True, eq=False)
class Area:
    """Polygons or one point, with what the file says about them."""

    path: Path
    name: str
    polygons: list[Polygon]
    point: tuple[float, float] | None = None  # longitude and latitude
    attributes: dict[str, str] = field(default_factory=dict)  # as `standard_attributes` gives them
    notes: list[str] = field(default_factory=list)

    def number(self, key: str) -> float | None:
        """The attribute `key`, in any letter case; None if it is absent or blank."""
        if not (word := "; ".join(v for name, v in self.attributes.items() if name.lower() == key.lower())):
            return None
        try:
            values = {split_number(part) for part in word.split(";")}
        except ValueError:
            values = set()
        if len(values) != 1 or any(unit for _, unit in values):
            raise InputError(f"{self.path}: the area's {key} must be one number, not {shown(word)}")
        return float(values.pop()[0])


class AreaFile:
    """The areas of one file, which is read once. With `point`, a single point counts as an area.

    Polygons come first: a closed path, and then a point, counts only where there is nothing better.
    """

    def __init__(self, path: Path, features: list[Feature], point: bool, notes: list[str]) -> None:
        self.path, self.notes, self._features = path, notes, features
        if len({feature.layer for feature in features}) > 1:
            for feature in features:
                feature.name = feature.name or feature.layer
        self._ranks = [
            [feature for feature in features if feature.polygons],
            [feature for feature in features if _closed(path, feature)],
            [feature for feature in features if feature.points and point],
        ]
        if not any(self._ranks):
            others = ", ".join([feature.name for feature in features if feature.name][:NAMES_SHOWN])
            held = f", only points or open lines{': ' if others else ''}{others}" if features else ""
            raise OtherContent("; ".join([f"{path} holds no polygon{held}", *notes]))

    @classmethod
    def read(cls, path: Path, point: bool = False) -> "AreaFile":
        def read(sources: list[Source]) -> AreaFile:
            notes: list[str] = []
            return cls(path, read_features(sources, notes), point, notes)

        return read_file(path, SUFFIXES, read)

    @cached_property
    def names(self) -> list[str]:
        """The names of the file's areas, in the file's order. An unnamed area has an empty name."""
        named = {feature.name for rank in self._ranks for feature in rank}
        return list(dict.fromkeys(feature.name for feature in self._features if feature.name in named))

    def area(self, name: str | None) -> Area:
        """The area called `name`, or the file's only one."""
        path, chosen = self.path, self._chosen(name)
        attributes = standard_attributes([pair for feature in chosen for pair in feature.attributes])
        polygons = [
            [degrees(path, ring, feature.crs, "a polygon") for ring in polygon]
            for feature in chosen
            for polygon in feature.polygons or _closed(path, feature)
        ]
        if polygons:
            return Area(path, chosen[0].name, polygons, None, attributes, self.notes)
        places = np.unique(point_degrees(path, chosen), axis=0).tolist()
        if len(places) > 1:
            raise InputError(
                f"{path} gives {len(places):,} points for the area; name it as protection_points"
            )
        return Area(path, chosen[0].name, [], tuple(places[0]), attributes, self.notes)

    def _chosen(self, name: str | None) -> list[Feature]:
        if name is None:
            chosen = next(rank for rank in self._ranks if rank)
            if len({feature.name for feature in chosen}) > 1:
                listing = _listing(self.names, "")
                raise InputError(f"{self.path} holds several areas; set area_name, and {listing}")
            return chosen
        for rank in self._ranks:
            if chosen := _named(rank, name):
                return chosen
        problem = (
            "is a point or an open line, not an area" if _named(self._features, name) else "is not there"
        )
        raise InputError(f"{self.path}: area_name {shown(name)} {problem}; {_listing(self.names, name)}")


def read_points(path: Path, notes: list[str] | None = None) -> Array:
    """[N, 2] the longitude and latitude of every point in the file. `notes` is told what was not used."""
    notes = [] if notes is None else notes

    def read(sources: list[Source]) -> Array:
        features = read_features(sources, notes)
        places = point_degrees(path, features)
        if not len(places):
            raise OtherContent(f"{path} holds no point")
        limits.check_count(path, len(places), limits.CELLS, "points")
        if others := sum(not feature.points for feature in features):
            notes.append(f"{others:,} features are not points, and are skipped")
        said = [key for feature in features for key, value in feature.attributes if value not in (None, "")]
        said += ["altitude" for f in features if f.height_type == "AGL" and any(len(p) > 2 for p in f.points)]
        if unused := [key for key in dict.fromkeys(said) if speaks_of_radar(key)]:
            notes.append(
                f"warning: the points' own {some_of(unused)} are not used; one radar serves all points, "
                "from the area's data or the settings"
            )
        return places

    return read_file(path, SUFFIXES, read)


def polygons_of(path: Path, sources: list[Source]) -> list[Polygon]:
    """Every polygon of a file, whatever its name; or, if it has none, every closed path."""
    features = read_features(sources, notes := list[str]())
    for note in notes:
        warnings.warn(f"{path}: {note.removeprefix('warning: ')}", stacklevel=1)
    for feature in features:
        feature.name, feature.layer, feature.attributes = "", "", []
    return AreaFile(path, features, False, []).area(None).polygons


def _closed(path: Path, feature: Feature) -> list[list[Array]]:
    """The feature's closed paths, each as a polygon in the file's coordinates."""
    rings = []
    for line in (line for line in feature.lines if len(line) > 3):
        try:
            first, last = degrees(path, [line[0], line[-1]], feature.crs, "a path")
        except InputError:
            continue  # a line that nobody asked for must not stop the reading
        rings += [[line]] if np.abs(first - last).max() <= CLOSED_DEG else []
    return rings


def _plain(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


def _named(features: list[Feature], name: str) -> list[Feature]:
    """The features called `name`.

    An exact match is best. Next comes one in any letter case and spacing, and last one with the layer's name
    or with an attribute called name.
    """

    def aliases(feature: Feature) -> list[str]:
        return [feature.layer, *(str(value) for key, value in feature.attributes if key.lower() == "name")]

    return (
        [feature for feature in features if feature.name == name]
        or [feature for feature in features if _plain(feature.name) == _plain(name)]
        or [feature for feature in features if _plain(name) in map(_plain, filter(None, aliases(feature)))]
    )


def _listing(choices: list[str], name: str) -> str:
    """A hint for a message: all the names if they are few, or else those nearest to `name`."""
    if len(choices) <= 2 * NAMES_SHOWN:
        return "choose from: " + ", ".join(choice or "(unnamed)" for choice in choices)
    plain = {_plain(choice[:80]): choice for choice in choices[:20_000]}
    word = _plain(name[:80])
    near = [key for key in plain if word in key][:NAMES_SHOWN]
    near += [key for key in get_close_matches(word, plain, NAMES_SHOWN, 0) if key not in near]
    names = ", ".join(plain[key] or "(unnamed)" for key in near[:NAMES_SHOWN])
    return f"choose from its {len(choices):,} names; {'the nearest' if name else 'the first'} are {names}"
