from .analyze import analyze_lifetimes as analyze_lifetimes
from .analyze import analyze_trajectory as analyze_trajectory
from .analyze import compare_runs as compare_runs
from .bond_correlation_modifier import BondCorrelationModifier as BondCorrelationModifier
from .cluster_lifetime_modifier import ClusterLifetimeModifier as ClusterLifetimeModifier
from .extracopularity_modifier import ExtracopularityModifier as ExtracopularityModifier
from .files.reading.trajectory import open_trajectory as open_trajectory
from .kernels.averages import mean_and_error as mean_and_error
from .kernels.correlation import correlate_bonds as correlate_bonds
from .kernels.extracopularity.coefficient import extracopularity as extracopularity
from .kernels.extracopularity.geometries import GEOMETRY_NAMES as GEOMETRY_NAMES
from .kernels.lom.metric import local_order_metric as local_order_metric
from .kernels.lom.references import REFERENCE_NAMES as REFERENCE_NAMES
from .kernels.motifs.graph import MOTIF_BONDS as MOTIF_BONDS
from .kernels.neighbors.result import find_neighbors as find_neighbors
from .kernels.tcc.catalog import CLUSTER_NAMES as CLUSTER_NAMES
from .kernels.tcc.classify import classify_clusters as classify_clusters
from .kernels.tcc.kinds import MOTIF_NAMES as MOTIF_NAMES
from .kernels.tcc.lifetimes import cluster_lifetimes as cluster_lifetimes
from .local_order_metric_modifier import LocalOrderMetricModifier as LocalOrderMetricModifier
from .neighbor_finder_modifier import NeighborFinderModifier as NeighborFinderModifier
from .notes import StructureWarning as StructureWarning
from .notes import ignore_notes as ignore_notes
from .pictures.renders import render as render
from .tcc_folder.run import run_tcc_folder as run_tcc_folder
from .topological_cluster_modifier import TopologicalClusterModifier as TopologicalClusterModifier

__version__: str
