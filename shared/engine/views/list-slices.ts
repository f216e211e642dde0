// Lists slices with their state, attempts and error.
import { troubleOf } from '../../schedule/cluster-state.ts';
import { addressOf, type LinkedDataset } from '../../schedule/factory.ts';
import { inOrderOfStart, slicesIn } from '../../schedule/grid.ts';
import { isOnCluster } from '../../schedule/run.ts';
import { entryOf, statusOf, type State, type Status, type View } from '../../schedule/states.ts';
import { duePart, lanesOf, stretchesOf, type Lane } from '../../schedule/stretches.ts';
import { ALL_TIME, intersect, iso, type Window } from '../../schedule/time.ts';
import { errorOf } from '../../storage/attempts.ts';
import type { Engine } from '../engine.ts';
import type { Definitions } from '../load/catalog.ts';
import { readAttempts, type SliceAttempts } from './attempts.ts';

/** As `run`, `slices` and the API print it. */
export interface SliceSummary {
  pipeline: string | null;
  activity: string | null;
  dataset: string;
  address?: string;
  start: string;
  end: string;
  state: State;
  subState: NonNullable<Status['subState']> | null;
  attempts: number;
  error: string | null;
  reason: string | null;
  stale: boolean;
}

export interface SliceQuery {
  datasets: LinkedDataset[];
  range?: Window;
  /** Also slices that are not due yet. */
  future?: boolean;
  keep?: (lane: Lane) => boolean;
  states?: State[];
  backwards?: boolean;
}

export type Found = [lane: Pick<Lane, 'dataset' | 'activity'>, slice: Window];

/** By start, then in the order of `datasets`. Lazy, since a range may be endless. */
export function findSlices(view: View, query: SliceQuery): Generator<Found> {
  const { backwards = false } = query;
  function* slicesOf(lane: Lane): Generator<Window> {
    const stretches = matchingStretches(view, lane, query);
    for (const stretch of backwards ? stretches.toReversed() : stretches)
      yield* slicesIn(lane.grid, stretch, backwards);
  }
  return inOrderOfStart(
    matchingLanes(view, query).map((lane) => ({ ...lane, slices: slicesOf(lane) })),
    backwards,
  );
}

/** How many `findSlices` would find, without going through them. */
export function countSlices(view: View, query: SliceQuery): number {
  return matchingLanes(view, query)
    .flatMap((lane) => matchingStretches(view, lane, query).map((stretch) => lane.grid.count(stretch)))
    .reduce((a, b) => a + b, 0);
}

function matchingLanes(view: View, { datasets, keep = () => true }: SliceQuery): Lane[] {
  return datasets.flatMap((dataset) => lanesOf(dataset, view.now)).filter(keep);
}

function matchingStretches(view: View, lane: Lane, { range = ALL_TIME, future, states }: SliceQuery): Window[] {
  const part = future ? lane : duePart(lane);
  const wanted = part && intersect(part, range);
  return wanted ? stretchesOf(view, lane, wanted).filter(({ state }) => states?.includes(state) ?? true) : [];
}

export async function summarize(engine: Engine, view: View & Definitions, found: Found[]): Promise<SliceSummary[]> {
  const attemptsAt = await readAttempts(engine, view, found);
  return found.map(([lane, slice]) => summaryOf(view, [lane, slice], attemptsAt(lane.dataset, slice)));
}

export function summaryOf(
  view: View & Definitions,
  [{ dataset, activity }, slice]: Found,
  { ended, open }: SliceAttempts,
): SliceSummary {
  const { state, subState, reason, stale } = statusOf(view, dataset, slice);
  const last = ended.at(-1);
  const entry = entryOf(view, dataset, slice);

  let error: string | undefined;
  if (open && (open.postponed ?? open.poisoned ?? troubleOf(view.clusters.get(open.cluster)))) error = reason;
  else if (state === 'Failed')
    error = reason ?? (last && errorOf(last)) ?? 'Its attempts have been pruned from the history.';
  else if (last && (open?.tries.attempts || (entry?.kind === 'retry' && entry.tries.attempts))) error = errorOf(last);
  if (subState === 'Canceled') error = 'Canceled by a user.';

  const address = addressOf(view.factory, dataset);
  return {
    pipeline: activity?.pipeline ?? null,
    activity: activity?.name ?? null,
    dataset: dataset.name,
    ...(address !== dataset.name && { address }),
    start: iso(slice.start),
    end: iso(slice.end),
    state,
    subState: subState ?? null,
    attempts: ended.length + Number(open !== undefined && isOnCluster(open)),
    error: error ?? null,
    reason: reason ?? error ?? null,
    stale: stale ?? false,
  };
}
