"""Any valid HDF5 file is read or refused with its cause, and only a damaged one is called so."""

import pickle
import shutil
import subprocess
import sys
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

from tests.readers.lab_files import (
    CASES,
    IQ,
    TEXT,
    TIME_US,
    assert_is_clean,
    read,
    refusal,
    write_hdf5,
)
from tests.studies.common import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
PLAIN = {"t": TIME_US, "I": IQ.real, "Q": IQ.imag}
WORDS = "duration_us=t I=I Q=Q"


def add_oddities(file):
    """Add every kind of object that HDF5 allows, and that holds no curve."""
    file["half"] = np.ones(5, np.float16)
    file["long"] = np.ones(5, np.longdouble)
    file["null"] = h5py.Empty("f4")
    file["no rows"] = np.zeros((0, 3))
    file["opaque"] = np.void(b"\x01\x02")
    file["type"] = np.dtype([("a", "f2"), ("b", "i1")])
    file["nested"] = np.zeros(3, [("a", [("b", "f2")]), ("c", "f8", (2,))])
    file["dangling"] = h5py.SoftLink("/nowhere")
    file["circle"] = h5py.SoftLink("/circle")
    file["outside"] = h5py.ExternalLink("gone.h5", "/x")
    file["inner/up"] = file["/"]
    file["inner/ref"] = file["half"].ref
    file[b"latin \xb5"] = np.ones(3)
    file.create_dataset("ragged", (2,), h5py.vlen_dtype(float))[0] = [1, 2]
    file.create_dataset("enum", data=[0, 1], dtype=h5py.enum_dtype({"off": 0, "on": 1}))
    file.create_dataset("packed", data=np.zeros((9, 9)), compression="lzf")
    file.create_dataset("vast", (10**9, 10**9), float, chunks=(1, 100))
    file.attrs.update({"half": np.float16(1), "units": h5py.Empty("S1"), "name": file["half"].ref})
    space = h5py.h5s.create_simple((2,))
    h5py.h5d.create(file.id, b"clock", h5py.h5t.UNIX_D32LE, space)


def with_unknown_filter(file, name):
    options = {"compression": 32123, "allow_unknown_filter": True, "chunks": (len(IQ),)}
    dataset = file.create_dataset(name, IQ.shape, float, **options)
    dataset.id.write_direct_chunk((0,), b"whatever that filter writes")


@pytest.mark.parametrize("options", [{}, {"libver": "latest"}, {"userblock_size": 1024}])
def test_objects_that_no_word_names_do_no_harm(options, tmp_path):
    path = write_hdf5(tmp_path / "odd.h5", PLAIN, **options)
    with h5py.File(path, "a") as file:
        add_oddities(file)
        with_unknown_filter(file, "blosc")
    assert_is_clean(read(path, WORDS))


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("null", "is empty"),
        ("ragged", "holds lists"),
        ("dangling", "leads to no array"),
        ("circle", "leads to no array"),
        ("outside", "link to another file"),
        ("outside/deeper", "link to another file"),
        ("blosc", "filter 32123"),
        ("clock", "type that NumPy lacks"),
        ("vast", "unequal lengths"),
        ("half", "unequal lengths"),
    ],
)
def test_a_valid_object_that_holds_no_curve_is_not_called_damaged(name, said, tmp_path):
    path = write_hdf5(tmp_path / "odd.h5", PLAIN)
    with h5py.File(path, "a") as file:
        add_oddities(file)
        with_unknown_filter(file, "blosc")
    message = refusal(path, f"duration_us=t signal={name}")
    assert said in message
    assert "is damaged" not in message


@pytest.mark.parametrize("dtype", [">f8", "<f4", np.longdouble, "S20", TEXT, ">i2", "u8"])
def test_any_type_of_number_is_read(dtype, tmp_path):
    times = TIME_US.astype(str).astype(object) if dtype is TEXT else TIME_US
    assert_is_clean(read(write_hdf5(tmp_path / "a.h5", PLAIN | {"t": times.astype(dtype)}), WORDS))


@pytest.mark.parametrize("fields", [("r", "i"), ("real", "imag")])
def test_complex_numbers_are_read_as_h5py_and_matlab_store_them(fields, tmp_path):
    records = np.rec.fromarrays([IQ.real, IQ.imag], names=fields)
    path = write_hdf5(tmp_path / "a.mat", {"t": [TIME_US], "z": [records]}, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_clean(read(path, "duration_us=t signal=z"))


def test_the_columns_of_pycqed_go_by_their_names(tmp_path):
    name = "Experimental Data/Data"
    matrix = np.column_stack([TIME_US / 1e6, IQ.real, IQ.imag])
    headers = {name: {"column_names": [b"tau (s)", b"w0 (V)", b"w1 (V)"]}}
    path = write_hdf5(tmp_path / "a.hdf5", {name: matrix, "Analysis/fit": np.ones(9)}, headers)
    assert_is_clean(read(path, "duration=tau I=w0 Q=w1"))
    assert "no single column" in refusal(path, "duration_ns=Data[:,0] I=w0 Q=w1")


def test_the_streams_of_qua_go_by_their_own_names(tmp_path):
    streams = {name: np.rec.fromarrays([x], names=["value"]) for name, x in PLAIN.items()}
    streams["t"] = TIME_US * 250
    path = write_hdf5(tmp_path / "a.h5", streams, {"t": {"units": "clock cycles"}})
    assert "as in duration_4ns=COLUMN" in refusal(path, "duration_ns=t I=I Q=Q")
    assert_is_clean(read(path, "duration_4ns=t I=I Q=Q"))


def test_links_and_views_inside_the_file_are_followed(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", {f"run_3/{name}": x for name, x in PLAIN.items()})
    with h5py.File(path, "a") as file:
        file["latest"] = h5py.SoftLink("run_3")
        file["today"] = h5py.SoftLink("/latest")
        layout = h5py.VirtualLayout(IQ.shape, float)
        layout[:] = h5py.VirtualSource(".", "run_3/Q", IQ.shape)
        file.create_virtual_dataset("view", layout)
    assert_is_clean(read(path, "duration_us=latest/t I=today/I Q=view"))


@pytest.mark.parametrize("is_netcdf", [False, True])
@pytest.mark.parametrize("way", ["link", "soft link", "virtual", "view of a link", "raw"])
def test_nothing_outside_the_file_is_read(way, is_netcdf, tmp_path):
    other = str(write_hdf5(tmp_path / "other.h5", PLAIN))
    IQ.real.copy().tofile(tmp_path / "raw.bin")
    path = tmp_path / "a.h5"
    if is_netcdf:
        xarray.Dataset({"t": ("n", TIME_US)}).to_netcdf(path)
    else:
        write_hdf5(path, {"t": TIME_US})
    with h5py.File(path, "a") as file:
        layout = h5py.VirtualLayout(IQ.shape, float)
        if way == "link":
            file["y"] = h5py.ExternalLink(other, "I")
        elif way == "raw":
            file.create_dataset("y", IQ.shape, float, external=str(tmp_path / "raw.bin"))
        elif way == "virtual":
            layout[:] = h5py.VirtualSource(other, "I", IQ.shape)
            file.create_virtual_dataset("y", layout)
        else:
            file["door"] = h5py.ExternalLink(other, "/")
        if way == "soft link":
            file["y"] = h5py.SoftLink("/door/I")
        elif way == "view of a link":
            layout[:] = h5py.VirtualSource(".", "door/I", IQ.shape)
            file.create_virtual_dataset("y", layout)
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["y"], IQ.real)  # so a careless reader would succeed
    assert "so qcns does not read it" in refusal(path, "duration_us=t signal=y")


class Marker:
    """Unpickled, this creates a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_python_objects_are_never_unpickled(tmp_path):
    marker = Marker(tmp_path / "unpickled")
    np.savez(tmp_path / "a.npz", **PLAIN, sequence=np.array(marker), notes=np.array([marker] * 50))
    assert_is_clean(read(tmp_path / "a.npz", WORDS))
    assert "holds Python objects" in refusal(tmp_path / "a.npz", "duration_us=t signal=notes")
    assert not marker.path.exists()
    pickle.loads(pickle.dumps(marker))
    assert marker.path.exists()


def test_sizes_are_checked_before_anything_is_unpacked(tmp_path):
    np.savez(tmp_path / "a.npz", **PLAIN)
    header = {"descr": "<f8", "fortran_order": False, "shape": (50, 10**9)}
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive, archive.open("raw.npy", "w") as part:
        np.lib.format.write_array_header_1_0(part, header)
    assert_is_clean(read(tmp_path / "a.npz", WORDS))
    assert "over 5,000,000 rows" in refusal(tmp_path / "a.npz", "duration_us=t signal=raw")
    assert "unpack over 200 MB" in refusal(tmp_path / "a.npz", "duration_us=t signal=raw[:,0]")

    path = write_hdf5(tmp_path / "a.h5", PLAIN)
    with h5py.File(path, "a") as file:
        file.create_dataset(
            "y", (50,), float, maxshape=(None,), chunks=(10**8,), compression="gzip"
        )
        file.create_dataset("words", (50,), "S100000000")
    for name in ("y", "words"):
        assert "unpack over 200 MB" in refusal(path, f"duration_us=t signal={name}")


def test_a_file_over_the_limit_of_a_table_is_read(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", PLAIN)
    with h5py.File(path, "a") as file:
        file.create_dataset("raw", (30_000_000,), float)[-1] = 1
    assert path.stat().st_size > 200e6
    assert_is_clean(read(path, WORDS))
    path.unlink()


@pytest.mark.parametrize("is_amended", [False, True])
@pytest.mark.parametrize("fill", [-999, None])
def test_fill_values_and_scale_factors_are_applied(is_amended, fill, tmp_path):
    """A netCDF file that h5py has added to is read by h5py, and must give the same."""
    path = tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("n", len(IQ) + 1)
        times = file.createVariable("t", "i2", "n")
        times.setncatts({"scale_factor": 0.5, "add_offset": 4.0})
        times[:] = [*TIME_US, 500]
        for name in "IQ":
            file.createVariable(name, "f8", "n", fill_value=fill)[: len(IQ)] = PLAIN[name]
    if is_amended:
        with h5py.File(path, "a") as file:
            file["half"] = np.ones(5, np.float16)
    assert_is_clean(read(path, WORDS))


@pytest.mark.parametrize("encoding", [{"missing_value": [-9.0, 7.0]}, {"valid_range": [-1.0, 1.0]}])
def test_values_that_the_attributes_rule_out_are_not_measured(encoding, tmp_path):
    arrays = {name: np.append(values, 7) for name, values in PLAIN.items()}
    assert_is_clean(
        read(write_hdf5(tmp_path / "a.h5", arrays, dict.fromkeys("IQ", encoding)), WORDS)
    )


def test_single_texts_are_read_from_netcdf_3(tmp_path):
    dataset = xarray.Dataset({name: ("n", x) for name, x in PLAIN.items()})
    dataset.assign(sequence="t1", qubit="A").to_netcdf(tmp_path / "a.nc", format="NETCDF3_64BIT")
    assert_is_clean(reconstruct(counts={"file": tmp_path / "a.nc", "duration_us": "t"}))


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_is_still_open_is_read(libver, tmp_path):
    path = write_hdf5(tmp_path / "a.h5", PLAIN, libver=libver)
    with h5py.File(path, "a", libver=libver):
        assert_is_clean(read(path, WORDS))


@pytest.mark.parametrize("name", ["files/lzf.h5", "files/polar.hdf5", "files/matrix.h5"])
def test_a_truncated_file_is_called_so(name, tmp_path, rng):
    content = (CASES / name).read_bytes()
    for length in [4, 8, 48, len(content) - 1, *rng.integers(4, len(content), 40)]:
        (tmp_path / "cut.h5").write_bytes(content[:length])
        assert "cut.h5: is truncated or damaged" in refusal(tmp_path / "cut.h5", WORDS)


def test_a_truncated_archive_or_netcdf_3_file_is_called_so(tmp_path):
    dataset = xarray.Dataset({name: ("n", values) for name, values in PLAIN.items()})
    for records in ([], ["n"]):
        dataset.to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC", unlimited_dims=records)
        assert_is_clean(read(tmp_path / "a.nc", WORDS))
        for lost in (8, 160, 1210):
            (tmp_path / "cut.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:-lost])
            assert "truncated" in refusal(tmp_path / "cut.nc", WORDS)
    (tmp_path / "cut.npz").write_bytes((CASES / "files/with_notes.npz").read_bytes()[:900])
    assert "truncated" in refusal(tmp_path / "cut.npz", "duration=t signal=z")


def test_only_the_named_arrays_need_be_whole(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", PLAIN)
    with h5py.File(path, "a") as file:
        broken = file.create_dataset("y", IQ.shape, float, compression="gzip", chunks=IQ.shape)
        broken.id.write_direct_chunk((0,), b"no gzip")
    assert_is_clean(read(path, WORDS))
    assert "damaged" in refusal(path, "duration_us=t signal=y")


def test_no_command_crashes_on_a_file_that_the_netcdf_library_cannot_take(tmp_path):
    """In a process of its own, since that library ends in a segmentation fault."""
    shutil.copy(CASES / "files/half_precision.h5", tmp_path / "a.h5")
    xarray.Dataset({"x": ("n", [1.0])}).to_netcdf(tmp_path / "b.nc")
    with h5py.File(tmp_path / "b.nc", "a") as file:
        add_oddities(file)
    script = """
import qcns
probes = qcns.probes("flat_top", samples=100, dt_ns=20, frequencies=2)
for path in ("a.h5", "b.nc"):
    for call in (
        lambda: qcns.plot(path),
        lambda: qcns.simulate(path),
        lambda: qcns.reconstruct(probes, path),
        lambda: qcns.reconstruct(counts=path),
        lambda: qcns.gate_error(path, [1e6], 1e-6),
    ):
        try:
            call()
        except qcns.InputError as error:
            print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == 10
    assert b"damaged" not in done.stdout
