// Acts on ledgers that have news or whose time has come. This is how a finished slice releases the next ones at once.
import pMap from 'p-map';
import type { Ledger } from '../../schedule/ledger.ts';
import type { Run } from '../../schedule/run.ts';
import type { Stored } from '../../storage/format.ts';
import type { Engine } from '../engine.ts';
import { readLedgers } from '../ledgers.ts';
import { messageOf } from '../message.ts';
import { advance } from './advance.ts';
import { checkData } from './check-data.ts';

const CONCURRENCY = { concurrency: 16 };

/** Returns the attempts that were opened. A dataset that fails keeps its news, and the timer comes back to it. */
export async function attend(engine: Engine, due: Stored<Ledger>[]): Promise<Stored<Run>[]> {
  const { opened, ledgers } = await passOn(engine, due);
  return [...opened, ...(await checkAndPassOn(engine, ledgers))];
}

/** Makes the checks of data that are due, and returns the attempts which that opened. */
export async function checkAndPassOn(engine: Engine, ledgers: Stored<Ledger>[]): Promise<Stored<Run>[]> {
  const checked = await pMap(ledgers, (one) => isolate(engine, one.value.dataset, checkData(engine, one)), CONCURRENCY);
  return (
    await passOn(
      engine,
      checked.filter((ledger) => ledger !== undefined),
    )
  ).opened;
}

/** Consumers first: the news is cleared only once they have all heard it. */
export async function passOn(
  engine: Engine,
  due: Stored<Ledger>[],
): Promise<{ opened: Stored<Run>[]; ledgers: Stored<Ledger>[] }> {
  const opened: Stored<Run>[] = [];
  const known = new Map(due.map((ledger) => [ledger.value.dataset, ledger]));
  const { factory } = await readLedgers(engine, due, () => []);
  const consumersOf = ({ value }: Stored<Ledger>): string[] =>
    (value.news ? (factory.datasets.get(value.dataset)?.consumers ?? []) : []).map(({ outputs }) => outputs[0].id);

  async function step(id: string, heard?: string): Promise<Stored<Ledger> | undefined> {
    // News of one input is acted on with the others as they are since. Else two writers could each miss the other.
    const given = [...known.values()].filter(({ value }) => due.length === 1 || value.dataset === id);
    const result = await isolate(engine, id, advance(engine, id, given, { heard, isWoken: !known.has(id) }));
    if (result) known.set(id, result.ledger);
    opened.push(...(result?.runs ?? []));
    return result?.ledger;
  }
  const consumers = [...new Set(due.flatMap(consumersOf))];
  const woken = new Set(await pMap(consumers, async (id) => (await step(id)) && id, CONCURRENCY));
  const heard = (ledger: Stored<Ledger>): string | undefined =>
    consumersOf(ledger).every((id) => woken.has(id)) ? ledger.value.news : undefined;
  const own = await pMap(due, (ledger) => step(ledger.value.dataset, heard(ledger)), CONCURRENCY);
  return { opened, ledgers: own.filter((ledger) => ledger !== undefined) };
}

function isolate<T>(engine: Engine, dataset: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    engine.log('error', `A dataset could not be advanced, and will be tried again: ${messageOf(error)}`, { dataset });
    return undefined;
  });
}
