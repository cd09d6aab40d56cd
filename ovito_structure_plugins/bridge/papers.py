"""The papers to cite, and sentences that cite them."""

from typing import NamedTuple


class Paper(NamedTuple):
    cited_as: str
    reference: str
    doi: str = ""


class Statement(NamedTuple):
    """A sentence for a paper's methods. The citations go in place of its `{}`."""

    wording: str
    papers: tuple[Paper, ...] = ()

    def __str__(self) -> str:
        return self.wording.replace("{}", f"({'; '.join(paper.cited_as for paper in self.papers)})")


WILLIAMS = Paper(
    "Williams 2007",
    "S. R. Williams (2007). Topological classification of clusters in condensed phases. arXiv:0705.0203.",
)
MALINS_TCC = Paper(
    "Malins et al. 2013a",
    "A. Malins, S. R. Williams, J. Eggers and C. P. Royall (2013). Identification of structure in condensed matter "
    "with the topological cluster classification. J. Chem. Phys. 139, 234506.",
    "10.1063/1.4832897",
)
MALINS_LONG_LIVED = Paper(
    "Malins et al. 2013b",
    "A. Malins, J. Eggers, C. P. Royall, S. R. Williams and H. Tanaka (2013). Identification of long-lived clusters "
    "and their link to slow dynamics in a model glass former. J. Chem. Phys. 138, 12A535.",
)
MALINS_LIFETIMES = Paper(
    "Malins et al. 2013c",
    "A. Malins, J. Eggers, H. Tanaka and C. P. Royall (2013). Lifetimes and lengthscales of structural motifs in a "
    "model glassformer. Faraday Discuss. 167, 405.",
)
VAN_MEEL = Paper(
    "van Meel et al. 2012",
    "J. A. van Meel, L. Filion, C. Valeriani and D. Frenkel (2012). A parameter-free, solid-angle based, "
    "nearest-neighbor algorithm. J. Chem. Phys. 136, 234107.",
    "10.1063/1.4729313",
)
STEINHARDT = Paper(
    "Steinhardt et al. 1983",
    "P. J. Steinhardt, D. R. Nelson and M. Ronchetti (1983). Phys. Rev. B 28, 784.",
)
LECHNER = Paper("Lechner and Dellago 2008", "W. Lechner and C. Dellago (2008). J. Chem. Phys. 129, 114707.")
HIGHAM = Paper(
    "Higham and Henchman 2016",
    "J. Higham and R. H. Henchman (2016). Locally adaptive method to define coordination shell. "
    "J. Chem. Phys. 145, 084108.",
    "10.1063/1.4961439",
)
STAUB = Paper(
    "Staub and Steinmann 2020",
    "R. Staub and S. N. Steinmann (2020). Parameter-free coordination numbers for solutions and interfaces. "
    "J. Chem. Phys. 152, 024124.",
    "10.1063/1.5135696",
)
MARTELLI = Paper(
    "Martelli et al. 2018",
    "F. Martelli, H.-Y. Ko, E. C. Oğuz and R. Car (2018). A local order metric for condensed phase environments. "
    "Phys. Rev. B 97, 064105.",
    "10.1103/PhysRevB.97.064105",
)
CAMKIRAN = Paper(
    "Çamkıran et al. 2022",
    "J. Çamkıran, F. Parsch and G. D. Hibbard (2022). A local orientational order parameter for systems of "
    "interacting particles. J. Chem. Phys. 156, 091101.",
    "10.1063/5.0079985",
)
CAMKIRAN_BINS = Paper(
    "Çamkıran et al. 2023",
    "J. Çamkıran, F. Parsch and G. D. Hibbard (2023). On the topology of the space of coordination geometries. "
    "Eur. Phys. J. B 96, 72.",
    "10.1140/epjb/s10051-023-00528-9",
)
HOCKY = Paper(
    "Hocky et al. 2014",
    "G. M. Hocky, D. Coslovich, A. Ikeda and D. R. Reichman (2014). Correlation of local order with particle "
    "mobility in supercooled liquids is highly system dependent. arXiv:1402.6709.",
)
WIDMER_COOPER = Paper(
    "Widmer-Cooper et al. 2004",
    "A. Widmer-Cooper, P. Harrowell and H. Fynewever (2004). How reproducible are dynamic heterogeneities in a "
    "supercooled liquid? Phys. Rev. Lett. 93, 135701.",
    "10.1103/PhysRevLett.93.135701",
)
ILLING = Paper(
    "Illing et al. 2017",
    "B. Illing, S. Fritschi, H. Kaiser, C. L. Klix, G. Maret and P. Keim (2017). Mermin-Wagner fluctuations in 2D "
    "amorphous solids. Proc. Natl. Acad. Sci. USA 114, 1856.",
)
VIVEK = Paper(
    "Vivek et al. 2017",
    "S. Vivek, C. P. Kelleher, P. M. Chaikin and E. R. Weeks (2017). Long-wavelength fluctuations and the glass "
    "transition in two dimensions and three dimensions. Proc. Natl. Acad. Sci. USA 114, 1850.",
)
GEYER = Paper(
    "Geyer 1992",
    "C. J. Geyer (1992). Practical Markov chain Monte Carlo. Statist. Sci. 7, 473.",
    "10.1214/ss/1177011137",
)
STUKOWSKI = Paper(
    "Stukowski 2010",
    "A. Stukowski (2010). Visualization and analysis of atomistic simulation data with OVITO, the Open Visualization "
    "Tool. Modelling Simul. Mater. Sci. Eng. 18, 015012.",
    "10.1088/0965-0393/18/1/015012",
)
