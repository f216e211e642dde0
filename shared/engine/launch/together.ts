// Lets launches that are under way together share their writes.
import type { Run } from '../../schedule/run.ts';
import type { Stored } from '../../storage/format.ts';
import { endAndFollowUp, type Ending } from '../advance/end-runs.ts';
import type { Engine } from '../engine.ts';
import { shared } from '../races.ts';

export interface Together {
  /** Writes a run on condition of its ETag, or throws `Conflict`. */
  save(run: Stored<Run>): Promise<Stored<Run>>;
  /** False if someone else has changed the run. */
  end(ending: Ending): Promise<boolean>;
}

export function writeTogether(engine: Engine): Together {
  const write = async (runs: Stored<Run>[]): Promise<Stored<Run>[]> => (await engine.store.work.commit({ runs })).runs;
  const save = gathering((runs: Stored<Run>[]) => (runs.length === 1 ? write(runs) : write(runs).catch(() => [])));
  // Each on its own, they would fight over their dataset's ledger.
  const end = gathering((endings: Ending[]) => endAndFollowUp(engine, endings));
  return {
    // A transaction fails as a whole, so each run then finds out for itself.
    save: async (run) =>
      (await save(run)).find(({ value }) => value === run.value) ?? ((await write([run]))[0] as Stored<Run>),
    end: async (ending) => (await end(ending)).some(({ key }) => key === ending.value.key),
  };
}

/** An item goes at once if it is the only one. Those that come meanwhile go next, in one call. */
function gathering<T, R>(work: (items: T[]) => Promise<R>): (item: T) => Promise<R> {
  const waiting: T[] = [];
  return (item) => {
    waiting.push(item);
    return shared(waiting, 'items', () => work(waiting.splice(0)));
  };
}
