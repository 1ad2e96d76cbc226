"""Datasets that name their axes in an attribute, as the summaries of a checkpoint and a result's refinements do."""

import json

import h5py

from hpcrnot.model.series import Dataset


def write_labelled(group: h5py.Group, name: str, dataset: Dataset) -> None:
    group.create_dataset(name, data=dataset.values).attrs.update(units=dataset.units, axes=json.dumps(dataset.axes))


def read_labelled(group: h5py.Group) -> dict[str, Dataset]:
    return {
        name: Dataset(item[...], item.attrs["units"], tuple(json.loads(item.attrs["axes"])))
        for name, item in group.items()
        if isinstance(item, h5py.Dataset)
    }
