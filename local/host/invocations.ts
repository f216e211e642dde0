import type { AppFunction } from './app.ts';
import { describeError } from './log.ts';
import type { TypedData } from './worker-protocol.ts';

/** `abandoned`: the host stopped and no longer waits for the handler. */
export type Outcome = { status: 'succeeded' | 'failed' | 'abandoned'; returned?: TypedData };

/** The invocations that a host has under way. */
export class Invocations {
  readonly #running = new Set<(outcome: Outcome) => void>();
  #abandoned = false;
  readonly #waitingForEnd: (() => void)[] = [];

  get idle(): boolean {
    return this.#running.size === 0;
  }

  /** Resolves when the next invocation ends, whichever it is. */
  nextEnd(): Promise<void> {
    return new Promise((resolve) => this.#waitingForEnd.push(resolve));
  }

  /** Never rejects: a handler's error goes to the log. */
  run(fn: AppFunction, data: TypedData, triggerMetadata?: Record<string, TypedData>): Promise<Outcome> {
    if (this.#abandoned) return Promise.resolve({ status: 'abandoned' });
    return new Promise((resolve) => {
      const end = (outcome: Outcome): void => {
        this.#running.delete(end);
        for (const notify of this.#waitingForEnd.splice(0)) notify();
        resolve(outcome);
      };
      this.#running.add(end);
      fn.call(data, triggerMetadata).then(
        (returned) => end({ status: 'succeeded', returned }),
        (error: unknown) => {
          fn.log('error', describeError(error));
          if (error instanceof Error && error.stack) fn.log('debug', error.stack);
          end({ status: 'failed' });
        },
      );
    });
  }

  abandon(): void {
    this.#abandoned = true;
    for (const end of this.#running) end({ status: 'abandoned' });
  }
}
