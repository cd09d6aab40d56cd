"""The topological cluster classification (Williams 2007; Malins et al. 2013).

To add a cluster that is one fixed graph, append its bonds to motifs/library.json. There is room for 63 kinds in all.
One that is a rule needs a detector. Its `Structure Type` id must come after those of the motifs, which must not change.

1. Append its name, size and number to catalog.py. List it in `CENTERED` if it has a center, and in `BUILT_FROM` if it
   has spindles.
2. Write the detector, with the rule as its docstring. It sees one particle's `shell`, in which each neighbor is a bit.
   `detect_8b` is a short model.
3. Call `found` once per cluster, with up to 13 members. If two particles would both find it, test `comes_first`. If it
   counts once per set of particles, add it to `MERGED_LATER`. That works only for eight or more members.
4. Call the detector from stages.py, and add it to the mask of the ring sizes that it needs.
5. Add the rule to tests/plain_tcc.py, with which the tests compare it.
6. Describe it in docs/clusters.md, and name its parts in examples/cluster_gallery.py.
"""
