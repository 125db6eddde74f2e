"""The files of a LeRobotDataset, with the statistics that LeRobot normalises features by.

Each episode has a data file and videos of its own.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from app.export.video import Size, VideoWriter
from robot.geometry.pose import Array

Stats = dict[str, Any]
_QUANTILES = {"q01": 0.01, "q10": 0.10, "q50": 0.50, "q90": 0.90, "q99": 0.99}
_LEVELS = 256
_SAMPLED_ROWS = 120

FOLDERS = ("videos", "data", "meta")
_DATA = "data/chunk-{chunk_index:03d}/file-{file_index:03d}.parquet"
_VIDEOS = "videos/{video_key}/chunk-{chunk_index:03d}/file-{file_index:03d}.mp4"
_FILES_PER_CHUNK = 1000
_KEYFRAME_EVERY = 2  # as LeRobot's own, since training reads frames in random order
_INDICES = ("frame_index", "episode_index", "index", "task_index")
# LeRobot reads the tasks with pandas, and takes their texts from the frame's index.
_TASKS_AS_INDEX = {
    "index_columns": ["task"],
    "column_indexes": [],
    "columns": [
        {"name": name, "field_name": name, "pandas_type": kind, "numpy_type": numpy, "metadata": None}
        for name, kind, numpy in (("task_index", "int64", "int64"), ("task", "unicode", "object"))
    ],
}

Sample = tuple[Mapping[str, Array], Mapping[str, Array]]
"""One frame's features by name, and its pictures by camera."""


def vector_stats(rows: Array) -> Stats:
    """Return the minimum, maximum, mean, standard deviation and quantiles of each column, and the number of rows.

    Args:
        rows: One feature's values, of shape (frames,) or (frames, elements).
    """
    values = rows.reshape(len(rows), -1).astype(float)
    found = {"min": values.min(0), "max": values.max(0), "mean": values.mean(0), "std": values.std(0)}
    found |= dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values()), axis=0), strict=True))
    return {name: each.tolist() for name, each in found.items()} | {"count": [len(rows)]}


def histogram(picture: Array) -> Array:
    """Count how often each colour channel has each level, on a sparse grid of pixels.

    Args:
        picture: uint8 RGB, of shape (height, width, 3).

    Returns:
        Counts of shape (3, 256), which can be summed over pictures.
    """
    step = max(len(picture) // _SAMPLED_ROWS, 1)
    return np.array([np.bincount(picture[::step, ::step, c].ravel(), minlength=_LEVELS) for c in range(3)])


def picture_stats(counts: Array, frames: int) -> Stats:
    """Return the statistics of `vector_stats` for each colour channel, scaled from 0 to 1 and shaped (3, 1, 1).

    Args:
        counts: A sum of `histogram`s, of shape (3, 256).
        frames: How many pictures went into that sum.
    """
    levels, shares = np.linspace(0, 1, _LEVELS), counts / counts.sum(axis=1, keepdims=True)
    mean = shares @ levels
    found = {
        "min": levels[np.argmax(counts > 0, axis=1)],
        "max": levels[::-1][np.argmax(counts[:, ::-1] > 0, axis=1)],
        "mean": mean,
        "std": np.sqrt((shares * (levels - mean[:, None]) ** 2).sum(axis=1)),
    }
    found |= {name: levels[np.argmax(shares.cumsum(1) >= q, axis=1)] for name, q in _QUANTILES.items()}
    return {name: each.reshape(3, 1, 1).tolist() for name, each in found.items()} | {"count": [frames]}


class DatasetWriter:
    """Writes a LeRobotDataset. Call `add_episode` for each episode, then `finish`.

    Args:
        root: The data set's folder.
        robot: Its `robot_type`.
        names: For each numeric feature, the names of its elements.
        cameras: Each becomes the feature `observation.images.NAME`.
        fps: Frames per second.
        size: The pictures' width and height in pixels, both even.

    Attributes:
        frames: The number of frames in all episodes so far.
    """

    def __init__(
        self,
        root: Path,
        robot: str,
        names: Mapping[str, list[str]],
        cameras: Sequence[str],
        fps: int,
        size: Size,
    ) -> None:
        self._root, self._robot, self._names, self._fps, self._size = root, robot, names, fps, size
        self._keys = {camera: f"observation.images.{camera}" for camera in cameras}
        self._histograms: dict[str, Any] = dict.fromkeys(self._keys.values(), 0)
        self._tasks: dict[str, int] = {}
        self._episodes: list[pa.Table] = []
        self._data_files: list[Path] = []
        self.frames = 0

    @property
    def episodes(self) -> int:
        """The number of episodes so far."""
        return len(self._episodes)

    def add_episode(self, task: str, samples: Iterable[Sample]) -> int:
        """Write one episode, and return its number of frames. Its pictures are never all held in memory.

        Args:
            task: The instruction, in words.
            samples: The numeric features and the pictures of each frame.
        """
        chunk, file = divmod(self.episodes, _FILES_PER_CHUNK)
        place = {"chunk_index": chunk, "file_index": file}
        columns, histograms = self._film(samples, place)
        length = len(columns["action"])
        count = np.arange(length, dtype=np.int64)
        columns["timestamp"] = (count / self._fps).astype(np.float32)
        number = self._tasks.setdefault(task, len(self._tasks))
        indices = (
            count,
            np.full_like(count, self.episodes),
            self.frames + count,
            np.full_like(count, number),
        )
        columns |= dict(zip(_INDICES, indices, strict=True))
        self._data_files.append(self._path(_DATA.format(**place)))
        _write(pa.table({key: _column(values) for key, values in columns.items()}), self._data_files[-1])

        row: dict[str, Any] = {"episode_index": self.episodes, "tasks": [task], "length": length}
        row |= {f"data/{name}": value for name, value in place.items()}
        row |= {"dataset_from_index": self.frames, "dataset_to_index": self.frames + length}
        stats = {key: vector_stats(values) for key, values in columns.items()}
        for key, counts in histograms.items():
            span = {"from_timestamp": 0.0, "to_timestamp": length / self._fps}
            row |= {f"videos/{key}/{name}": value for name, value in (place | span).items()}
            stats[key] = picture_stats(counts, length)
            self._histograms[key] += counts
        row |= {f"stats/{key}/{name}": value for key, each in stats.items() for name, value in each.items()}
        row |= {"meta/episodes/chunk_index": 0, "meta/episodes/file_index": 0}
        self._episodes.append(pa.Table.from_pylist([row]))
        self.frames += length
        return length

    def finish(self) -> None:
        """Write the `meta` folder: the episodes' index, the tasks, the statistics and `info.json`."""
        episodes = pa.concat_tables(self._episodes).combine_chunks()
        _write(episodes, self._path("meta/episodes/chunk-000/file-000.parquet"))
        tasks = pa.table({"task_index": list(self._tasks.values()), "task": list(self._tasks)})
        tasks = tasks.replace_schema_metadata({"pandas": json.dumps(_TASKS_AS_INDEX)})
        _write(tasks, self._path("meta/tasks.parquet"))
        # Quantiles of the whole cannot be had from those of the episodes, so each feature is read back.
        stats = {key: vector_stats(self._read(key)) for key in (*self._names, "timestamp", *_INDICES)}
        stats |= {key: picture_stats(counts, self.frames) for key, counts in self._histograms.items()}
        for name, content in (("stats", stats), ("info", self._info())):
            self._path(f"meta/{name}.json").write_text(json.dumps(content, indent=2) + "\n", "utf-8")

    def _film(
        self, samples: Iterable[Sample], place: Mapping[str, int]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        rows: dict[str, list[Array]] = {key: [] for key in self._names}
        histograms: dict[str, Any] = dict.fromkeys(self._keys.values(), 0)
        with ExitStack() as stack:
            videos = {}
            for key in self._keys.values():
                path = self._path(_VIDEOS.format(video_key=key, **place))
                videos[key] = stack.enter_context(VideoWriter(path, self._size, self._fps, _KEYFRAME_EVERY))
            for values, pictures in samples:
                for key, column in rows.items():
                    column.append(values[key])
                for camera, key in self._keys.items():
                    videos[key].add(pictures[camera])
                    histograms[key] += histogram(pictures[camera])
        return {key: np.array(column) for key, column in rows.items()}, histograms

    def _read(self, key: str) -> Array:
        parts = []
        for path in self._data_files:
            with path.open("rb") as file:
                parts.append(np.array(pq.ParquetFile(file).read([key]).column(key).to_pylist()))
        return np.concatenate(parts)

    def _info(self) -> dict[str, Any]:
        width, height = self._size
        video = {"height": height, "width": width, "codec": "h264", "pix_fmt": "yuv420p"}
        video |= {"is_depth_map": False, "fps": self._fps, "channels": 3}
        features: dict[str, Any] = {
            key: {"dtype": "float32", "shape": [len(names)], "names": names}
            for key, names in self._names.items()
        }
        for key in self._keys.values():
            features[key] = {
                "dtype": "video",
                "shape": [height, width, 3],
                "names": ["height", "width", "channels"],
                "info": {f"video.{name}": value for name, value in video.items()} | {"has_audio": False},
            }
        for key in ("timestamp", *_INDICES):
            features[key] = {"dtype": "int64" if key in _INDICES else "float32", "shape": [1], "names": None}
        return {
            "codebase_version": "v3.0",
            "robot_type": self._robot,
            "total_episodes": self.episodes,
            "total_frames": self.frames,
            "total_tasks": len(self._tasks),
            "chunks_size": _FILES_PER_CHUNK,
            "data_files_size_in_mb": 100,  # these two are LeRobot's defaults, for when it adds episodes
            "video_files_size_in_mb": 200,
            "fps": self._fps,
            "splits": {"train": f"0:{self.episodes}"},
            "data_path": _DATA,
            "video_path": _VIDEOS,
            "features": features,
        }

    def _path(self, name: str) -> Path:
        (self._root / name).parent.mkdir(parents=True, exist_ok=True)
        return self._root / name


def _column(values: Array) -> pa.Array:
    """LeRobot stores a feature of one element as a plain number."""
    flat, width = pa.array(values.ravel()), values.size // len(values)
    return flat if width == 1 else pa.FixedSizeListArray.from_arrays(flat, width)


def _write(table: pa.Table, path: Path) -> None:
    with path.open("xb") as file:
        pq.write_table(table, file)
