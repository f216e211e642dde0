// Draws a dataset's row of the overview from stretches, so that its cost follows the cells and not the slices.
import { slicingOf } from '../schedule/factory.ts';
import { slicesIn } from '../schedule/grid.ts';
import { spansIn } from '../schedule/ledger.ts';
import { BY_URGENCY, type View } from '../schedule/states.ts';
import { duePart, stretchesOf, type Lane, type Stretch } from '../schedule/stretches.ts';
import { DAY, HOUR, intersect, MINUTE, type Window } from '../schedule/time.ts';
import type { Cell, Counts } from './schemas.ts';
import { timesOf } from './selection.ts';

type Part = Stretch & { lane: Lane };

/** `lanes` are those of one dataset, in order. */
export function cellsOf(view: View, lanes: Lane[], range: Window, columns: number): Cell[] {
  const parts = lanes.flatMap((lane) => partsOf(view, lane, range));
  if (totalOf(countsOf(parts)) <= columns) {
    return parts.flatMap((part) =>
      [...slicesIn(part.lane.grid, part)].flatMap((slice) => cellOf([{ ...part, ...slice }])),
    );
  }
  return bucketsOf(lanes, range, columns).flatMap((bucket) =>
    cellOf(spansIn(parts, bucket).map((part) => ({ ...part, ...intersect(part, bucket) }))),
  );
}

export function countDue(view: View, lanes: Lane[]): Counts {
  return countsOf(lanes.flatMap((lane) => partsOf(view, lane, duePart(lane))));
}

export function addUp(all: Counts[]): Counts {
  const sum: Counts = {};
  for (const counts of all)
    for (const state of BY_URGENCY) if (counts[state]) sum[state] = (sum[state] ?? 0) + counts[state];
  return sum;
}

export function totalOf(counts: Counts): number {
  return Object.values(counts).reduce((a, b) => a + b, 0);
}

function partsOf(view: View, lane: Lane, range: Window | undefined): Part[] {
  return range ? stretchesOf(view, lane, range).map((stretch) => ({ ...stretch, lane })) : [];
}

function countsOf(parts: Part[]): Counts {
  return addUp(parts.map((part) => ({ [part.state]: part.lane.grid.count(part) })));
}

function cellOf(parts: Part[]): Cell | [] {
  const [first, last] = [parts[0], parts.at(-1)];
  if (!first || !last) return [];
  const counts = countsOf(parts);
  return {
    ...timesOf({ start: first.start, end: last.end }),
    state: BY_URGENCY.find((state) => counts[state]) ?? first.state,
    stale: parts.some(({ stale }) => stale) || undefined,
    future: first.start >= first.lane.dueUntil || undefined,
    counts: totalOf(counts) > 1 ? counts : undefined,
  };
}

/** Of one round width in every row, so that they line up, with each edge moved back to the start of a slice. */
function bucketsOf([lane]: Lane[], range: Window, columns: number): Window[] {
  if (!lane) return [];
  const least = (range.end - range.start) / columns;
  const unit = [DAY, HOUR].find((round) => least > round / 2) ?? MINUTE;
  const width = Math.ceil(least / unit) * unit;
  const slicing = slicingOf(lane.dataset);
  const edges = new Set([-Infinity]);
  for (let edge = range.start + width; edge < range.end; edge += width) edges.add(slicing.sliceAt(edge).start);
  return [...edges].map((start, index, all) => ({ start, end: all[index + 1] ?? Infinity }));
}
