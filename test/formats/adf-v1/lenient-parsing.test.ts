// Untidy files that must mean the same as their clean form.
import { describe, expect, test, vi } from 'vitest';
import { check, cluster, dataset, load, meaning, pipeline, pipelineWith, read, written } from './factory.ts';

const CLEAN = written(
  pipelineWith(
    { arguments: ['café €5', "it's"], sparkConfig: { 'spark.app.Name': 'x' }, getDebugInfo: 'Always' },
    { policy: { concurrency: 2 } },
  ),
).replace('"start"', '"isPaused": true,\n    "start"');

const utf16 = (text) => Buffer.from(text, 'utf16le');

describe('a file means the same as its clean form', () => {
  test.each([
    ['in UTF-8 with a byte-order mark', `\ufeff${CLEAN}`],
    ['in UTF-16, as PowerShell writes it', utf16(`\ufeff${CLEAN}`)],
    ['in big-endian UTF-16', utf16(`\ufeff${CLEAN}`).swap16()],
    ['in UTF-16 without a mark', utf16(CLEAN)],
    ['in Windows-1252', Buffer.from(CLEAN.replace('€', '\x80'), 'latin1')],
    ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['with comments', `/* it's "nightly" */ ${CLEAN.replaceAll(',\n', ", // don't\n")}`],
    ['with trailing commas', CLEAN.replace(/\n( *[}\]])/g, ',\n$1')],
    ['with single quotes', CLEAN.replace("'", "\\'").replaceAll('"', "'")],
    ['with no-break spaces pasted from a web page', CLEAN.replaceAll('  ', '\u00a0\u00a0')],
    ['with keys in capitals', CLEAN.replace(/"\w+":/g, (key) => key.toUpperCase())],
    ['with types and choices in lower case', CLEAN.replace(/HDInsightSpark|Always/g, (word) => word.toLowerCase())],
    ['with numbers and booleans as text', CLEAN.replace(': 2', ': "2"').replace('true', '"True"')],
    ['with null for what is not set', CLEAN.replace('"rootPath"', '"className": null, "rootPath"')],
    ['with the bookkeeping of an export', CLEAN.replace('"start"', '"hubName": "h", "runtimeInfo": {}, "start"')],
  ])('%s', (_form, content) => {
    expect(content).not.toEqual(CLEAN);
    expect(meaning(load(content))).toEqual(meaning(load(CLEAN)));
  });

  test('with a comma missing between two lines, which earns a warning', () => {
    const { problems, definitions } = read(CLEAN.replace(/\},(\s+"getDebugInfo")/, '}$1'));
    expect(meaning(definitions[0])).toEqual(meaning(load(CLEAN)));
    const line = CLEAN.split('\n').findIndex((text) => text.includes('getDebugInfo'));
    expect(problems).toMatchObject([
      { severity: 'warning', line, message: expect.stringContaining('comma is missing') },
    ]);
  });
});

test('keys inside sparkConfig keep their case, and numbers stay as written', () => {
  const text = written(pipelineWith({ sparkConfig: { 'spark.executorEnv.TZ': 0, 'spark.executorEnv.tz': true } }));
  expect(meaning(load(text.replace('": 0', '": 1.10')).activities[0].job.conf)).toEqual({
    'spark.executorEnv.TZ': { source: '1.10' },
    'spark.executorEnv.tz': { source: 'true' },
  });
});

test('a reference finds a name in any case', () => {
  const { factory, problems } = check({
    cluster: cluster({ linkedServiceName: 'storage' }),
    pipeline: pipelineWith({}, { linkedServiceName: 'CLUSTER', outputs: [{ name: 'sales' }] }),
  });
  expect(problems).toEqual([]);
  expect([...factory.activities.values()].map(({ outputs }) => outputs[0].name)).toEqual(['Sales']);
});

describe('dates, on a machine that is far from UTC', () => {
  test.each([
    ['2017-02-05T13:30:00Z', '2017-02-05T13:30:00Z'],
    ['2017-02-05T13:30:00', '2017-02-05T13:30:00Z'],
    ['2017-02-05 13:30', '2017-02-05T13:30:00Z'],
    ['2017-02-05T08:30:00-05:00', '2017-02-05T13:30:00Z'],
    ['2017-02-05T13:30:00.1234567Z', '2017-02-05T13:30:00.123Z'],
    ['2017-02-05', '2017-02-05T00:00:00Z'],
    ['2/25/2017 1:30:00 PM', '2017-02-25T13:30:00Z'],
    ['25.02.2017', '2017-02-25T00:00:00Z'],
    ['01/01/0001', '0001-01-01T00:00:00Z'],
  ])('%s is %s', (start, instant) => {
    vi.stubEnv('TZ', 'Pacific/Auckland');
    expect(load(pipeline({ start, end: '9999-09-09' })).period.start).toBe(Date.parse(instant));
  });

  test.each(['2017-07-01T06:00:00', '2017-07-01T04:00:00Z'])('the anchor %s is 06:00 in Berlin', (anchorDateTime) => {
    const availability = { frequency: 'Hour', interval: 5, timeZone: 'Europe/Berlin', anchorDateTime };
    expect(load(dataset({ availability })).schedule.anchor).toBe(Date.parse('2017-07-01T06:00:00Z'));
  });
});

describe('time spans', () => {
  const HOUR = 3_600_000;
  const withOffset = (offset) => dataset({ availability: { frequency: 'Day', interval: 1, offset } });

  test.each([
    ['06:00:00', 6 * HOUR],
    ['-06:30', -6.5 * HOUR],
    ['3.08:00:00', 80 * HOUR],
    ['1:04:00:00', 28 * HOUR],
    ['00:00:01.250', 1250],
  ])('%s is %i ms', (offset, length) => {
    expect(load(withOffset(offset)).schedule.offset).toBe(length);
  });

  test('24:00:00 is 24 days, as in .NET, and earns a warning', () => {
    const { definitions, problems } = read(withOffset('24:00:00'));
    expect(definitions[0].schedule.offset).toBe(24 * 24 * HOUR);
    expect(problems).toMatchObject([{ severity: 'warning', message: expect.stringContaining('write 1.00:00:00') }]);
  });
});
