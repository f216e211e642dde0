// Opens an attempt for each slice of a dataset that may start now, and notes when to look again.
import { admit, nextAdmissionAt } from '../../schedule/admission.ts';
import { nextCheckAt } from '../../schedule/checks.ts';
import type { LinkedDataset } from '../../schedule/factory.ts';
import { rewrite, type Entry, type Ledger } from '../../schedule/ledger.ts';
import { newRun, runKey, type Run } from '../../schedule/run.ts';
import { earliest } from '../../schedule/time.ts';
import type { Stored } from '../../storage/format.ts';
import { RUNS_PER_WRITE } from '../../storage/work.ts';
import type { Engine } from '../engine.ts';
import { readLedgers, type Ledgers } from '../ledgers.ts';
import { retrying } from '../races.ts';

export interface Advanced {
  runs: Stored<Run>[];
  ledger: Stored<Ledger>;
}

export interface Occasion {
  /** The dataset's own news, for which its consumers have been woken. It is cleared in the same write. */
  heard?: string;
  /** Nothing but an input's news brings us here. */
  isWoken?: boolean;
}

/** `known` are ledgers read earlier, which need not be read again. Whoever has changed one since acts on that change. */
export async function advance(engine: Engine, id: string, known: Stored<Ledger>[], on: Occasion): Promise<Advanced> {
  const runs: Stored<Run>[] = [];
  for (let given = known; ; given = []) {
    const step = await retrying((isFirst) => admitSome(engine, id, isFirst ? given : [], on));
    runs.push(...step.runs);
    if (step.runs.length < RUNS_PER_WRITE) return { runs, ledger: step.ledger };
  }
}

async function admitSome(engine: Engine, id: string, given: Stored<Ledger>[], on: Occasion): Promise<Advanced> {
  const { ledgers, factory } = await readLedgers(engine, given, ({ datasets }) => [
    id,
    ...neighboursOf(datasets.get(id)),
  ]);
  const dataset = factory.datasets.get(id);
  const now = engine.now();

  const runs: Run[] = [];
  for (const activity of dataset?.producers ?? []) {
    for (const { slice, tries } of admit(activity, ledgers.spansOf, now, RUNS_PER_WRITE - runs.length)) {
      const run = newRun(activity, slice, tries, runKey(activity, engine.random()), now);
      const entry: Entry = { kind: 'run', activity: activity.id, cluster: run.cluster, key: run.key };
      for (const output of run.outputs)
        ledgers.change(output, ({ spans }) => ({ spans: rewrite(spans, slice, () => entry) }));
      runs.push(run);
    }
  }
  const wakeAt = runs.length === RUNS_PER_WRITE ? now : dataset && nextWakeAt(dataset, ledgers, now);
  ledgers.change(id, (ledger) => ({ wakeAt, news: ledger.news === on.heard ? undefined : ledger.news }));
  // Someone for whom that time has come may have read the input before its news. They must not put the time off.
  if (on.isWoken && wakeAt !== undefined) ledgers.touch(id);

  const written = await ledgers.commit(runs.map((value) => ({ value, etag: undefined })));
  return { runs: written, ledger: ledgers.get(id) };
}

function neighboursOf(dataset: LinkedDataset | undefined): string[] {
  return (dataset?.producers ?? []).flatMap(({ inputs, outputs }) => [
    ...inputs.map((input) => input.dataset.id),
    ...outputs.map((output) => output.id),
  ]);
}

function nextWakeAt(dataset: LinkedDataset, { spansOf }: Ledgers, now: number): number | undefined {
  const admissions = dataset.producers.map((activity) => nextAdmissionAt(activity, spansOf, now));
  return earliest([...admissions, nextCheckAt(dataset, spansOf(dataset.id), now)]);
}
