// Open work: ledgers, runs and cluster states. They share one partition, so one transaction can change any of them.
import type { ClusterState } from '../schedule/cluster-state.ts';
import { emptyLedger, type Ledger } from '../schedule/ledger.ts';
import { attemptNumber, type Run } from '../schedule/run.ts';
import { fromRow, keyOf, timeKey, toCells, under, type Stored } from './format.ts';
import { deleteRows, rowsOf, type Cells, type Change, type Query, type Table } from './ports.ts';

const PARTITION = 'work';

/** Runs in one transaction. A run's row can reach 60 KB on the wire, and a transaction 4 MiB. */
export const RUNS_PER_WRITE = 50;

export interface Writes {
  ledgers?: Stored<Ledger>[];
  runs?: Stored<Run>[];
  clusters?: Stored<ClusterState>[];
}

type RunAddress = Pick<Run, 'cluster' | 'key'>;

const ledgerKey = (dataset: string): string => `ledger~${keyOf(dataset)}`;
const clusterKey = (cluster: string): string => `cluster~${keyOf(cluster)}`;
const runKey = ({ cluster, key }: RunAddress): string => `run~${keyOf(cluster)}~${key}`;

/** Queries have no "not equal", but `waiting` sorts after every other phase. */
const PAST_WAITING = { atMost: { column: 'phase', value: 'submitting' } };

export class Work {
  constructor(private readonly table: Table) {}

  async ledger(dataset: string): Promise<Stored<Ledger>> {
    return (await this.get(ledgerKey(dataset))) ?? { value: emptyLedger(dataset), etag: undefined };
  }

  ledgers(): Promise<Stored<Ledger>[]> {
    return this.list(under('ledger'));
  }

  /** The ledgers that ask for the timer's attention. */
  dueLedgers(now: number): Promise<Stored<Ledger>[]> {
    return this.list({ ...under('ledger'), atMost: { column: 'wakeAt', value: timeKey(now) } });
  }

  run(address: RunAddress): Promise<Stored<Run> | undefined> {
    return this.get(runKey(address));
  }

  runs(cluster?: string): Promise<Stored<Run>[]> {
    return this.list(cluster === undefined ? under('run') : under('run', keyOf(cluster)));
  }

  /** All but those that wait for a slot, of which there may be thousands. */
  runsPastWaiting(cluster: string): Promise<Stored<Run>[]> {
    return this.list({ ...under('run', keyOf(cluster)), ...PAST_WAITING });
  }

  /** Likewise, among these keys. One query reads all that lie between them, so neighbouring keys are cheapest. */
  async someRuns(cluster: string, keys: string[]): Promise<Stored<Run>[]> {
    const rows = keys.map((key) => runKey({ cluster, key })).sort();
    const between = await this.list<Run>({ from: rows[0], to: `${rows.at(-1)}~`, ...PAST_WAITING });
    return between.filter(({ value }) => keys.includes(value.key));
  }

  async cluster(cluster: string): Promise<Stored<ClusterState>> {
    return (await this.get(clusterKey(cluster))) ?? { value: { cluster, turn: 0 }, etag: undefined };
  }

  clusters(): Promise<Stored<ClusterState>[]> {
    return this.list(under('cluster'));
  }

  /** Writes all or nothing, each on condition of its ETag, and returns the same values with their new ETags. */
  async commit({ ledgers = [], runs = [], clusters = [] }: Writes): Promise<Required<Writes>> {
    const etags = await this.table.write(PARTITION, [
      ...ledgers.map((one) => change(ledgerKey(one.value.dataset), one, ledgerColumns(one.value))),
      ...runs.map((one) => change(runKey(one.value), one, runColumns(one.value))),
      ...clusters.map((one) => change(clusterKey(one.value.cluster), one, {})),
    ]);
    const renew = <T>({ value }: Stored<T>): Stored<T> => ({ value, etag: etags.shift() });
    return { ledgers: ledgers.map(renew), runs: runs.map(renew), clusters: clusters.map(renew) };
  }

  /** Needs no condition: an ended run never changes, and its key is never used again. */
  removeEnded(runs: Run[]): Promise<void> {
    return deleteRows(this.table, PARTITION, runs.map(runKey));
  }

  private async get<T>(key: string): Promise<Stored<T> | undefined> {
    const row = await this.table.get(PARTITION, key);
    return row && fromRow(row);
  }

  private async list<T>(query: Query): Promise<Stored<T>[]> {
    const found: Stored<T>[] = [];
    for await (const row of rowsOf(this.table, PARTITION, query)) found.push(fromRow(row));
    return found;
  }
}

function change(key: string, { value, etag }: Stored<object>, columns: Cells): Change {
  return { key, etag, cells: toCells(value, columns) };
}

function ledgerColumns({ news, wakeAt }: Ledger): Cells {
  const at = news ? 0 : wakeAt;
  return { wakeAt: at === undefined ? undefined : timeKey(at) };
}

/** What someone browsing the tables wants to see of a run. */
export function runColumns(run: Run): Cells {
  return {
    pipeline: run.pipeline,
    activity: run.activity,
    sliceStart: timeKey(run.start),
    attempt: attemptNumber(run),
    phase: run.phase,
    applicationId: run.app?.id,
    yarnState: run.app?.state,
    finalStatus: run.app?.finalStatus,
    progress: run.app?.progress,
    diagnostics: run.app?.diagnostics,
    trackingUrl: run.app?.trackingUrl,
    result: run.outcome?.result,
  };
}
