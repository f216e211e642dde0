import type { AppFunction } from './app.ts';
import type { HostContext, Listener } from './listener.ts';
import { QueueConsumer } from './queue-consumer.ts';
import { expandAppSettings } from './settings.ts';
import { queueService } from './storage.ts';
import type { Trigger } from './worker-protocol.ts';

type QueueFunction = AppFunction<Extract<Trigger, { type: 'queueTrigger' }>>;

export function queueListener(fn: QueueFunction, { settings, maxPollingInterval, invocations }: HostContext): Listener {
  const service = queueService(fn.trigger.connection);
  const name = expandAppSettings(fn.trigger.queueName).toLowerCase();
  // Nothing urgent arrives on a poison queue, and each look at it costs the laptop processor time.
  const cap = name.endsWith('-poison') ? Infinity : maxPollingInterval;

  const consumer = new QueueConsumer({
    queue: service.getQueueClient(name),
    poisonQueue: service.getQueueClient(`${name}-poison`),
    settings: { ...settings.queues, maxPollingInterval: Math.min(settings.queues.maxPollingInterval, cap) },
    log: fn.log,
    handle(body, message) {
      const text = { string: body.toString() };
      return invocations.run(fn, text, {
        QueueTrigger: text,
        Id: { string: message.messageId },
        PopReceipt: { string: message.popReceipt },
        DequeueCount: { json: String(message.dequeueCount) },
        InsertionTime: { json: JSON.stringify(message.insertedOn) },
        ExpirationTime: { json: JSON.stringify(message.expiresOn) },
        NextVisibleTime: { json: JSON.stringify(message.nextVisibleOn) },
      });
    },
  });
  return (stopping) => consumer.listen(stopping);
}
