// Shares a cluster's `maxConcurrentRuns` between pipelines.
import type { Run } from './run.ts';

/** Current slices go first, but one slot in this many goes to backfill, so that neither starves. */
const BACKFILL_TURN = 4;

export function holdsSlot({ phase }: Run): boolean {
  return phase !== 'waiting' && phase !== 'ended';
}

/** Picks the waiting runs that get the free slots. `turn` counts the slots given so far. */
export function grantSlots(runs: Run[], limit: number, turn: number, now: number): Run[] {
  // Runs that were opened together come back from storage in the order of their random keys.
  const waiting = runs
    .filter((run) => run.phase === 'waiting' && (run.postponed?.until ?? 0) <= now)
    .sort((a, b) => a.queuedAt - b.queuedAt || a.rank - b.rank);
  const current = waiting.filter((run) => now < run.currentUntil);
  const backfill = waiting.filter((run) => now >= run.currentUntil);
  const free = limit - runs.filter(holdsSlot).length;

  const granted: Run[] = [];
  while (granted.length < free) {
    const [first, second] =
      (turn + granted.length + 1) % BACKFILL_TURN === 0 ? [backfill, current] : [current, backfill];
    const next = first.shift() ?? second.shift();
    if (!next) break;
    granted.push(next);
  }
  return granted;
}
