"""Small files in the formats of CHAMP, COSMIC, Bernese, TU Delft and GROOPS, written without the product's code."""

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from support.formats import DAY_ONE, circle

WEEK, FRIDAY = 1490, 432_000  # of 2008-08-01
COFACTORS = "".join(f"{value:13.5E}" for value in (1.0, 2.0, 3.0, -0.4, -0.5, 0.6))


def clock(second):
    return f"2008 08 01 {int(second) // 3600:02} {int(second) // 60 % 60:02} {second % 60:10.7f}"


def kin(seconds=(0, 10, 20), flags="KKK"):
    head = (
        f"MADE-UP KINEMATIC ORBIT\n{'-' * 80}\nLOCAL GEODETIC DATUM: IGb08             EPOCH: 2008-08-01 00:00:00\n"
        f"{'RMS=':>97}{0.002:10.6f}\n STATION NAME  WEEK  SECONDS  X (M)  Y (M)  Z (M)  F\n\n"
    )
    rows = zip(seconds, circle(seconds).position, flags.ljust(len(seconds), "K"), strict=True)
    return head + "".join(
        f" GRAA L09         {WEEK} {FRIDAY + t:7}. {x:15.4f}{y:15.4f}{z:15.4f} {flag}   {COFACTORS}\n"
        for t, (x, y, z), flag in rows
    )


def delft(seconds=(0, 10, 20)):
    rest = "12.500000 4e-6 8e-6 12e-6 1e-5 -1.6e-6 -2e-6 1e-7 2.4e-6 1e-7 1e-7"
    rows = zip(seconds, circle(seconds).position / 1e3, strict=True)
    return "".join(f"{clock(t)} {x:.7f} {y:.7f} {z:.7f} {rest}\n" for t, (x, y, z) in rows)


def chorb(seconds=(0, 10, 20)):
    orbit, text = circle(seconds), "RFRAME CTS: made up\nCOMENT none\nORBIT\n"
    for t, position, velocity in zip(seconds, orbit.position, orbit.velocity, strict=True):
        day, micro = divmod(t * 10**6 + 51_184_000, 86_400 * 10**6)
        values = np.round([*position * 1e3, *velocity * 1e7]).astype(int)
        text += f"{(DAY_ONE + day) * 10 - 515_445:6}{micro:11}" + "".join(f"{value:12}" for value in values) + "\n"
    return text


def flight(seconds):
    """The turns from the body to the GCRF of a satellite that flies with x forward and z down."""
    orbit = circle(seconds, "celestial")
    x, z = (each / np.linalg.norm(each, axis=1)[:, None] for each in (orbit.velocity, -orbit.position))
    return Rotation.from_matrix(np.stack([x, np.cross(z, x), z], axis=2))


def _cells(values, decimals=10):
    return "".join(f"{value:14.{decimals}f}" for value in values)


def champ(seconds=(0, 10, 20)):
    """In the body frame each reading is (−3, 1, −2) µm/s², with its two corrections."""
    text = f"%made up\n+acl_k0     {_cells([1, 1, 1])}\n"
    for t, quaternion in zip(seconds, flight(seconds).as_quat(), strict=True):
        text += f"tim {clock(t)}\nacl 0000{_cells([0.0017, -0.0029, -0.001])}   10\n"
        text += f"acc 01 0{_cells([0.0001, -0.0001, 0])}\nacc 02 0{_cells([0.0002, 0, 0])}\n"
        text += f"acc 03 1{_cells([9, 9, 9])}\natt 1100{_cells(quaternion)}  0.00\n"
    return text + "%eof\n"


def leo_att(seconds=(0, 10, 20), body=None):
    to_date = Rotation.from_matrix(erfa.pnm06a(2_400_000.5, DAY_ONE))
    orbit, turns = circle(seconds, "celestial"), to_date * flight(seconds) * (body or Rotation.identity())
    state = np.hstack([to_date.apply(orbit.position), to_date.apply(orbit.velocity)]) / 1e3
    text = "* made up\n* tim:  GPS time\n* att:  from the Inertial True-of-Epoch frame\n"
    for t, quaternion, own in zip(seconds, turns.as_quat(), state, strict=True):
        text += f"tim {clock(t)}\natt 0000{_cells(quaternion)}  0.00\nsca{_cells([0, 0, 0, 1])}\npvi{_cells(own, 6)}\n"
    return text + "%eof\n"


def _groops(kind, seconds, values):
    rows = zip(seconds, values, strict=True)
    body = "".join(f" {DAY_ONE + t / 86_400:.18f} " + " ".join(f"{v: .18e}" for v in row) + "\n" for t, row in rows)
    return f"groops instrument version=20200123\n# made up\n {kind} 1 # type, arcs\n {len(seconds)} # epochs\n{body}"


def groops_attitude(seconds=(0, 10, 20)):
    return _groops(-7, seconds, np.roll(flight(seconds).as_quat(), 1, axis=1))


def groops_readings(seconds=(0, 10, 20)):
    return _groops(-8, seconds, [(-3e-6, 1e-6, -2e-6)] * len(seconds))
