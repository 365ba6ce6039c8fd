"""Grids with a corner and cell size, places from rasters as GDAL writes them, and defaults."""

import gzip

import h5py
import numpy as np
import pytest
import rasterio
from harness import FPGA, GPU, REFERENCE
from rasterio.transform import Affine
from test_viewing import rendered

LAND = """
    place Cell { float height = -1; int cover = 9; float2 middle = float2(0); }
    environment { grid: raster("height") }
    step locate(Cell in -> out) { out.middle = position(in); }
    void main() { load(Cell, "height"); if (has_input("cover")) load(Cell, "cover");
      simulate(1) { locate } }
"""
NORTH_UP = Affine(30, 0, 500_000.5, 0, -30, 5_400_000)
HEIGHTS = np.random.default_rng(1).integers(1, 100, (37, 45))
HEIGHTS[3, 4] = 0


def write_raster(absim, name, values, transform=NORTH_UP, tags=None, **options):
    bands = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(["count", "height", "width"], bands.shape, strict=True))
    with rasterio.open(
        absim.folder / name, "w", dtype=values.dtype, transform=transform, **shape, **options
    ) as file:
        file.update_tags(**tags or {})
        file.write(bands)
    return "--set", f"inputs.{name.split('.')[0]}={name}"


@pytest.mark.parametrize(
    "name, kind, options",
    [
        ("height.asc", "int32", {}),
        ("height.asc", "float32", {"transform": Affine(2.5, 0, -7, 0, -0.1, 3)}),
        ("height.tif", "uint8", {"blockysize": 5}),
        ("height.tif", "int16", {"compress": "lzw", "predictor": 2, "endianness": "big"}),
        (
            "height.tif",
            "float32",
            {
                "compress": "deflate",
                "predictor": 3,
                "tiled": True,
                "blockxsize": 16,
                "blockysize": 16,
            },
        ),
        (
            "height.tif",
            "float64",
            {"bigtiff": "yes", "crs": "EPSG:32632", "tags": {"AREA_OR_POINT": "Point"}},
        ),
        ("height.tif", "uint32", {"transform": Affine(0.01, 0, 8, 0, 0.02, 47)}),
    ],
)
def test_each_cell_is_where_gdal_puts_it(absim, name, kind, options):
    given = write_raster(absim, name, HEIGHTS.astype(kind), nodata=0, **options)
    result = absim.agree(absim.model(LAND), *given)
    with rasterio.open(absim.folder / name) as file:
        rows, columns = map(
            np.array, rasterio.transform.rowcol(file.transform, *result["final/Cell/middle"].T)
        )
        assert np.allclose(
            np.transpose(file.xy(rows, columns)), result["final/Cell/middle"], rtol=0, atol=1e-6
        )
    assert (result["final/Cell/height"] == np.where(HEIGHTS, HEIGHTS, -1)[rows, columns]).all()
    assert len(rows) == HEIGHTS.size and (result["final/Cell/cover"] == 9).all()


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_a_second_raster_sets_another_member_from_one_of_its_bands(absim, interleave):
    first = write_raster(absim, "height.tif", HEIGHTS.astype("int16"))
    second = write_raster(
        absim,
        "cover.tif",
        np.stack([HEIGHTS + 1, HEIGHTS + 2]).astype("int16"),
        interleave=interleave,
    )
    arguments = absim.model(LAND), *first, *second, *REFERENCE
    assert "has 2 bands; choose one with '--set read.cover.band=1'" in absim.fails(*arguments)
    result = absim.run(*arguments, "--set", "read.cover.band=2")
    assert (result["final/Cell/cover"] == result["final/Cell/height"] + 2).all()


def test_a_grid_as_arcgis_saves_it_in_europe(absim):
    text = (
        "NCOLS 3\r\nNROWS 2\r\nXLLCENTER 0,5\r\nYLLCENTER 10,5\r\nCELLSIZE 1\r\n"
        "NODATA_value -9999\r\n 1,5 2\r\n3\r\n4\t-9999 6e0\r\n\r\n"
    )
    (absim.folder / "dem.txt.gz").write_bytes(gzip.compress(text.encode("utf-8-sig")))
    result = absim.run(absim.model(LAND), "--set", "inputs.height=dem.txt.gz", *REFERENCE)
    assert list(result["final/Cell/height"]) == [4, -1, 6, 1.5, 2, 3]
    assert list(result["final/Cell/middle"][0]) == [0.5, 10.5]


def test_datasets_in_three_dimensions_set_the_members_of_their_names(absim):
    model = absim.model("""
        place Soil { float water = 0.5; int kind; float3 middle; bool is_rock = true; }
        environment { grid: raster("soil", 3) }
        step locate(Soil in -> out) { out.middle = position(in); }
        void main() { load(Soil, "soil"); simulate(1) { locate } }
    """)
    water = np.random.default_rng(2).random((4, 5, 6), np.float32)
    water[1, 2, 3] = -9.9
    with h5py.File(absim.folder / "soil.h5", "w") as file:
        file["water"], file["kind"] = water, np.arange(120).reshape(4, 5, 6)
        file["water"].attrs["_FillValue"] = -9.9
        file.attrs.update(origin=[10, 20, -4], cell_size=[2, 2, 0.5])
    result = absim.agree(model, "--set", "inputs.soil=soil.h5")
    assert (result["final/Soil/water"] == np.where(water < 0, 0.5, water).ravel()).all()
    assert (result["final/Soil/kind"] == np.arange(120)).all() and result[
        "final/Soil/is_rock"
    ].all()
    assert list(result["final/Soil/middle"][-1]) == [21, 29, -2.25]
    one = absim.run(
        model, "--set", "inputs.soil=soil.h5:/kind", "--set", "read.soil.member=water", *REFERENCE
    )
    assert (one["final/Soil/water"] == np.arange(120)).all()


HEADER = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nnodata_value 0\n"


@pytest.mark.parametrize(
    "text, message",
    [
        (HEADER + "1 2\n3 x\n", "land.asc:8: error: expected a number, not 'x'"),
        (HEADER + "1 2\n3\n", "land.asc:8: error: the file ends in row 2 of 2"),
        (HEADER + "1 2\n3 4\n5\n", "land.asc:9: error: there are more values"),
        (HEADER + "1 2\n3 4.5\n", "the cell (1, 0) has 4.5"),
        (HEADER + "0 2\n3 4\n", "the cell (0, 1) has no data; give 'kind' a default"),
        (
            HEADER.replace("cellsize", "cellsise"),
            "land.asc:5: error: the header of a grid has no key",
        ),
        (
            HEADER.replace("nrows 2", "nrows 1") + "1 2\n",
            "the raster has 2 x 1 cells, but the grid has 2 x 2",
        ),
        ("II*\0 cut short", "land.asc: error: cannot read this TIFF file"),
    ],
)
def test_a_bad_raster_is_named_with_its_line_or_cell(absim, text, message):
    model = absim.model(
        'place P { int kind; } environment { grid: float2(2) } void main() { load(P, "land"); '
        "simulate(0) { } }"
    )
    assert message in absim.fails(
        "check", model, "--set", f"inputs.land={absim.write('land.asc', text)}"
    )


DEER = """
    place Patch { capacity int room = 2; int deer = 0; int nearby = 0; }
    agent Deer { position float2 pos; long patch = -1; int seen = 0; }
    param float side = 0.1;
    environment { grid: float2(23, 31), cell: float2(side, 3 * side), min: float2(-70.3, 41.7),
        periodic: PERIODIC }
    step roam(Deer in -> out) {
      out.pos = keep_inside(in.pos + random(-3 * environment.cell, 3 * environment.cell));
      if (id(in) % 2 == 0) migrate(place_at(out.pos));
    }
    step look(Deer in -> out) {
      out.patch = id(place_at(in.pos));
      out.seen = 0;
      for (Deer other : on(place_at(in.pos))) out.seen += 1;
    }
    step count_deer(Patch in -> out) {
      out.deer = 0;
      out.nearby = 0;
      for (Deer each : on(in)) out.deer += 1;
      for (Deer each : near(in, 7.1 * side)) out.nearby += 1;
    }
    Deer fawn(int i) { return Deer { pos: keep_inside(random(environment.min, environment.max)) }; }
    void main() { create(600, fawn); simulate(6) { roam, look, count_deer } }
"""


@pytest.mark.parametrize("periodic, precision", [("false", "double"), ("true", "single")])
def test_agents_and_places_agree_on_cells_of_any_size(absim, periodic, precision):
    model = absim.model(DEER.replace("PERIODIC", periodic))
    shapes = (), GPU if precision == "double" else FPGA
    result = absim.agree(model, "--set", f"precision={precision}", shapes=shapes)
    pos, patch = result["final/Deer/pos"] - [-70.3, 41.7], result["final/Deer/patch"]
    corners = np.stack([np.arange(23 * 31) % 23, np.arange(23 * 31) // 23], 1) * [0.1, 0.3]
    assert (np.abs((pos - corners[patch]) / [0.1, 0.3] - 0.5) < 0.501).all()
    assert (result["final/Patch/deer"] == np.bincount(patch, minlength=23 * 31)).all()
    assert (result["final/Deer/seen"] == result["final/Patch/deer"][patch]).all()
    apart = np.abs(corners[:, None] + [0.05, 0.15] - pos)
    apart = np.minimum(apart, [2.3, 9.3] - apart) if periodic == "true" else apart
    distances = np.linalg.norm(apart, axis=2)
    assert ((distances < 0.7099).sum(1) <= result["final/Patch/nearby"]).all()
    assert ((distances < 0.7101).sum(1) >= result["final/Patch/nearby"]).all()
    assert "cannot tell cells of 1e-14 apart" in absim.fails(model, "-P", "side=1e-14")
    dom, data = rendered(absim, "out.h5", plays=False)
    assert data["scene"]["origin"] == [-70.3, 41.7, 0] and 'class="swatch"' in dom


def test_members_that_a_table_lacks_take_their_defaults(absim):
    model = absim.model("""
        enum Health { WELL, ILL }
        param float usual = 2;
        Rate { float value; int repeats = 3; }
        input Rate rates[];
        agent Cow { int age; float weight = 100 * usual; Health health = ILL;
          float2 home = float2(1, 2); ref Cow mother = none; }
        sequential step note() { log_series("repeats", rates[0].repeats); }
        void main() { load(Cow, "cows"); add(Cow { age: 9, weight: 1 }); simulate(1) { note } }
    """)
    rates = "--set", "inputs.rates=" + absim.write("rates.csv", "value\n0.5\n")
    with h5py.File(absim.folder / "cows.h5", "w") as file:
        file["age"], file["health"] = [4, 5], [0, 0]
    for cows in absim.write("cows.csv", "age,health\n4,well\n5,0\n"), "cows.h5":
        result = absim.run(model, *rates, "--set", f"inputs.cows={cows}", "-P", "usual=5", ranks=2)
        assert list(result["final/Cow/weight"]) == [500, 500, 1] and list(
            result["final/Cow/health"]
        ) == [0, 0, 1]
        assert (result["final/Cow/home"] == [1, 2]).all() and (
            result["final/Cow/mother"] == -1
        ).all()
        assert list(result["series/repeats"]) == [3]
    absim.write("cows.csv", "weight\n4\n")
    assert "no column 'age'" in absim.fails(model, *rates, "--set", "inputs.cows=cows.csv")
