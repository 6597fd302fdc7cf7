"""Scan a long run of entry lines on several threads."""

from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise

from smcp.formats._kernels.sdpa_text import count_lines, scan_entries
from smcp.formats.entries import Entries
from smcp.formats.layout import Layout
from smcp.runtime.cores import available_cores

SHORTEST_ENTRY = len(b"0 1 1 1 1\n")
SHORTEST_PART = 1 << 20  # bytes
MOST_THREADS = 8


def reading_threads(wanted: int | None) -> int:
    processors = available_cores()
    return min(processors, wanted or MOST_THREADS)


def scan_in_parts(
    content: bytes, start: int, line: int, layout: Layout, matrices: range, threads: int | None, kind: type = float
) -> tuple[Entries, int]:
    """The entries from `start`, which is on this line, and where the first fault is or else the content ends."""
    parts = max(1, min(reading_threads(threads), (len(content) - start) // SHORTEST_PART))
    cuts = (content.find(b"\n", start + (len(content) - start) * k // parts) + 1 for k in range(1, parts))
    spans = list(pairwise([start, *(cut or len(content) for cut in cuts), len(content)]))
    lines = [count_lines(content, first, end) - content.endswith(b"\n", first, end) for first, end in spans]
    first_line = list(accumulate(lines, initial=line))
    rooms = (min(count, (end - first) // SHORTEST_ENTRY + 1) for count, (first, end) in zip(lines, spans, strict=True))
    place = list(accumulate(rooms, initial=0))
    entries = Entries.empty(place[-1], kind)

    def scan(k: int) -> tuple[int, int]:
        room = Entries._make(field[place[k] : place[k + 1]] for field in entries)
        return scan_entries(content, *spans[k], first_line[k], layout, matrices[0], matrices[-1], room)

    with ThreadPoolExecutor(parts) as pool:
        scanned = list(pool.map(scan, range(parts))) if parts > 1 else [scan(0)]
    total = 0
    for first, (count, stop), (_, end) in zip(place, scanned, spans, strict=False):
        if first > total:
            for field in entries:
                field[total : total + count] = field[first : first + count]
        total += count
        if stop < end:
            break
    return entries.head(total), stop
