import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BlobServiceClient } from '@azure/storage-blob';
import { type QueueClient, QueueServiceClient } from '@azure/storage-queue';
import { inject, onTestFinished, vi } from 'vitest';
import { type Azurite, startAzurite } from '../../local/azurite.ts';
import { installed } from '../../local/installed.ts';

export async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'sparkslice-host-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 120_000, interval: 50 });

export async function peek(queue: QueueClient) {
  const { peekedMessageItems } = await queue.peekMessages({ numberOfMessages: 32 });
  return peekedMessageItems.map(({ messageText }) => messageText);
}

export const base64 = (text: string) => Buffer.from(text).toString('base64');

export interface HostOptions {
  env?: Record<string, string>;
  /** Sections of host.json's `extensions`. */
  queues?: object;
  blobs?: object;
  http?: object;
}

/** One for each worker, started on first use. It ends with the worker. */
let azurite: Promise<Azurite> | undefined;

/** An empty storage account, and a way to start hosts of the fixture app on it. */
export async function setUp() {
  const folder = await temporaryFolder();
  const { connectionString } = await (azurite ??= startAzurite());
  const blobs = BlobServiceClient.fromConnectionString(connectionString);
  const queues = QueueServiceClient.fromConnectionString(connectionString);
  for await (const { name } of blobs.listContainers()) await blobs.deleteContainer(name);
  for await (const { name } of queues.listQueues()) await queues.deleteQueue(name);

  return {
    connectionString,
    blobs,
    queues,
    async startHost({ env, queues, ...sections }: HostOptions = {}) {
      const hostJson = join(folder, `${randomUUID()}.json`);
      const extensions = { queues: { maxPollingInterval: '00:00:00.200', ...queues }, ...sections };
      await writeFile(hostJson, JSON.stringify({ extensions }));
      const defaults = { TICK_SCHEDULE: '0 0 0 29 2 *', QUEUE_SUFFIX: 'items' };
      return forkHost({ AzureWebJobsStorage: connectionString, HOST_JSON: hostJson, ...defaults, ...env });
    },
  };
}

type Message = { url?: string; idle?: boolean; level?: string; functionName?: string; message?: string };

async function forkHost(env: Record<string, string>) {
  const child = fork(inject('hostProgram'), {
    execArgv: [],
    env: { ...process.env, ENTRY: installed('test/host/fixture-app.js'), ...env },
    silent: true,
  });
  const exited = once(child, 'exit');
  const kill = async () => void (child.kill('SIGKILL'), await exited);
  onTestFinished(kill);

  let stderr = '';
  child.stderr!.on('data', (chunk) => (stderr += chunk));
  const messages: Message[] = [];
  child.on('message', (message: Message) => messages.push(message));
  const next = <Key extends keyof Message>(key: Key) =>
    new Promise<NonNullable<Message[Key]>>((resolve, reject) => {
      child.on('message', (message: Message) => message[key] !== undefined && resolve(message[key]));
      child.once('close', () => reject(new Error(stderr)));
    });
  const url = await next('url');
  const logged = (level: string, functionName: string) =>
    messages.filter((entry) => entry.level === level && entry.functionName === functionName).map((m) => m.message!);

  return {
    url,
    logged,
    /** What each invocation of a function has reported so far. */
    calls: (functionName: string) => logged('info', functionName).map((message) => JSON.parse(message)),
    /** Lets go of every handler that was told to wait, now and later. */
    openGate: () => fetch(`${url}/api/openGate`),
    idle: () => (child.send('idle'), next('idle')),
    stop: async () => void (child.send('stop'), await exited),
    kill,
  };
}
