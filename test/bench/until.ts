import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for `isDone`, and gives up when `progress` has stood still for `patience`. */
export async function until(
  what: string,
  isDone: () => boolean | Promise<boolean>,
  { every = 100, patience = 300_000, progress = (): number => 0 } = {},
): Promise<void> {
  for (let last = progress(), since = Date.now(); !(await isDone()); await sleep(every)) {
    if (progress() !== last) [last, since] = [progress(), Date.now()];
    if (Date.now() - since > patience) throw new Error(`Gave up waiting for ${what}, at ${last}.`);
  }
}
