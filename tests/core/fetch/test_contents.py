import gzip
import io
import tarfile
import zipfile
from datetime import date, timedelta

import pytest

from arcstack.core.fetch.contents import examine
from support.archives import ORBIT, PAGE, REVISED, answer, in_turn
from support.formats import DAY_ONE, EOP, ICGEM, table_text

CUT = ORBIT[: ORBIT.index(b"*  2008  8  2")]
TABLE = table_text().encode()
MODELS = '[models]\nearth_orientation = "data/eop.txt"\nspace_weather = ["./data/sw*"]'


def orientation(first, last):
    days = ((DAY_ONE + n, date(2008, 8, 1) + timedelta(days=n)) for n in range(first, last + 1))
    tail = EOP["C04 20"].partition("54679")[2]
    return "".join(f"{day.year} {day.month} {day.day} 0 {mjd}{tail}" for mjd, day in days).encode()


def weather(observed, months):
    text = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\n"
    text += "".join(f"2008-08-{n:02},{'4,' * 8}70,{'OBS' if n <= observed else 'PRD'},70\n" for n in range(1, 21))
    return (text + "".join(f"{2009 + n // 12}-{n % 12 + 1:02}-01,{',' * 8}70,PRM,70\n" for n in range(months))).encode()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (PAGE, "web page"),
        (gzip.compress(PAGE, mtime=0), "web page"),
        (b'{"error": 401, "message": "log in"}\n', "no known format"),
        (b"Service unavailable. Try again in 10 20 30 minutes\n", "no known format"),
        (b"", "empty"),
        (gzip.compress(REVISED, mtime=0)[:-20], "cut short"),
        (CUT, "cut short"),
        (REVISED.replace(b"6849.600000", b"6849.6xx000"), "damaged (line 11"),
        (ICGEM.encode(), "gravity model in place of orbit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_good_file_is_never_replaced_by_a_bad_one(site, web, body, words):
    web.files["/214.sp3"] = in_turn(ORBIT, body)
    site.write(web.url + "/{doy}.sp3")
    site.fetch()
    assert site.fetch() == {"failed": 1} and words in site.failure
    assert site.data == {"214.sp3": ORBIT}


@pytest.mark.parametrize(
    ("body", "format", "words"),
    [(TABLE, "table", ""), (ORBIT, "sp3", ""), (TABLE, "SP3", "this is not SP3"), (ORBIT, "crd", "is SP3, not CRD")],
    ids=range(4),
)
def test_the_format_is_the_one_expected(site, web, body, format, words):
    web.files["/a"] = body
    site.write(web.url + "/a", f'format = "{format}"')
    site.fetch()
    assert (words in site.failure and not site.data) if words else site.data == {"a": body}


def test_a_flawed_file_is_better_than_none_and_gives_way_to_a_whole_one(site, web):
    web.files["/214.sp3"] = in_turn(CUT, ORBIT)
    site.write(web.url + "/{doy}.sp3")
    assert site.fetch() == {"new": 1} and "flawed in the archive: the file seems cut short" in site.outcome.warnings[0]
    assert site.fetch() == {"replaced": 1} and not site.outcome.warnings


@pytest.mark.parametrize(
    ("whole", "cut"),
    [(ORBIT, CUT), (TABLE, TABLE[:-3]), (gzip.compress(ORBIT), gzip.compress(ORBIT)[:-3])],
    ids=range(3),
)
def test_without_a_stated_length_the_content_betrays_a_cut(site, web, whole, cut):
    web.files["/a"] = in_turn(*(answer(200, body, Content_Length=None) for body in (cut, whole)))
    site.write(web.url + "/a")
    assert site.fetch() == {"new": 1} and site.data == {"a": whole} and len(site.pauses) == 1


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("eop.txt", orientation(-9, 5), orientation(-9, 12), ""),
        ("eop.txt", orientation(-9, 5), orientation(-5, 12), ""),
        ("eop.txt", orientation(-9, 5), orientation(-9, 4), "ends on 2008-08-05, before 2008-08-06"),
        ("eop.txt", orientation(-9, 5), orientation(2, 12), "begins on 2008-08-03"),
        ("eop.txt", orientation(-9, 5), orientation(-9, 12).replace(b"54681.00 0.1", b"54681.00 x.1"), "line 12"),
        ("eop.txt", orientation(-9, 5), TABLE, "this is not IERS"),
        ("sw.csv", weather(8, 30), weather(9, 30), ""),
        ("sw.csv", weather(8, 30), weather(9, 20), ""),
        ("sw.csv", weather(8, 30), weather(9, 2), "ends on 2009-02-01"),
        ("sw.csv", weather(8, 30), weather(7, 30), "observed values end on 2008-08-07"),
        ("sw.csv", weather(8, 30), orientation(-9, 999), "not CelesTrak"),
        ("log.txt", TABLE, table_text(range(0, 200, 10)).encode(), ""),
        ("log.txt", TABLE, table_text(range(0, 100, 10)).encode(), "10 records in place of 12"),
    ],
    ids=range(13),
)
def test_a_growing_table_only_grows(site, web, name, old, new, words):
    (site.folder / "data").mkdir()
    (site.folder / "data" / name).write_bytes(old)
    web.files["/latest"] = new
    site.write(web.url + "/latest", to=f"data/{name}", head=MODELS)
    assert site.fetch() == {"failed" if words else "replaced": 1}
    assert site.data == {name: old if words else new} and words in "".join(site.outcome.failures)


def test_the_last_observed_day_of_fixed_width_space_weather():
    row = f"2008 08 {{:02}}{'':36}{'   4' * 8}{'':34}  70.0  70.0  70.0\n"
    text = f"DATATYPE CssiSpaceWeather\n{row.format(1)}{row.format(2)}END OBSERVED\n{row.format(3)}"
    contents = examine(text.encode(), ())
    assert (contents.last_observed, contents.last) == (date(2008, 8, 2), date(2008, 8, 3))


def tarred(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        for name, body in files.items():
            (member := tarfile.TarInfo(name)).size = len(body)
            archive.addfile(member, io.BytesIO(body))
    return packed.getvalue()


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [tarred, zipped])
def test_one_member_of_an_archive_goes_where_the_campaign_says(site, web, pack):
    packed = pack({"../A_214.SP3": ORBIT, "B_214.SP3": REVISED, "notes": b"x"})
    web.files["/214"] = in_turn(packed[:-4], packed, packed, PAGE)
    site.write(web.url + "/{doy}", 'member = "a_{doy}.*"', to="data/{doy}.sp3")
    assert site.fetch() == {"new": 1} and site.data == {"214.sp3": ORBIT} and len(site.pauses) == 1
    assert not list(site.folder.rglob("A_*"))
    site.write(web.url + "/{doy}", 'member = "*.sp3"', to="data/{doy}.sp3")
    assert site.fetch() == {"failed": 1} and "2 files in the archive fit" in site.failure
    assert site.fetch() == {"failed": 1} and "web page" in site.failure
