"""What a raster says beside its cells, and resampling onto the model's grid."""

import netCDF4
import numpy as np
import pytest
from harness import REFERENCE, VILLAGE, assert_same_bits, keys
from rasterio.transform import Affine
from test_landscapes import LAND, write_raster
from test_table_rules import CELLS, case


@pytest.mark.parametrize(
    "name, values",
    [
        ("nodata_tiff", [4, 5, 6, -1, 2, 3]),
        ("nodata_ascii", [4, 5, 6, -1, 2.5, 3]),
        ("scale_offset", [102, 102.5, 103, 100.5, 101, 101.5]),
        ("mask", [4, 5, -1, -1, 2, 3]),
        ("netcdf_axes", [4, 5, 6, 1, 2, 3]),
        ("hdf5_named", [1, 2, 3, 4, 5, 6]),
    ],
)
def test_cells_are_those_that_gdal_gives(absim, name, values):
    assert absim.run(*case(absim, name))[CELLS].tolist() == values


def test_a_band_of_a_photograph(absim):
    assert set(absim.run(*case(absim, "jpeg_ycbcr"))["final/Cell/green"]) == {160}


@pytest.mark.parametrize(
    "name, middles",
    [("world_file", [[1015, 1955], [1045, 1955]]), ("netcdf_axes", [[4.5, 51.5], [5.5, 51.5]])],
)
def test_the_place_on_the_map(absim, name, middles):
    args = case(absim, name)
    absim.model(LAND)
    assert absim.run(*args)["final/Cell/middle"][:2].tolist() == middles


def heights(absim, name, *args):
    given = keys(inputs__height=name)
    return absim.run(absim.model(LAND), *given, *args, *REFERENCE)[CELLS].tolist()


SMALL = np.array([[1, 0, 3], [0, 1, 2]], "uint8")


@pytest.mark.parametrize("bits", [1, 4])
def test_cells_of_a_few_bits(absim, bits):
    write_raster(absim, "height.tif", SMALL % 2**bits, nbits=bits)
    assert heights(absim, "height.tif") == (SMALL % 2**bits)[::-1].ravel().tolist()


def test_an_alpha_band_is_a_mask(absim):
    write_raster(
        absim, "height.tif", np.stack([SMALL, 255 * (SMALL != 3).astype("uint8")]), alpha="yes"
    )
    assert heights(absim, "height.tif") == [0, 1, 2, 1, 0, -1]


def test_no_data_may_be_given_in_a_file_beside_the_raster_or_by_a_key(absim):
    write_raster(absim, "height.tif", np.where(SMALL == 3, -9999.9, SMALL).astype("float32"))
    assert heights(absim, "height.tif", *keys(read__height__no_data=-9999.9)) == [0, 1, 2, 1, 0, -1]
    write_raster(absim, "height.tif", SMALL)
    band = '<PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand>'
    absim.write("height.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert heights(absim, "height.tif") == [0, -1, 2, -1, 0, 3]


def test_a_negative_scale_along_y_is_north_up(absim):
    write_raster(absim, "height.tif", SMALL, Affine(30, 0, 0, 0, -17, 0))
    path = absim.folder / "height.tif"
    scale, negated = (np.array([30.0, y]).tobytes() for y in (17, -17))
    assert scale in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(scale, negated))
    assert heights(absim, "height.tif") == [0, 1, 2, 1, 0, 3]


def test_a_grid_whose_empty_cells_are_null(absim):
    header = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value null\n"
    assert heights(absim, absim.write("height.asc", header + "null 2.5\n")) == [-1, 2.5]


@pytest.mark.parametrize("form, latitudes", [("NETCDF3_CLASSIC", [8, 9]), ("NETCDF4", [9, 8])])
def test_packed_variables_of_netcdf_set_the_members_of_their_names(absim, form, latitudes):
    with netCDF4.Dataset(absim.folder / "land.nc", "w", format=form) as file:
        for name, units, values in ("lat", "north", latitudes), ("lon", "east", [0, 1, 2]):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", [name])
            axis.units, axis[:] = f"degrees_{units}", values
        height = file.createVariable("height", "i2", ["lat", "lon"], fill_value=-999)
        height.scale_factor, height.add_offset = 0.5, 100.0
        height[:] = np.ma.masked_equal(SMALL + 200.0, 203)
        file.createVariable("cover", "i4", ["lat", "lon"])[:] = SMALL
    result = absim.run(absim.model(LAND), *keys(inputs__height="land.nc"), *REFERENCE)
    south_first = SMALL[np.argsort(latitudes)].ravel()
    assert (result["final/Cell/cover"] == south_first).all()
    assert (result[CELLS] == np.where(south_first == 3, -1, south_first + 200)).all()


COARSE = """
    place Cell { float height = -1; }
    environment { grid: float2(7, 5), cell: 30, min: float2(1020, 2010) }
    void main() { load(Cell, "height"); simulate(0) { } }
"""


@pytest.mark.parametrize(
    "method, reduce",
    [
        ("average", np.ma.mean),
        ("min", np.ma.min),
        ("max", np.ma.max),
        ("sum", np.ma.sum),
        ("nearest", lambda blocks, axis: blocks[..., 4]),
    ],
)
def test_a_finer_raster_is_resampled(absim, method, reduce):
    """It starts 2 and 1 of its cells outside the grid, and ends before the grid's last column."""
    fine = np.random.default_rng(3).integers(0, 9, (18, 20)).astype("float32")
    fine[13, 3] = 1
    given = write_raster(absim, "height.tif", fine, Affine(10, 0, 1000, 0, -10, 2180), nodata=0)
    covered = np.ma.masked_equal(fine[::-1][1:16, 2:], 0)
    blocks = covered.reshape(5, 3, 6, 3).transpose(0, 2, 1, 3).reshape(5, 6, 9)
    expected = np.pad(reduce(blocks, axis=2).filled(-1), [(0, 0), (0, 1)], constant_values=-1)
    result = absim.run(
        absim.model(COARSE), *given, *keys(read__height__resample=method), *REFERENCE
    )
    assert result[CELLS] == pytest.approx(expected.ravel()) and result.remarks == ""


def test_a_coarser_raster_is_interpolated_alike_on_any_ranks(absim):
    def plane(x, y):
        return 2 * x - 3 * y

    transform = Affine(70, 0, 800, 0, -70, 2400)
    middles = transform * np.meshgrid(np.arange(9) + 0.5, np.arange(9) + 0.5)
    given = write_raster(absim, "height.tif", plane(*middles), transform)
    args = absim.model(COARSE), *given, *keys(read__height__resample="bilinear")
    result = absim.run(*args, *REFERENCE)
    expected = plane(*np.meshgrid(1035 + 30 * np.arange(7), 2025 + 30 * np.arange(5)))
    assert result[CELLS] == pytest.approx(expected.ravel())
    assert_same_bits(result.data, absim.run(*args, ranks=3).data)


def test_the_choice_of_a_method_is_noted_and_a_raster_elsewhere_is_refused(absim):
    model = absim.model(COARSE)
    given = write_raster(absim, "height.tif", SMALL, Affine(100, 0, 1000, 0, -100, 2200))
    assert "resampled by the method 'average'" in absim.run(model, *given, *REFERENCE).stderr
    assert "resample" in absim.fails(model, *given, *keys(read__height__resample="best"))
    write_raster(absim, "height.tif", SMALL, Affine(0.1, 0, 8, 0, -0.1, 47))
    assert "do not overlap" in absim.fails(model, *given)


def test_a_change_in_a_file_beside_a_raster_is_a_change_of_input(absim):
    args = case(absim, "world_file")
    absim.run(*args, *keys(checkpoint__every=1))
    band = '<PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand>'
    absim.write("dem.tif.aux.xml", f"<PAMDataset>{band}</PAMDataset>")
    assert "what lies beside inputs.height" in absim.fails(*args, "-o", "out.h5", "--resume")


def test_gdal_is_loaded_only_for_a_raster(absim):
    def loads_gdal(*args):
        return "libgdal" in absim.run(*args, env={"LD_DEBUG": "files"}).stderr

    assert not loads_gdal(VILLAGE, *REFERENCE)
    assert not loads_gdal(*case(absim, "map_table"))
    assert loads_gdal(*case(absim, "mask"))
