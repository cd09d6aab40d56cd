"""The cluster rules on a graph of Python sets, word for word and with no thought of speed."""

import math
from collections import defaultdict, namedtuple
from itertools import combinations, permutations, product

Basic = namedtuple("Basic", "ring spindles")
Pair = namedtuple("Pair", "c r q s t")


def induced_cycles(near):
    def extend(path):
        for x in near[path[-1]]:
            if x <= path[0] or x in path or near[x] & set(path[1:-1]):
                continue
            if len(path) > 1 and path[0] in near[x]:
                if path[1] < x:
                    yield frozenset([*path, x])
            elif len(path) < 4:
                yield from extend([*path, x])

    return [ring for start in near for ring in extend([start])]


class PlainTcc:
    """`found[name]` lists the sorted members of each cluster; `fcc_choices[c]` the sets allowed at c."""

    def __init__(self, positions, bonds):
        self.positions, self.near = positions, {i: set() for i in range(len(positions))}
        for i, j in bonds:
            self.near[i].add(j)
            self.near[j].add(i)
        self.found, self.basic, self.at = defaultdict(list), defaultdict(list), defaultdict(list)
        self.by_ring, self.overcrowded, self.fcc_choices = {}, 0, defaultdict(set)
        for ring in induced_cycles(self.near):
            spindles = frozenset(set.intersection(*(self.near[i] for i in ring)))
            if len(spindles) > 2:
                self.overcrowded, spindles = self.overcrowded + 1, frozenset()
            name = f"sp{len(ring)}{'abc'[len(spindles)]}"
            self.basic[name].append(Basic(ring, spindles))
            self.by_ring[ring] = spindles
            self.add(name, ring | spindles)
            for c in spindles:
                self.at[name, c].append(Basic(ring, spindles))
        for rules in (self.threefold, self.sp4b, self.sp4c, self.eleven_f, self.sp5, self.sp5c_pairs, self.crystals):
            rules()
        for name in ("6A", "8A", "9A", "12D", "12E", "13A"):
            self.found[name] = list(set(self.found[name]))

    def add(self, name, *parts):
        self.found[name].append(tuple(sorted(set().union(*parts))))

    def links(self, one, other):
        return [len(self.near[i] & other) for i in one]

    def matched(self, one, other, bonds):
        return set(self.links(one, other) + self.links(other, one)) == {bonds}

    def spindles(self, *ring):
        return self.by_ring.get(frozenset(ring), frozenset())

    def pairs(self, name):
        for c in self.near:
            for one, two in combinations(self.at[name, c], 2):
                if one.spindles != two.spindles:
                    yield Pair(c, one.ring, two.ring, *(one.spindles - {c}), *(two.spindles - {c}))

    def threefold(self):
        on_edge = defaultdict(list)
        for cluster in self.basic["sp3c"]:
            for edge in combinations(sorted(cluster.ring), 2):
                on_edge[edge].append(cluster)
        for edge, clusters in on_edge.items():
            for one, two in combinations(clusters, 2):
                (u,), (w,) = one.ring - set(edge), two.ring - set(edge)
                if one.spindles & two.spindles or w not in one.spindles or u not in two.spindles:
                    continue
                six = one.ring | one.spindles | two.spindles
                self.add("6Z", six)
                for a, b in (edge, edge[::-1]):
                    rings = [("7T_s", u, w), ("7T_a", u, *one.spindles - {w}), ("7T_a", w, *two.spindles - {u})]
                    for name, *rest in rings:
                        if len(self.spindles(b, *rest)) == 2 and a in self.spindles(b, *rest):
                            self.add(name, six, self.spindles(b, *rest))
            for trio in combinations(clusters, 3):
                tips, members = [k.spindles for k in trio], set().union(*(k.ring | k.spindles for k in trio))
                if len(set(tips)) == 3 and len(set().union(*tips)) == 3 and len(members) == 8:
                    self.add("8K", members)
        for c, r, q, s, t in self.pairs("sp3c"):
            if len(r & q) == 2 and s not in q and t not in r:
                self.add("7K", r, q, {c, s, t})

    def sp4b(self):
        for (r, (s,)), (q, (t,)) in combinations(self.basic["sp4b"], 2):
            if s == t or s in self.near[t]:
                continue
            third = self.spindles(*(r ^ q))
            if len(r & q) == 2 and len(third) == 1 and not third & ({s, t} | self.near[s] | self.near[t]):
                self.add("9A", r, q, third, {s, t})
            if not (r | {s}) & (q | {t}) and self.matched(r, q, 2):
                self.add("10A", r, q, {s, t})

    def sp4c(self):
        for ring, spindles in self.basic["sp4c"]:
            self.add("6A", ring, spindles)
        for c, r, q, s, t in self.pairs("sp4c"):
            members = r | q | {c, s, t}
            if len(r & q) == 2 and s not in q and t not in r:
                self.add("9K", members)
                if len(self.near[c]) < 10 and len(self.near[c] - members) == 1:
                    self.add("10K", members, self.near[c])
            if not r & q and self.matched(r, q, 2):
                self.add("11A", members)
                for i in r | q:
                    j, k = self.near[i] & (q if i in r else r)
                    if len(caps := self.near[i] & self.near[j] & self.near[k] - members) == 1:
                        self.add("12K", members, caps)

    def around(self, c, name):
        return [cluster for cluster in self.basic[name] if c in cluster.ring]

    def eleven_f(self):
        for c in self.near:
            through = self.around(c, "sp3c")
            for one, two in combinations(through, 2):
                if one.ring & two.ring != {c} or one.spindles & two.spindles:
                    continue
                joins = [(d, e) for d in one.ring - {c} for e in two.ring - {c} if e in self.near[d]]
                if len(joins) != 1:
                    continue
                d, e = joins[0]
                for partners in permutations(two.spindles):
                    tips = [self.spindles(d, e, x, y) for x, y in zip(one.spindles, partners, strict=True)]
                    members = one.ring | two.ring | one.spindles | two.spindles | tips[0] | tips[1]
                    if not all(len(pair) == 2 and c in pair for pair in tips):
                        continue
                    # One particle may be the far spindle of both sp4c, or serve both sisters; it then counts twice.
                    eleven = [*members, *(tips[0] & tips[1] - {c})]
                    self.found["11F"].append(tuple(sorted(eleven)))
                    for x in self.near[d] & self.near[e] - members:
                        if tips[0] != tips[1] and self.spindles(d, e, x) == tips[0] ^ tips[1]:
                            self.add("12E", members, {x})
                    sisters = [
                        [k.ring for k in through if k.spindles == base.spindles and k.ring & members == base.ring - {x}]
                        for base, x in ((one, d), (two, e))
                    ]
                    if [len(rings) for rings in sisters] == [1, 1]:
                        added = [*sisters[0][0] - members, *sisters[1][0] - members]
                        self.found["13K"].append(tuple(sorted(eleven + added)))

    def sp5(self):
        on_path = defaultdict(list)
        for cluster in self.basic["sp5b"] + self.basic["sp5c"]:
            for i in cluster.ring:
                on_path[cluster.ring - {i}].append(cluster)
        for clusters in on_path.values():
            for one, two in combinations(clusters, 2):
                if len(one.spindles | two.spindles) == 2:
                    self.add("8A", *one, *two)
        for c, near in self.near.items():
            lone, double = self.at["sp5b", c], self.at["sp5c", c]
            if len(near) == 9 and len(lone) == 6 and set().union(*(k.ring for k in lone)) == near:
                self.add("10W", near, {c})
            for ring, spindles in double:
                (s,) = spindles - {c}
                for x in near - ring - spindles:
                    if len(self.near[x] & ring) == 2:
                        self.add("8B", ring, spindles, {x})
                others = [k.ring for k in double if (k.spindles - {c}) & self.near[s]]
                members = (ring | spindles).union(*others)
                if len(others) == 5 and len(members) == 12:
                    self.add("12B", members)
                    for k in double:
                        if k.ring == members - ring - spindles and k.spindles - members:
                            self.add("13A", members, k.spindles)

    def sp5c_pairs(self):
        trios_10b, trios_11e = {}, {}
        for pair in self.pairs("sp5c"):
            c, r, q, s, t = pair
            members = r | q | {c, s, t}
            if not r & q and s not in self.near[t] and self.matched(r, q, 1):
                self.add("13B", members)
            if len(r & q) == 2:
                self.eleven_c(pair, members)
            if len(r & q) != 2 or s not in q or t not in r:
                continue
            self.add("9B", members)
            if len(self.near[c]) == 10:
                x, y = self.near[c] - members
                one, two = self.near[x] & (r | q), self.near[y] & (r | q)
                loose = not any(self.links(one, one) + self.links(two, two))
                if x in self.near[y] and len(one) == len(two) == 2 and not one & two and loose:
                    if self.matched(one, two, 1):
                        self.add("11B", members, {x, y})
            for u in r & q:
                for ring, spindles in self.at["sp5c", u]:
                    if c in spindles and {s, t} <= ring and len(ring - members) == 1:
                        trios_10b[frozenset([r, q, ring])] = (c, members | ring, {s, t, u})
                    for near_end, far_end in ((s, t), (t, s)):
                        rest = ring - {c, near_end}
                        if far_end in spindles and len(rest) == 3 and len(rest & (r ^ q)) == 1:
                            if len(rest - members) == 2:
                                trios_11e[frozenset([r, q, ring])] = members | ring
                                self.twelve_d(members | ring, {near_end, u}, {c, far_end})
        for c, members, tips in trios_10b.values():
            self.add("10B", members)
            if len(self.near[c]) == 10 and not any(self.links(self.near[c] - members, tips)):
                self.add("11W", members, self.near[c])
        for members in trios_11e.values():
            self.add("11E", members)

    def twelve_d(self, members, tips, held):
        for ring, spindles in self.at["sp5c", min(tips)]:
            if spindles == tips and held <= ring and len(ring - members) == 1:
                self.add("12D", members, ring)

    def eleven_c(self, pair, members):
        c, r, q = pair[:3]
        a, b = r & q
        joins = {(x, y) for x in r - q for y in q - r if y in self.near[x]}
        wanted = {(*(self.near[i] & r - q), *(self.near[i] & q - r)) for i in (a, b)}
        if a in self.near[b] and joins == wanted:
            self.add("11C", members)
            outside = self.near[c] - members
            if len(self.near[c]) == 11:
                nearest = min(outside, key=lambda x: math.dist(self.positions[x], self.positions[c]))
                if self.near[nearest] & self.near[c] & members == (r ^ q) - self.near[a] - self.near[b]:
                    self.add("12A", members, [nearest])

    def hexagon_trios(self, c, name):
        for trio in combinations(self.around(c, name), 3):
            hexagon = set().union(*(k.ring for k in trio)) - {c}
            if len(hexagon) == 6 and set(self.links(hexagon, hexagon)) == {2}:
                yield trio, hexagon, set().union(*(k.spindles for k in trio))

    def is_triangle(self, corners):
        return len(corners) == 3 and self.links(corners, corners) == [2, 2, 2]

    def crystals(self):
        for c in self.near:
            for trio, hexagon, tips in self.hexagon_trios(c, "sp3b"):
                if tips & hexagon or not self.is_triangle(tips):
                    continue
                joins = [(a, b) for k, m in combinations(trio, 2) for a, b in product(k.ring - {c}, m.ring - {c})]
                for cap, _ in self.at["sp3b", c] + self.at["sp3c", c]:
                    covers = [len(self.near[a] & self.near[b] & cap) for a, b in joins if a in self.near[b]]
                    if not cap & (hexagon | tips) and covers == [1, 1, 1]:
                        self.fcc_choices[c].add(tuple(sorted(hexagon | tips | cap | {c})))
            for trio, hexagon, tips in self.hexagon_trios(c, "sp3c"):
                touching = any(any(self.links(k.ring - {c}, tips - k.spindles)) for k in trio)
                if len(hexagon | tips) == 12 and not touching:
                    choices = map(set, product(*(k.spindles for k in trio)))
                    if any(self.is_triangle(top) and self.is_triangle(tips - top) for top in choices):
                        self.add("HCP", hexagon, tips, {c})
            sets = set()
            for one, two in combinations(self.at["sp4b", c] + self.at["sp4c", c], 2):
                if (one.ring | one.spindles) & (two.ring | two.spindles) == {c}:
                    if max(self.links(one.ring, two.ring) + self.links(two.ring, one.ring)) <= 1:
                        sets.add(one.ring | two.ring)
            for rings in sets:
                self.add("BCC_9", rings, {c})
