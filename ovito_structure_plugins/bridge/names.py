"""Spells the names of structures and properties as a paper does, for legends and axes."""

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
