"""A simulated day of wear with sensor faults and power cuts, and a week's log on a Pico's flash.

The firmware runs on MicroPython's unix port, on real LittleFS; clock, flash chip, sensors and wearer are
simulated. Run from the repository: python -m benchmarks.day [--hours 16] [--bundle B]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.support.day import live_a_day, log_a_week
from tests.support.micro import MicroPython

from jointwear.models import load_bundle

# Twenty minutes, which come to about 10,000 steps in 16 hours.
COURSE = [
    *[("stand", 20), ("walk", 75), ("stand", 130), ("sit", 610)],
    *[("stand", 10), ("walk", 40), ("stand", 15), ("sit", 290), ("stand", 10)],
]
CUTS_AN_HOUR = 100 / 16
FAULTS_AN_HOUR = 12
RATED_ERASES = 100_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=16)
    parser.add_argument("--bundle", type=Path)
    options = parser.parse_args()
    bundle, hours = load_bundle(options.bundle), options.hours
    with tempfile.TemporaryDirectory() as folder:
        micropython = MicroPython(Path(folder))
        week = log_a_week(micropython, bundle, days=7)
        worst_a_day = max(week["erases"]) / 7
        print(
            f"week: {week['strides_logged']:,} strides in {week['log_bytes']:,} bytes, "
            f"with room for {week['room_bytes']:,} more\n"
            f"week: {sum(week['erases']) / 7:,.0f} erases a day, {worst_a_day:.0f} of the most worn block, "
            f"which reaches {RATED_ERASES:,} in {RATED_ERASES / worst_a_day / 365:.0f} years",
            flush=True,
        )
        cuts, faults = round(CUTS_AN_HOUR * hours), round(FAULTS_AN_HOUR * hours)
        day = live_a_day(
            micropython, bundle, COURSE, duration_s=3600 * hours, cuts=cuts, faults=faults, timeout_s=None
        )
    sessions, logged = day["sessions"], [seen for seen in day["faults_logged"] if seen is not None]
    print(
        f"day: {len(sessions) - 1} power cuts, {sum(session['in_write'] for session in sessions)} of them "
        f"inside a write or an erase; {sum(session['wraps'] for session in sessions)} wraps of ticks_us\n"
        f"day: at most {max(day['lost_s']):.1f} s lost to a cut; {day['damaged_pages']} damaged and "
        f"{day['repeated_pages']} repeated pages; firmware fault: {day['fault']}\n"
        f"day: {day['strides_logged']:,} of {sum(len(session['strides']) for session in sessions):,} strides "
        f"logged, each as the engine gave it, in {day['log_bytes']:,} bytes\n"
        f"day: {sum(logged)} of {len(logged)} sensor faults logged with their cause "
        f"({faults - len(logged)} more came within 10 s of a cut)\n"
        f"day: {sum(day['erases']):,} erases, {max(day['erases'])} of the most worn block; "
        f"the watchdog went unfed for at most {day['longest_fast_s']:.2f} s"
    )
    is_sound = not (day["damaged_pages"] or day["repeated_pages"] or day["fault"]) and all(logged)
    sys.exit(not (is_sound and max(day["lost_s"]) <= 10 and week["strides_logged"] == 35_000))


if __name__ == "__main__":
    main()
