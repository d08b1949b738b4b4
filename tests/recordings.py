"""One recording with known gaps, speeds and flow, and its text in each format that avsim reads."""

import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.csv
import pyarrow.parquet
import pytest

SAMPLES = Path(__file__).parent / "fixtures" / "recordings"
FOOT, LANE = 0.3048, 3.5
TIMES = np.arange(31) / 5
# x at time 0, speed, acceleration, lane from the right, length and width.
VEHICLES = {
    1: (100, 22, -0.5, 0, 16.0, 2.5),
    2: (70, 22, 0.0, 0, 4.0, 1.8),
    3: (85, 25, 0.2, 1, 4.5, 1.9),
    4: (49.7, 26, 0.0, 1, 5.0, 2.0),
}
LEAST_GAPS = {2: 30 - 10 - 0.25 * 6**2, 4: 35.3 - 4.75 - 5 + 0.1 * 5**2}


def driven(angle=0.0, position="centre", radius=None):
    """The recording on a road at `angle` degrees, which may bend, with x and y at `position`."""
    names = ["start", "first_speed", "acceleration", "lane", "length", "width"]
    rows = pd.DataFrame(VEHICLES, names).T.rename_axis("vehicle").reset_index()
    rows = rows.merge(pd.Series(TIMES, name="time"), how="cross").astype({"lane": int})
    time, across = rows["time"], LANE * (rows["lane"] - 0.5)
    rows["speed"] = rows["first_speed"] + rows["acceleration"] * time
    rows["along"] = rows["start"] + (rows["first_speed"] + rows["speed"]) / 2 * time
    place, turn = (rows["along"] + 1j * across).to_numpy(), np.zeros(len(rows))
    if radius:
        turn = (rows["along"] / (radius - across)).to_numpy()
        place = 1j * radius - 1j * (radius - across).to_numpy() * np.exp(1j * turn)
    rows["heading"] = np.radians(angle) + turn
    pointing = np.exp(1j * rows["heading"].to_numpy())
    centre = place * np.exp(1j * np.radians(angle)) + (300 + 40j)
    length, width = rows[["length", "width"]].to_numpy().T
    corners = [centre + pointing * (a * length + b * width) / 2 for a in (1, -1) for b in (1j, -1j)]
    points = {
        "centre": centre,
        "front": centre + pointing * length / 2,
        "rear": centre - pointing * length / 2,
        "corner": np.real(corners).min(axis=0) + 1j * np.imag(corners).min(axis=0),
    }
    return rows.assign(x=points[position].real, y=points[position].imag)


def text_of(columns, separator=",", **options):
    return pd.DataFrame(columns).to_csv(index=False, sep=separator, lineterminator="\n", **options)


def plain(angle=0.0, position="centre", radius=None):
    names = ["time", "vehicle", "x", "y", "speed", "length", "width"]
    return text_of(driven(angle, position, radius)[names])


def _drone(rows, rate=25):
    columns = {"frame": (rate * rows["time"]).round().astype(int)}
    for axis, share in {"x": np.cos(rows["heading"]), "y": np.sin(rows["heading"])}.items():
        columns[f"{axis}Velocity"] = rows["speed"] * share
        columns[f"{axis}Acceleration"] = rows["acceleration"] * share
    return columns


def highd(angle=0.0, rate=25):
    rows = driven(angle, "corner")
    box = {"x": rows["x"], "y": rows["y"], "width": rows["length"], "height": rows["width"]}
    return text_of({"id": rows["vehicle"], **_drone(rows, rate), **box, "laneId": 5 + rows["lane"]})


def ind(angle=0.0):
    rows = driven(angle)
    columns = {"recordingId": 7, "trackId": rows["vehicle"], **_drone(rows)}
    columns |= {"xCenter": rows["x"], "yCenter": rows["y"], "width": rows["width"]}
    columns |= {"length": rows["length"], "heading": np.degrees(rows["heading"]) % 360}
    return text_of(columns | {"lonAcceleration": rows["acceleration"], "laneletId": "12;13"})


def ngsim_columns(unit=FOOT, first_frame=100, epoch=1_200_000_000_000):
    rows = driven(0, "front")
    frame = first_frame + (10 * rows["time"]).round().astype(int)
    return {
        **{"Vehicle_ID": rows["vehicle"], "Frame_ID": frame, "Total_Frames": 31},
        **{"Global_Time": epoch + 100 * frame, "Local_X": (44 - rows["y"]) / unit},
        **{"Local_Y": rows["x"] / unit, "Global_X": 6451137.641, "Global_Y": 1873344.962},
        **{"v_Length": rows["length"] / unit, "v_Width": rows["width"] / unit, "v_Class": 2},
        **{"v_Vel": rows["speed"] / unit, "v_Acc": rows["acceleration"] / unit},
        **{"Lane_ID": 2 - rows["lane"], "Preceding": 0, "Following": 0},
        **{"Space_Headway": 0.0, "Time_Headway": 0.0},
    }


def ngsim_street():
    columns = list(ngsim_columns().values())
    return text_of(
        dict(enumerate([*columns[:14], 101, 203, 0, 2, 2, 1, *columns[14:]])), " ", header=False
    )


def ngsim_reconstructed(header):
    known = ngsim_columns(unit=1)
    names = {"Vehicle_ID": "Vehicle_ID", "Frame_ID": "Frame_ID", "Lane_ID": "Lane_ID"}
    names |= {"LocalY": "Local_Y", "Mean_Speed": "v_Vel", "Mean_Accel": "v_Acc"}
    names |= {"Vehicle_length": "v_Length", "Class": "v_Class"}
    columns = {name: known[source] for name, source in names.items()}
    return text_of(columns | {"Follower": -1, "Leader": -1}, "\t", header=header)


def sumo_table(angle=0.0, tag="vehicle_"):
    """SUMO writes no lengths. This has them added, so that its gaps can be compared."""
    rows = driven(angle, "front")
    columns = {"id": rows["vehicle"], "x": rows["x"], "y": rows["y"], "type": "car"}
    columns |= {"angle": (90 - np.degrees(rows["heading"])) % 360, "speed": rows["speed"]}
    columns |= {"lane": "e_" + rows["lane"].astype(str), "edge": ""}
    columns = {f"{tag}{name}": values for name, values in columns.items()}
    time = "timestep_time" if tag else "time"
    text = text_of({time: rows["time"], **columns, "length": rows["length"]}, ";")
    return text + "1.0;walker;3;4;people;10;1.2;;e;\n"


def vissim(columns, legend=""):
    rows = driven()
    text = text_of({"$VEHICLE:SIMSEC": rows["time"], "NO": rows["vehicle"], **columns}, ";")
    names = "; ".join(["SimSec", "No", *columns]).title()
    return f"$VISION\n* Table: Vehicles In Network\n*\n{legend}* {names}\n*\n{text}"


def vissim_coordinates(angle=0.0):
    ends = {f"COORD{end.upper()}": driven(angle, end) for end in ("front", "rear")}
    columns = {
        name: rows["x"].astype(str) + " " + rows["y"].astype(str) + " 0.000"
        for name, rows in ends.items()
    }
    return vissim(columns | {"SPEED": 3.6 * driven()["speed"]})


def vissim_links():
    """In feet and mph, over a link, a short connector, and a link with one more lane."""
    rows = driven(0, "front")
    part = np.searchsorted([140, 143], rows["along"])
    columns = {
        "LANE\\LINK\\NO": np.array([1, 10000, 2])[part],
        "LANE\\INDEX": rows["lane"] + 1 + (part == 2),
        "POS": (rows["x"] - np.array([300, 440, 443])[part]) / FOOT,
        "SPEED": rows["speed"] / 0.44704,
        "LENGTH": rows["length"] / FOOT,
    }
    legend = "* POS: Pos, Position (Distance on the link) [ft]\n* SPEED: Speed, Speed [mph]\n"
    return vissim(columns, legend + "* LENGTH: Length, Length [ft]\n")


def workbook(**sheets):
    """A workbook whose sheets hold these texts, with numbers as numbers."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        delimiter = max(",;\t ", key=text.splitlines()[-1].count)
        for line in text.splitlines():
            sheet.append([_typed(cell) for cell in line.split(delimiter)])
    book.save(saved)
    return saved.getvalue()


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def parquet(text):
    lines = [line for line in text.splitlines() if not line.startswith(("*", "$VISION"))]
    options = pyarrow.csv.ParseOptions(delimiter=max(",;\t", key=lines[0].count))
    table = pyarrow.csv.read_csv(io.BytesIO("\n".join(lines).encode()), parse_options=options)
    pyarrow.parquet.write_table(table, saved := io.BytesIO())
    return saved.getvalue()


CONTAINERS = {
    "text": str.encode,
    "gz": lambda text: gzip.compress(text.encode()),
    "xlsx": lambda text: workbook(data=text),
    "parquet": parquet,
}


def assert_measured_as_driven(run, tolerance=1e-6):
    """Gaps, speeds and the mean flow, against their values by hand."""
    truth = driven().set_index(["vehicle", "time"])
    table = run.trajectories.sort_values(["vehicle", "time"])
    assert table["speed"].to_numpy() == pytest.approx(truth["speed"].to_numpy(), abs=tolerance)
    gaps = run.vehicles.set_index("vehicle")["least_gap"].dropna()
    assert gaps.to_dict() == pytest.approx(LEAST_GAPS, abs=tolerance)
    x, speed = (truth[key].unstack(0).to_numpy() for key in ("along", "speed"))
    ends = (
        np.take_along_axis(speed, pick(x, axis=1)[:, None], 1)[:, 0]
        for pick in (np.argmin, np.argmax)
    )
    carried = speed.sum(axis=1) - sum(ends) / 2
    flow = np.trapezoid(carried, TIMES) / np.trapezoid(np.ptp(x, axis=1), TIMES)
    assert run.metrics["mean_flow"] == pytest.approx(flow, rel=tolerance / 10)
    assert run.metrics["collisions"] == 0
