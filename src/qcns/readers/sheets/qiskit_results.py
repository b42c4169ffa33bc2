"""Convert Qiskit's results to dictionaries of counts by outcome, without importing Qiskit."""

import base64
import io
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.limits import MOST_TABLE_BYTES


def as_records(data: Any) -> Any:
    """Convert a Qiskit result, as an object or JSON, to a list with the counts of each circuit.

    Each element is a dictionary. Any other `data` are returned as they are.
    """
    data = _unwrapped(data)
    if hasattr(data, "get_counts") and hasattr(data, "to_dict"):  # the Result of a backend
        data = data.to_dict()
    if isinstance(data, Mapping) and isinstance(data.get("results"), list):
        return [_backend_record(result) for result in data["results"]]

    if isinstance(data, Mapping) and "pub_results" in data:
        data = data["pub_results"]
    if type(data).__name__ == "PrimitiveResult":
        data = list(data)
    elif type(data).__name__ in ("SamplerPubResult", "BitArray"):
        data = [data]
    if not isinstance(data, list | tuple):
        return data

    records = []
    for item in data:
        records += _sampler_records(_unwrapped(item))
    return records


def _unwrapped(item: Any) -> Any:
    """The value that Qiskit's RuntimeEncoder has wrapped with its type, or else the item itself."""
    if isinstance(item, Mapping) and "__value__" in item:
        return item["__value__"]
    return item


def _backend_record(result: Any) -> dict[str, Any]:
    """The counts, metadata and number of bits of one circuit in a Qiskit backend's Result."""
    header = result.get("header") or {}
    return {
        "counts": dict(result["data"]["counts"]),
        "metadata": header.get("metadata"),
        "num_bits": header.get("memory_slots"),
    }


def _sampler_records(item: Any) -> list[Any]:
    """List the counts by outcome for each parameter set of a Qiskit SamplerV2 result or BitArray.

    Any other `item` is returned as the only element of the list.
    """
    fields = _fields(item)
    if "data" in fields:
        labels = (fields.get("metadata") or {}).get("circuit_metadata")
        register = _only_register(_unwrapped(fields["data"]))
        return [record | {"metadata": labels} for record in _sampler_records(register)]
    if "array" in fields:
        packed = _packed_bits(_unwrapped(fields["array"]))
        return [
            {"counts": _counts_of_shots(shots), "num_bits": fields["num_bits"]} for shots in packed
        ]
    return [item]


def _fields(item: Any) -> Mapping[str, Any]:
    """The fields of a Qiskit result or BitArray by name, whether it is an object or JSON."""
    if isinstance(item, Mapping):
        return item
    names = ("data", "metadata", "array", "num_bits")
    return {name: getattr(item, name) for name in names if hasattr(item, name)}


def _only_register(data: Any) -> Any:
    """The BitArray in the data of a Qiskit result, which must have just one classical register."""
    registers = data["fields"] if isinstance(data, Mapping) else dict(data.items())
    if len(registers) != 1:
        raise InputError(
            f"has the registers {', '.join(registers)}, but qcns reads a Qiskit result with just "
            "one classical register. Pass a list of the BitArrays of your qubit's register, as in "
            "[pub.data.NAME for pub in result], or give the counts as a table."
        )
    (register,) = registers.values()
    return _unwrapped(register)


def _packed_bits(array: Any) -> Array:
    """The packed bits of a Qiskit BitArray, as a (set of parameters, shot, byte) array."""
    if isinstance(array, str):  # JSON holds a compressed .npy file, in Base64
        npy = zlib.decompressobj().decompress(base64.b64decode(array), MOST_TABLE_BYTES)
        array = np.load(io.BytesIO(npy), allow_pickle=False)
    packed = np.asarray(array, np.uint8)
    return packed.reshape(-1, *packed.shape[-2:])


def _counts_of_shots(shots: Array) -> dict[str, int]:
    """The count of each outcome in a (shot, byte) array. The outcomes are in hexadecimal."""
    outcomes, counts = np.unique(shots, axis=0, return_counts=True)
    return {
        f"0x{outcome.tobytes().hex()}": int(count)
        for outcome, count in zip(outcomes, counts, strict=True)
    }
