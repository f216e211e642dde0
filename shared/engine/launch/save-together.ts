// Lets launches that are under way together share their writes.
import type { Run } from '../../schedule/run.ts';
import type { Stored } from '../../storage/format.ts';
import type { Work } from '../../storage/work.ts';
import { shared } from '../races.ts';

/** Writes a run on condition of its ETag, or throws `Conflict`. */
export type SaveRun = (run: Stored<Run>) => Promise<Stored<Run>>;

/** A write goes at once if it is the only one. Those that come meanwhile make up the next transaction. */
export function saveTogether(work: Work): SaveRun {
  const waiting: Stored<Run>[] = [];
  async function writeWaiting(): Promise<Stored<Run>[]> {
    const runs = waiting.splice(0);
    try {
      return (await work.commit({ runs })).runs;
    } catch (error) {
      if (runs.length === 1) throw error;
      return [];
    }
  }

  return async (run) => {
    waiting.push(run);
    const together = await shared(waiting, 'write', writeWaiting);
    // A transaction fails as a whole, so each run then finds out for itself.
    const saved = together.find(({ value }) => value === run.value) ?? (await work.commit({ runs: [run] })).runs[0];
    return saved as Stored<Run>;
  };
}
