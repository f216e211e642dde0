import { setTimeout as sleep } from 'node:timers/promises';
import type { Invocations } from './invocations.ts';
import type { HostSettings } from './settings.ts';

export interface HostContext {
  settings: HostSettings;
  /** See `FunctionHostOptions`. */
  maxPollingInterval: number;
  invocations: Invocations;
}

/** Fires a trigger until `stopping` aborts, then finishes what it began. Outlasts storage errors; never rejects. */
export type Listener = (stopping: AbortSignal) => Promise<void>;

/** Waits `ms`, or less if `signal` aborts. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(Math.max(ms, 0), undefined, { signal }).catch(() => {});
}

/** Waits until `event`, but `ms` at most, and less if `signal` aborts. */
export function pauseUntil(event: Promise<unknown>, ms: number, signal = new AbortController().signal): Promise<void> {
  return withChildSignal(signal, (wait) => {
    void event.finally(() => wait.abort());
    return pause(ms, wait.signal);
  });
}

/** Runs `work` with a signal that aborts with `parent`. Unlike `AbortSignal.any`, it leaves nothing on the parent. */
export async function withChildSignal<T>(
  parent: AbortSignal,
  work: (child: AbortController) => Promise<T>,
): Promise<T> {
  const child = new AbortController();
  const abort = (): void => child.abort();
  if (parent.aborted) abort();
  parent.addEventListener('abort', abort);
  try {
    return await work(child);
  } finally {
    parent.removeEventListener('abort', abort);
  }
}
