"""What methods and their outputs are called: in attributes and properties, and in words for legends and axes."""

from typing import Any, NamedTuple

HIGHLIGHT = "Highlight"  # the property that is above 0 for the particles that are to stand out
SPINDLE = "Spindle_"  # and the name of a kind
NOT_ANALYZED = -1  # as a highlight


class Naming(NamedTuple):
    """What a method is called, and how its attributes, named prefix.quantity.kind, are printed and averaged."""

    subcommand: str
    title: str
    attribute_prefix: str
    main_property: str
    shares: tuple[str, ...] = ()  # the quantities that are printed in percent
    without_kinds: tuple[str, ...] = ()  # those after which comes no kind, and which get lines of their own
    # Patterns for the counts and shares of types, which are 0 in a frame that lacks the type. Attributes that match
    # with the same captured text are parts of one whole. Where no part has a value, the missing ones have none either.
    parts: tuple[str, ...] = (r"(counts)\.",)

    def attributes(self, numbers: dict[str, Any]) -> dict[str, Any]:
        """The attributes for a method's numbers, each of which may be a dictionary by kind."""
        attributes: dict[str, Any] = {}
        for quantity, values in numbers.items():
            name = self.attribute_prefix + quantity
            attributes |= (
                {f"{name}.{key}": x for key, x in values.items()} if isinstance(values, dict) else {name: values}
            )
        return attributes


NAMINGS: dict[str, Naming] = {}  # of the modifiers that are imported, by prefix
_FOREIGN = Naming("", "", "", "", parts=())


def naming_of(attribute: str) -> Naming:
    """The naming of the method that writes an attribute; an empty one if that is not ours."""
    return NAMINGS.get(attribute.partition(".")[0] + ".", _FOREIGN)


_STRUCTURES = {
    "fcc": "FCC",
    "hcp": "HCP",
    "bcc": "BCC",
    "ico": "icosahedral",
    "sc": "simple cubic",
    "ice_ic": "ice Ic",
    "ice_ih": "ice Ih",
    **{f"ice_{number}": f"ice {number.upper()}" for number in ("ii", "iii", "v", "vi", "vii")},
    "hex2d": "hexagonal",
    "square2d": "square",
    "hex2d_second": "hexagonal, 2nd shell",
    "laves_c14": "Laves C14",
    "laves_c15": "Laves C15",
    "a15": "A15",
    "sigma_phase": "σ phase",
}
_PROPERTIES = {  # by how their names start
    "TCC_": "{} clusters",
    "LOM_": "S of {}",
    "Site_": "Site in {}",
    "Lifetime_": "Lifetime of {}",
    "Center_": "Center of {}",
    "Spindle_": "Spindle of {}",
    "Coordination_": "{} neighbors",
    "Structure Type ": "{}",
}


def structure_in_words(name: str) -> str:
    """Such as "ice Ic" for ice_ic. Any other name stays as it is."""
    return _STRUCTURES.get(name, name)


def property_in_words(name: str) -> str:
    """Such as "11A clusters" for TCC_11A. Any other name stays as it is."""
    start = next((start for start in _PROPERTIES if name.startswith(start)), None)
    return _PROPERTIES[start].format(structure_in_words(name.removeprefix(start))) if start else name
