// A run is one attempt at one slice, from its admission to its outcome.
import type { Policy, SparkJob } from '../definitions/model.ts';
import { backOff } from './cluster-state.ts';
import type { Activity } from './factory.ts';
import type { Tries } from './ledger.ts';
import type { Window } from './time.ts';
import { dueAt } from './timetable.ts';

/**
 * waiting → ready → submitting → running → ended. A run waits for a slot under `maxConcurrentRuns`, or while postponed.
 * It returns from submitting to ready only when the launch provably did not reach the cluster.
 */
/** Storage counts on `waiting` coming last in the alphabet. */
export type Phase = 'waiting' | 'ready' | 'submitting' | 'running' | 'ended';

/** Why a job is to be killed, which also says what becomes of its slice. */
export type Stop = 'TimedOut' | 'Canceled' | 'Rerun' | 'Ready' | 'Skipped';

export interface Run extends Window {
  /** The batch's name and the application's tag. It is sent at most once. */
  key: string;
  cluster: string;
  pipeline: string;
  activity: string;
  outputs: string[];
  policy: Pick<Policy, 'retry' | 'longRetry' | 'longRetryInterval' | 'timeout'>;
  /** Before this attempt. */
  tries: Tries;
  phase: Phase;
  queuedAt: number;
  /** Orders runs that were queued together, by `executionPriorityOrder`. */
  rank: number;
  /** From then on a newer slice is due, and this one counts as backfill. */
  currentUntil: number;
  /** Why it has not got further. */
  note?: string;
  /** Set while something other than the cluster keeps it from launching. */
  postponed?: { times: number; until: number };
  /** How often its launch message has gone to the poison queue. */
  poisoned?: number;
  launch?: Launch;
  batchId?: number;
  app?: Application;
  /** Since when neither YARN nor Livy has known it. */
  missingSince?: number;
  stop?: Stop;
  outcome?: Outcome;
}

export interface Launch {
  at: number;
  /** Tells the winner of the claim that it won, even when storage's reply is lost. */
  claim: string;
  /** The batch as sent, with secrets masked. */
  request: string;
  getDebugInfo: SparkJob['getDebugInfo'];
  logs: { storage: string; container: string; folder: string };
}

/** What YARN, or failing that Livy, last said. */
export interface Application {
  id: string;
  state: string;
  finalStatus: string;
  progress: number;
  diagnostics: string;
  trackingUrl?: string;
}

export interface Outcome {
  /** Lost: it provably never ran. Unknown: it may have. Withdrawn: it was never sent, and is no attempt. */
  result: 'Succeeded' | 'Failed' | 'Stopped' | 'Lost' | 'Unknown' | 'Withdrawn';
  at: number;
  error?: string;
  /** The launch may have reached the cluster, and YARN did not confirm an end. */
  stray?: true;
  /** No retry follows. */
  final?: true;
}

export function newRun(activity: Activity, slice: Window, tries: Tries, key: string, now: number): Run {
  const { retry, longRetry, longRetryInterval, timeout } = activity.policy;
  return {
    key,
    cluster: activity.cluster.id,
    pipeline: activity.pipeline,
    activity: activity.name,
    outputs: activity.outputs.map((output) => output.id),
    start: slice.start,
    end: slice.end,
    policy: { retry, longRetry, longRetryInterval, timeout },
    tries,
    phase: activity.cluster.service.maxConcurrentRuns === undefined ? 'ready' : 'waiting',
    queuedAt: now,
    rank: activity.policy.executionPriorityOrder === 'NewestFirst' ? -slice.start : slice.start,
    currentUntil: dueAt(activity, slice) + (slice.end - slice.start),
  };
}

/** Short enough that 64 keys fit in one query string, and readable in YARN's list of applications. */
export function runKey(activity: Activity, random: string): string {
  const words = activity.name.normalize('NFKD').toLowerCase();
  const slug = words.replace(/[^a-z0-9]+/g, '').replace(/^\d+/, '');
  return `${slug.slice(0, 14) || 'slice'}-${random}`;
}

/** For a fault of this run alone. It gives up its slot, and the poller grants it another when the time is up. */
export function postponed(run: Run, note: string, now: number): Run {
  const times = (run.postponed?.times ?? 0) + 1;
  return { ...run, phase: 'waiting', note, postponed: { times, until: now + backOff(times) } };
}

export function attemptNumber(run: Run): number {
  return run.tries.attempts + 1;
}

export function isUnsent(run: Run): boolean {
  return run.phase === 'waiting' || run.phase === 'ready';
}

export function isOnCluster(run: Run): boolean {
  return run.phase === 'submitting' || run.phase === 'running';
}

/** How a cluster finds the run's job. */
export function jobOf({ key, batchId, app }: Run): { key: string; batchId?: number; appId?: string } {
  return { key, batchId, appId: app?.id };
}
