"""Time contenders fairly, and print a table."""

import time


def best_times(contenders, rounds=5, budget=5):
    """Take turns, so that all meet the same load. One that has used its seconds sits out."""
    times = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, run in contenders.items():
            turn = time.perf_counter()
            while sum(times[name]) < budget and time.perf_counter() - turn < 0.1:
                start = time.perf_counter()
                run()
                times[name].append(time.perf_counter() - start)
    return {name: min(values) for name, values in times.items()}


def show(rows):
    """Print rows of named cells as Markdown."""
    header = list(dict.fromkeys(name for row in rows.values() for name in row))
    print("\n| case | " + " | ".join(header) + " |\n" + "| --- " * (len(header) + 1) + "|")
    for case, row in rows.items():
        print(f"| {case} | " + " | ".join(row.get(name, "") for name in header) + " |")
