// Tells `sparkslice run` whether there is still work to wait for.
import type { Engine } from '../shared/engine/engine.ts';
import { MINUTE } from '../shared/model/time.ts';
import { isOnCluster, type Attempt } from '../shared/schedule/attempt/attempt.ts';
import { backoffOf } from '../shared/schedule/cluster-state.ts';
import type { Span } from '../shared/schedule/ledger.ts';

/** Whether a retry or a data check of these slices is worth waiting for. */
export type IsAwaited = (dataset: string, span: Span) => boolean;

export async function canAdvanceSoon(engine: Engine, isAwaited: IsAwaited): Promise<boolean> {
  const { work, finishedAttempts, history } = engine.store;
  const now = engine.now();
  const soon = now + MINUTE;

  // These are read in the order in which work moves through them. Work that moves on between two reads is still seen.
  const ledgers = (await work.ledgers()).map(({ value }) => value);
  const isDueSoon = ({ entry }: Span): boolean =>
    (entry.kind === 'retry' && entry.notBefore > now && entry.notBefore <= soon) ||
    (entry.kind === 'check' && (entry.at <= soon || entry.lease !== undefined) && typeof entry.finding !== 'object');
  if (
    ledgers.some(
      ({ dataset, changeToken, wakeAt = Infinity, spans }) =>
        changeToken !== undefined || wakeAt <= now || spans.some((span) => isDueSoon(span) && isAwaited(dataset, span)),
    )
  )
    return true;

  const attempts = (await work.attempts()).map(({ value }) => value);
  const clusters = new Map((await work.clusters()).map(({ value }) => [value.cluster, value]));
  function canProceed(attempt: Attempt): boolean {
    const state = clusters.get(attempt.cluster);
    const backoff = isOnCluster(attempt) ? state?.pollBackoff : backoffOf(state);
    return (
      attempt.phase === 'ended' ||
      (attempt.phase !== 'waiting' && Math.max(backoff?.until ?? 0, attempt.postponed?.until ?? 0) <= soon)
    );
  }
  const isGrantDue = (attempt: Attempt): boolean =>
    attempts.every((other) => other.cluster !== attempt.cluster || other.phase === 'waiting');
  if (attempts.some((attempt) => canProceed(attempt) || (attempt.phase === 'waiting' && isGrantDue(attempt))))
    return true;

  const finished = await finishedAttempts.list();
  // An older blob remains only because the cluster refuses the clean-up, which is not worth waiting for.
  if (finished.some(({ writtenAt }) => now - writtenAt < engine.settings.logWait + MINUTE / 3)) return true;
  for (const { key } of finished) {
    const record = await finishedAttempts.get(key);
    const row = record && (await history.get(record.outputs[0] ?? '', record));
    if ((row?.value.logs?.copyingUntil ?? 0) > now) return true;
  }
  return false;
}
