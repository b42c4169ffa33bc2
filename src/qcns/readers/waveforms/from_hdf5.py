"""Read drive waveforms from an HDF5 file that is not netCDF, and whose axes have no names."""

from pathlib import Path

from qcns.datasets.netcdf import Contents, Variable
from qcns.errors import InputError
from qcns.readers.arrays.axes import Grid
from qcns.readers.arrays.opening import open_arrays
from qcns.readers.waveforms.samples import unknown_numbers

_NEEDED = ("rabi_rate", "time", "probe", "phase", "quadrature")


def contents_of_hdf5(path: Path) -> Contents:
    """Read a plain HDF5 file of waveforms as if it were netCDF, with a made-up name for each axis.

    Only the arrays that lie along the axes of `rabi_rate` are kept.
    """
    with open_arrays(path, "probes") as file:
        for name in _NEEDED:
            if name in file.unreadable:
                raise file.refusal_of(name)
        if "rabi_rate" not in file.arrays:
            return Contents(file.name, {}, {})
        rate = file.arrays["rabi_rate"]
        grid = Grid.of(file.name, "rabi_rate", rate)
        samples = file.arrays.get("time", rate).size
        variables = {}
        for name, array in file.arrays.items():
            if "/" in name:
                continue  # a group holds other things than the waveforms
            placements = grid.placements(array)
            is_timed = array.kind == "f" and samples in array.shape
            if is_timed and not placements and name not in _NEEDED:
                raise unknown_numbers(file.name, name)
            if name in _NEEDED and not placements:
                raise grid.unequal(name, array)
            if name in _NEEDED and len(placements) > 1:
                raise InputError(
                    f"{file.name}: 'rabi_rate' is square, with as many waveforms as times, so qcns "
                    "cannot tell which axis is time. Save it as netCDF, with the dimensions probe "
                    "and time. In xarray, use dims=('probe', 'time')."
                )
            if placements:
                axes = sorted(placements[0])
                values = grid.laid_out(array, placements[0]).squeeze()
                dimensions = tuple(f"axis_{axis}" for axis in axes)
                variables[name] = Variable(dimensions, values, dict(array.attributes))
        return Contents(file.name, variables, dict(rate.surroundings))
