"""Pictures into an MP4 or GIF file, by the ffmpeg that comes with imageio-ffmpeg."""

import contextlib
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import imageio_ffmpeg

from avsim import RunError

FRAME_RATES = {".mp4": 30, ".gif": 20}
# A GIF counts in hundredths of a second, and browsers slow down one of under two.
GREATEST_FRAME_RATES = {".mp4": 120, ".gif": 50}

# Players need even sides, and guess the wrong colours unless they are told.
_MP4 = (
    "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709 -pix_fmt yuv420p "
    "-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 "
    "-c:v libx264 -preset superfast -crf 20 -movflags +faststart"
)
_LOSSLESS = "-c:v libx264rgb -preset ultrafast -qp 0"
_PALETTE = "-vf palettegen=max_colors=96 -update 1"
_GIF = "-lavfi paletteuse=dither=none:diff_mode=rectangle"


def encode(pictures: Iterable[Any], size: tuple[int, int], fps: int, path: Path) -> None:
    """Write buffers of 0xRRGGBB pixels. Memory does not grow with their number."""
    raw = f"-f rawvideo -pix_fmt bgr0 -s {size[0]}x{size[1]} -r {fps} -i -".split()
    if path.suffix.lower() == ".mp4":
        _ffmpeg([*raw, *_MP4.split(), path.absolute()], pictures)
        return
    # A GIF's palette must be known before its first frame, so the frames wait on disk.
    with tempfile.TemporaryDirectory() as folder:
        film, palette = Path(folder, "film.mkv"), Path(folder, "palette.png")
        _ffmpeg([*raw, *_LOSSLESS.split(), film], pictures)
        _ffmpeg(["-i", film, *_PALETTE.split(), palette])
        _ffmpeg(["-i", film, "-i", palette, *_GIF.split(), path.absolute()])


def _ffmpeg(arguments: list[Any], pictures: Iterable[Any] = ()) -> None:
    try:
        program = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise RunError("No ffmpeg was found. Install it, or set IMAGEIO_FFMPEG_EXE.") from None
    command = [program, "-loglevel", "error", "-y", *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        assert process.stdin is not None
        with contextlib.suppress(BrokenPipeError), process:  # Its own message says more.
            process.stdin.writelines(pictures)
        if process.returncode:
            log.seek(0)
            cause = log.read(400).decode(errors="replace").strip()
            raise RunError(f"ffmpeg could not write the video: {cause}")
