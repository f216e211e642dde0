// Acts on the ledgers whose time has come: opens their due slices, and checks their data.
import type { Ledger } from '../../schedule/ledger.ts';
import { SECOND } from '../../schedule/time.ts';
import type { Stored } from '../../storage/format.ts';
import { chunked } from '../../storage/ports.ts';
import type { Engine } from '../engine.ts';
import { shared } from '../races.ts';
import { checkAndPassOn, passOn } from './attend.ts';
import { dispatch } from './dispatch.ts';

/** What has not been begun by then stays due for the next tick. */
const TIME_BUDGET = 240 * SECOND;
const CHECKING_BUDGET = 45 * SECOND;

const DATASETS_AT_ONCE = 100;
const CHECKED_AT_ONCE = 16;

export function openDueSlices(engine: Engine): Promise<void> {
  return shared(engine.store, 'open', async () => {
    const started = engine.now();
    const seen = new Map<string, string | undefined>();
    let checkUntil: number | undefined;
    while (engine.now() - started < TIME_BUDGET) {
      // Later passes take only the work that the first one left, such as the next batch of checks.
      const all = await engine.store.work.dueLedgers(started);
      const due = all.filter(({ value, etag }) => seen.get(value.dataset) !== etag);
      if (due.length === 0) return;
      for (const { value, etag } of due) seen.set(value.dataset, etag);
      const advanced = await release(engine, due);
      await checkUntilTimeIsUp(engine, advanced, (checkUntil ??= engine.now() + CHECKING_BUDGET));
      if (!advanced.some(({ value: { news, wakeAt = Infinity } }) => news || wakeAt <= started)) return;
    }
  });
}

/** Opens what needs no look at the user's storage, which may be slow. Returns the ledgers afterwards. */
export async function release(engine: Engine, due: Stored<Ledger>[]): Promise<Stored<Ledger>[]> {
  const started = engine.now();
  const advanced: Stored<Ledger>[] = [];
  for (const some of chunked(due, DATASETS_AT_ONCE)) {
    if (engine.now() - started >= TIME_BUDGET) break;
    const { ledgers, opened } = await passOn(engine, some);
    await dispatch(engine, opened);
    advanced.push(...ledgers);
  }
  return advanced;
}

/** Each storage account has its own queue, longest wait first, so one that hangs holds up no other. */
async function checkUntilTimeIsUp(engine: Engine, ledgers: Stored<Ledger>[], until: number): Promise<void> {
  const { factory } = await engine.catalog.atLeast(0);
  const accountOf = ({ value }: Stored<Ledger>): unknown => factory.datasets.get(value.dataset)?.storage;
  const byWait = ledgers.toSorted((a, b) => (a.value.wakeAt ?? until) - (b.value.wakeAt ?? until));
  await Promise.all(
    [...new Set(ledgers.map(accountOf))].map(async (account) => {
      for (const some of chunked(
        byWait.filter((ledger) => accountOf(ledger) === account),
        CHECKED_AT_ONCE,
      ))
        if (engine.now() < until) await dispatch(engine, await checkAndPassOn(engine, some));
    }),
  );
}
