import { expect, test, vi } from 'vitest';
import type { Outcome } from '../../local/host/invocations.ts';
import { QueueConsumer } from '../../local/host/queue-consumer.ts';
import { base64, eventually, peek, setUp } from './harness.ts';

async function setUpQueue() {
  const { queues, startHost } = await setUp();
  const queue = queues.getQueueClient('work-items');
  return {
    startHost,
    queue,
    poisonQueue: queues.getQueueClient('work-items-poison'),
    depth: async () => (await queue.getProperties()).approximateMessagesCount,
    async send(...texts: string[]) {
      await queue.createIfNotExists();
      for (const text of texts) await queue.sendMessage(text);
    },
  };
}

test('a message on a queue created after the start is decoded, handled and deleted', async () => {
  const { startHost, send, depth } = await setUpQueue();
  const host = await startHost();
  await send(base64('{"city":"Zürich"}'));

  await eventually(() => expect(host.calls('work')).toEqual([{ message: { city: 'Zürich' }, dequeueCount: 1 }]));
  await eventually(async () => expect(await depth()).toBe(0));
  expect(host.logged('warning', 'work')).toEqual([]);
});

test('with no encoding a message arrives as it was sent', async () => {
  const { startHost, send } = await setUpQueue();
  await send('plain <text>');
  const host = await startHost({ queues: { messageEncoding: 'none' } });

  await eventually(() => expect(host.calls('work')).toMatchObject([{ message: 'plain <text>' }]));
});

test('a message that keeps failing moves to the poison queue after maxDequeueCount tries', async () => {
  const { startHost, send, depth, poisonQueue } = await setUpQueue();
  await send(base64('fail'));
  const host = await startHost({ queues: { maxDequeueCount: 3 } });

  await eventually(async () => expect(await depth()).toBe(0));
  expect(await peek(poisonQueue)).toEqual([base64('fail')]);
  expect(host.calls('work').map(({ dequeueCount }) => dequeueCount)).toEqual([1, 2, 3]);
});

test('a failed message stays hidden for visibilityTimeout', async () => {
  const { startHost, send, depth, queue } = await setUpQueue();
  await send(base64('fail'));
  const host = await startHost({ queues: { visibilityTimeout: '01:00:00' } });
  await eventually(() => expect(host.logged('error', 'work')).toHaveLength(1));
  await host.stop();

  expect([await depth(), await peek(queue), host.calls('work').length]).toEqual([1, [], 1]);
});

test('a message that is not base64 goes straight to the poison queue', async () => {
  const { startHost, send, poisonQueue } = await setUpQueue();
  await send('{"not":"encoded"}');
  const host = await startHost();

  await eventually(async () => expect(await peek(poisonQueue)).toEqual(['{"not":"encoded"}']));
  expect(host.calls('work')).toEqual([]);
});

test('no more than batchSize plus newBatchThreshold messages run at once', async () => {
  const { startHost, send, depth, queue } = await setUpQueue();
  await send(...Array<string>(30).fill(base64('wait')));
  const host = await startHost({ queues: { batchSize: 4, newBatchThreshold: 4 } });

  await eventually(() => expect(host.calls('work')).toHaveLength(8));
  expect(await host.idle()).toBe(false);
  expect(await peek(queue)).toHaveLength(22);

  await host.openGate();
  await eventually(async () => expect(await depth()).toBe(0));
  expect(await host.idle()).toBe(true);
  expect(host.calls('work')).toHaveLength(30);
});

test('stopping puts back a message whose handler does not finish', async () => {
  const { startHost, send, queue } = await setUpQueue();
  await send(base64('wait'));
  const host = await startHost();
  await eventually(() => expect(host.calls('work')).toHaveLength(1));

  await host.stop();
  await eventually(async () => expect(await peek(queue)).toEqual([base64('wait')]));
});

test('a long invocation renews its message, and can still delete it', async () => {
  const { send, depth, queue, poisonQueue } = await setUpQueue();
  await send('slow');
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const update = vi.spyOn(queue, 'updateMessage');
  const stopping = new AbortController();

  await new QueueConsumer({
    queue,
    poisonQueue,
    settings: {
      messageEncoding: 'none',
      batchSize: 1,
      maxPollingInterval: 100,
      visibilityTimeout: 0,
      maxDequeueCount: 5,
    },
    log: (_level, message) => expect.unreachable(message),
    async handle(): Promise<Outcome> {
      await vi.advanceTimersByTimeAsync(0);
      vi.advanceTimersByTime(5 * 60_000);
      stopping.abort();
      return { status: 'succeeded' };
    },
  }).listen(stopping.signal);

  expect(update).toHaveBeenCalledExactlyOnceWith(expect.any(String), expect.any(String), undefined, 600);
  expect(await depth()).toBe(0);
});

test('the host names a wrong value in host.json', async () => {
  const { startHost } = await setUp();
  await expect(startHost({ queues: { maxPollingInterval: 'soon' } })).rejects.toThrow(
    /Expected a time span.*\n.*extensions\.queues\.maxPollingInterval/,
  );
});
