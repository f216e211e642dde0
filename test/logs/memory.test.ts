// A large log is streamed, and never held in memory.
import { execFile } from 'node:child_process';
import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { APP, DRIVER, header, logPage, resourceManager, startServer, TRAILER } from './hadoop.ts';

const READER = fileURLToPath(new URL('read-log.ts', import.meta.url));
const MEGABYTE = Buffer.alloc(2 ** 20, 'INFO TaskSetManager: Finished task 7.0 in stage 3.0 (TID 21)\n');
const GIGABYTE = 2 ** 30;

test.each([
  ['a REST route', `/ws/v1/history/containerlogs/${DRIVER}/stdout`, [header(GIGABYTE), TRAILER]],
  ['a web page', `/wn0/node/containerlogs/${DRIVER}/livy/stdout?start=0`, logPage('|').split('|')],
])('a 1 GB log from %s fits in a 256 MB process', async (_, path, [before, after]) => {
  const send = (response: ServerResponse) =>
    pipeline([before, ...Array(1024).fill(MEGABYTE), after], response).catch(() => {});
  const { url } = await startServer({ ...resourceManager(), [path]: send });

  const { stdout } = await promisify(execFile)(process.execPath, ['--import=tsx', READER, url, APP]);
  const { length, megabytes } = JSON.parse(stdout);
  expect(length).toBe(GIGABYTE);
  expect(megabytes).toBeLessThan(256);
});
