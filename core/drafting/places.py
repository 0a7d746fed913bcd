"""What each key is good for, and where its files are published."""

from dataclasses import dataclass

_CDDIS = "NASA's CDDIS, https://cddis.nasa.gov"
_ILRS = f"the ILRS's data centres: https://edc.dgfi.tum.de, or {_CDDIS}"


@dataclass(frozen=True)
class Missing:
    key: str
    what: str
    where: str
    required: bool = False  # for some of the data to be used at all


MISSING = {
    each.key: each
    for each in (
        Missing("gnss.orbits", "SP3 orbits of the GPS satellites", f"the IGS's products at {_CDDIS}", required=True),
        Missing("gnss.clocks", "GPS clocks at 30 s, for centimetre orbits", f"the IGS's products at {_CDDIS}"),
        Missing(
            "gnss.antennas", "the ANTEX file that goes with the clocks", "https://files.igs.org/pub/station/general"
        ),
        Missing("stations.coordinates", "station coordinates in SINEX, such as SLRF2020", _ILRS, required=True),
        Missing("stations.eccentricities", "the telescopes' offsets from their markers, up to metres", _ILRS),
        Missing("stations.data_handling", "the ILRS's list of known biases and bad data", _ILRS),
        Missing("stations.ocean_loading", "ocean loading at the stations, in BLQ", ""),
        Missing("initial_orbit", "an SP3 orbit or a CPF prediction to start from", _ILRS, required=True),
        Missing(
            "models.ocean_tides",
            "FES2004 as Stokes coefficients; without it ocean tides are left out",
            "https://iers-conventions.obspm.fr/content/chapter6/additional_info/tidemodels/fes2004_Cnm-Snm.dat",
        ),
    )
}
GRAVITY_MODELS = "http://icgem.gfz-potsdam.de"
KINEMATIC_ORBITS = "https://ftp.tugraz.at/outgoing/ITSG/satelliteOrbitProducts"
