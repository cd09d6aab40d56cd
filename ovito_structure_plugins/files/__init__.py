"""Opens the files that users have, and writes outputs safely.

When OVITO changes, first check the uses of `ovito.nonpublic`, here and in pictures/.
"""
