"""Which modifier each subcommand runs. Imports no OVITO."""

MODIFIERS = {
    "tcc": "TopologicalClusterModifier",
    "lifetimes": "ClusterLifetimeModifier",
    "neighbors": "NeighborFinderModifier",
    "correlation": "BondCorrelationModifier",
    "lom": "LocalOrderMetricModifier",
    "extracopularity": "ExtracopularityModifier",
    "profile": "ProfileModifier",
    "mobility": "MobilityModifier",
}


def subcommand_of(modifier: object) -> str:
    """A modifier's subcommand; for one of another package, the name of its class."""
    classes = [kind.__name__ for kind in type(modifier).__mro__]
    return next((command for command, name in MODIFIERS.items() if name in classes), classes[0])
