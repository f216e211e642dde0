import { setMaxListeners } from 'node:events';
import { loadApp, type AppFunction } from './app.ts';
import { blobListener } from './blob-trigger.ts';
import { serveHttp } from './http-trigger.ts';
import { Invocations } from './invocations.ts';
import { pauseUntil, type HostContext } from './listener.ts';
import { describeError, type HostLog } from './log.ts';
import { queueListener } from './queue-trigger.ts';
import { isDisabled, readHostSettings } from './settings.ts';
import { timerListener } from './timer-trigger.ts';
import type { Trigger } from './worker-protocol.ts';

export type { HostLog, LogLevel } from './log.ts';

export interface FunctionHostOptions {
  /** Path of the app's main module. */
  entry: string;
  /** Path of its host.json. */
  hostJson: string;
  /** Default: a free one. */
  port?: number;
  /**
   * In milliseconds. It caps host.json's, which is long because Azure bills each poll of a queue. Poison queues and the
   * blob triggers' own queues keep host.json's. Default: 1,000.
   */
  maxPollingInterval?: number;
  log: HostLog;
}

export interface FunctionHost {
  /** The origin, without the route prefix. */
  url: string;
  /** Whether no invocation is running. Messages may still be waiting. */
  idle(): boolean;
  /** Resolves when the next invocation ends, whichever it is. */
  nextEnd(): Promise<void>;
  /** A handler that outlasts the grace period is not ended, only no longer awaited; its message is put back. */
  stop(): Promise<void>;
}

const GRACE_MS = 3000;
const TIDY_UP_MS = 2000;

/** Runs an Azure Functions app in this process, with `process.env` as its app settings. One app per process. */
export async function startFunctionHost({
  entry,
  hostJson,
  port = 0,
  maxPollingInterval = 1000,
  log,
}: FunctionHostOptions): Promise<FunctionHost> {
  const invocations = new Invocations();
  const host: HostContext = { settings: await readHostSettings(hostJson), maxPollingInterval, invocations };
  const app = await loadApp(entry, log);
  const enabled = app.functions.filter(({ name }) => !isDisabled(name));
  const triggeredBy = <Type extends Trigger['type']>(type: Type): AppFunction<Extract<Trigger, { type: Type }>>[] =>
    enabled.filter((fn): fn is AppFunction<Extract<Trigger, { type: Type }>> => fn.trigger.type === type);

  // Whatever can fail comes before the first listener starts, so a failed start leaves nothing running.
  const listeners = [
    ...triggeredBy('timerTrigger').map((fn) => timerListener(fn, host)),
    ...triggeredBy('queueTrigger').map((fn) => queueListener(fn, host)),
    ...triggeredBy('blobTrigger').map((fn) => blobListener(fn, host)),
  ];
  await app.runHooks('appStart');
  const http = await serveHttp(triggeredBy('httpTrigger'), host, port);

  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const listening = listeners.map((listen) => listen(stopping.signal));

  async function stop(): Promise<void> {
    stopping.abort();
    const drained = Promise.all([...listening, http.close()]);
    await pauseUntil(drained, GRACE_MS);
    invocations.abandon();
    const terminated = drained
      .then(() => app.runHooks('appTerminate'))
      .catch((error: unknown) => log('error', 'host', describeError(error)));
    await pauseUntil(terminated, TIDY_UP_MS);
    http.disconnect();
  }

  let stopped: Promise<void> | undefined;
  return {
    url: http.url,
    idle: () => invocations.idle,
    nextEnd: () => invocations.nextEnd(),
    stop: () => (stopped ??= stop()),
  };
}
