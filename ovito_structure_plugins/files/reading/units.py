"""Says in which unit the lengths are, where OVITO converts them as it reads, and which formats fix that of time."""

TIME_UNITS = dict.fromkeys(("XTCImporter", "TRRImporter", "DLPOLYImporter"), "ps")
_NANOMETERS = "the file has nm"
_BY_IMPORTER = {
    **dict.fromkeys(("GroImporter", "XTCImporter", "TRRImporter"), _NANOMETERS),
    "CastepMDImporter": "the file has bohr",
    **dict.fromkeys(
        ("GaussianCubeImporter", "QuantumEspressoImporter", "CastepCellImporter"), "converted from any other unit"
    ),
}


def length_unit(importer: str, scale: tuple[float, ...] | None) -> str:
    """Such as "Å (the file has nm)"; empty if the numbers are the file's own, times any scale."""
    origin, factors = _BY_IMPORTER.get(importer), set(scale or (1.0,))
    if origin is None:
        return ""
    if factors == {0.1}:
        return "nm (as in the file)" if origin == _NANOMETERS else f"nm ({origin})"
    return f"Å ({origin})" if factors == {1.0} else f"Å ({origin}), then multiplied by --scale"
