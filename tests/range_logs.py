"""Small range logs in the layouts that devices write. The device stands at (4, 3, 1) among four anchors."""

import numpy as np

ANCHORS_M = np.array([[0.0, 0.0, 2.0], [12.0, 0.0, 2.0], [12.0, 9.0, 2.0], [0.0, 9.0, 2.0]])
MACS = [f"02:00:00:00:0a:{number:02x}" for number in range(1, 5)]
DEVICE_M = np.array([4.0, 3.0, 1.0])
DISTANCES_M = np.linalg.norm(ANCHORS_M - DEVICE_M, axis=1)
PS_PER_M = 2e12 / 299_792_458
CYCLES_PER_M = 2 * 88e6 / 299_792_458


def write(path, lines):
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def anchors_file(folder, positions_m=ANCHORS_M):
    rows = [f"{mac},{x},{y},{z}" for mac, (x, y, z) in zip(MACS, positions_m, strict=True)]
    return write(folder / "anchors.csv", ["id,x_m,y_m,z_m", *rows])


def bursts(sweeps):
    """Time, anchor number and exact range: a sweep every 0.5 s, a burst every 30 ms."""
    return [(round(0.5 * s + 0.03 * a, 3), a, round(DISTANCES_M[a], 3)) for s in range(sweeps) for a in range(4)]


def ranges(sweeps=5):
    return ["time_s,anchor,range_m", *(f"{t},{MACS[a]},{r}" for t, a, r in bursts(sweeps))]


def intel(sweeps=5):
    return [f"{t},4,3,1,{r},{','.join(map(str, ANCHORS_M[a]))},{a + 1}" for t, a, r in bursts(sweeps)]


def wifirttscanx(sweeps=5):
    rows = [
        f"2025-03-04,{10 + int(t // 3600)}-{int(t // 60 % 60):02}-{t % 60:06.3f},0.5,{r},0.2,7,8,-58,-56,"
        f'{MACS[a].upper()},"hall, west",'
        for t, a, r in bursts(sweeps)
    ]
    return ["Date,Time,Truth,Distance,St Dev,Successes,Attempts,RSSI(range),RSSI(scan),BSSID,SSID,", *rows]


def wifirttscan(sweeps=5):
    header = "#<Time(ms)>,<True Range(m)>,<Est. Range(m)>,<Std dev(m)>,<Successes#>,<Burst#>,<RSSI(dBm)>,<AP-MAC>"
    return [header, *(f"{round(t * 1000)}, 0.0, {r}, 0.4, 7, 8, -59, {MACS[a]}" for t, a, r in bursts(sweeps))]


def iw(sweeps=5):
    lines = []
    for t, a, r in bursts(sweeps):
        lines += [f"wdev 0x1 (phy #0): Peer measurements (cookie {int(t * 2)}):"] * (a == 0)
        lines += [f"  Peer {MACS[a]}: status=0 (SUCCESS) @{round(t * 1e9)} tsf=0", "    FTM"]
        lines += [
            f"      RSSI_AVG: {2**32 - 47}",
            f"      RTT_AVG: {round(r * PS_PER_M)}",
            "      RTT_VARIANCE: 1000000",
        ]
    return lines


def stamps(time_s, range_m, responder_ps=7 * 10**12, initiator_ps=0):
    """t1 to t4 of one frame, with 100 µs between t2 and t3."""
    sent, trip = round(time_s * 1e12), round(range_m * PS_PER_M)
    t1, t2 = responder_ps + sent, initiator_ps + sent + trip // 2
    return [stamp % 2**48 for stamp in (t1, t2, t2 + 10**8, t1 + 10**8 + trip)]


def timestamps(sweeps=5):
    rows = [
        f"{MACS[a]},{burst},{','.join(map(str, stamps(t + frame / 1000, r)))}"
        for burst, (t, a, r) in enumerate(bursts(sweeps))
        for frame in range(3)
    ]
    return ["anchor,burst,t1_ps,t2_ps,t3_ps,t4_ps", *rows]


def esp_idf(sweeps=5):
    lines = []
    for t, a, r in bursts(sweeps):
        rows = [f"|{frame:6}|{round(r * PS_PER_M):7}  |   -48  |" for frame in range(3)]
        messages = [f"Starting FTM with {MACS[a]} on channel 1", "FTM Report:", "| Diag |   RTT   |  RSSI  |", *rows]
        lines += [f"\x1b[0;32mI ({round(t * 1000)}) ftm_station: {message}\x1b[0m" for message in messages]
    return lines


def feng(sweeps=5):
    header = ["X", "Y", *(f"AP{n} RTT(mm)" for n in range(1, 5)), *(f"AP{n} RSS(dBm)" for n in range(1, 5)), "LOS APs"]
    row = [4 / 0.6, 5.0, *(DISTANCES_M * 1000).round(), -50, -51, -52, -53, "1 2"]
    return [",".join(header), *[",".join(map(str, row))] * sweeps]


def yu(sweeps=5):
    header = "".join(f"AP{n} True Distance (m),AP{n} RTT Distance (m),AP{n} RSS (dBm)," for n in range(1, 5))
    row = "".join(f"1.0,{distance_m:.3f},-60," for distance_m in DISTANCES_M)
    return [f"M1 Time Stamp (ms),{header}M1 Ground Truth", *(f'{500 * s},{row}"[4, 3]"' for s in range(sweeps))]


def echo(sweeps=5, offset_cycles=18967.3, rate=11, frames=20):
    rows = [
        f"{t + frame / 1000:.3f},{MACS[a]},{offset_cycles + r * CYCLES_PER_M:.4f},{rate},4,3,1"
        for t, a, r in bursts(sweeps)
        for frame in range(frames)
    ]
    return ["time_s,ap,t_meas,ack_rate_mbps,x_m,y_m,z_m", *rows]


LAYOUTS = {
    "ranges": ranges,
    "intel-ftm": intel,
    "wifirttscanx": wifirttscanx,
    "wifirttscan": wifirttscan,
    "iw": iw,
    "ftm-timestamps": timestamps,
    "esp-idf": esp_idf,
    "feng": feng,
    "yu": yu,
    "echo": echo,
}


def options_for(layout, folder):
    """What `datasets.load` needs besides the log."""
    if layout == "intel-ftm":
        return {}
    if layout in ("feng", "yu"):
        rows = [f"AP{number},{x},{y},{z}" for number, (x, y, z) in enumerate(ANCHORS_M, start=1)]
        return {"anchors": write(folder / "anchors.csv", ["id,x,y,z", *rows])}
    if layout == "echo":
        content = '{"format_version": 1, "offsets_cycles": {"default": {"11": 18967.3}}}'
        return {"anchors": anchors_file(folder), "calibration": write(folder / "calibration.json", [content])}
    return {"anchors": anchors_file(folder)}


def contents(trace):
    """Everything that an estimator is handed, in a form that compares with ==."""
    arrays = ("anchors_m", "ranges_m", "sigmas_m", "rssi_dbm")
    epochs = [(e.time_s, e.target, e.anchor_ids, *(getattr(e, a).tobytes() for a in arrays)) for e in trace.epochs]
    scene = trace.scene
    return epochs, trace.segment_ids, scene.anchor_ids, scene.bounds_m.tolist(), scene.held_height_m, scene.start_m
