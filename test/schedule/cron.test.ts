// Cron grids, checked against cronsim, which reads the same rules independently.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { catchMistake, Mistake } from '../../shared/formats/common/mistake.ts';
import { parseCron } from '../../shared/formats/common/parse-cron.ts';
import { gridOf } from '../../shared/model/schedule-grid.ts';
import { sameGrid, slicesIn } from '../../shared/model/grid.ts';
import { MINUTE, shortTime } from '../../shared/model/time.ts';
import { take } from '../../shared/schedule/data-checks.ts';

const gridFor = (text: string, timeZone?: string) => gridOf({ cron: parseCron(text), timeZone });
const ticksFrom = (grid, from: string, most: number) =>
  take(slicesIn(grid, { start: Date.parse(from), end: Infinity }), most).map(({ end }) => end);

test.each([
  ['30 2 * * *', '2026-03-28T12:00Z', ['2026-03-29T01:00Z', '2026-03-30T00:30Z']],
  ['30 2 * * *', '2026-10-24T12:00Z', ['2026-10-25T00:30Z', '2026-10-26T01:30Z']],
  ['*/30 2 * * *', '2026-03-28T12:00Z', ['2026-03-29T01:00Z', '2026-03-30T00:00Z']],
  ['30 */2 * * *', '2026-03-29T00:00Z', ['2026-03-29T02:30Z', '2026-03-29T04:30Z']],
  ['30 */2 * * *', '2026-10-25T00:00Z', ['2026-10-25T00:30Z', '2026-10-25T01:30Z']],
])('%s in Berlin, from %s, ticks at %j', (text, from, ticks) => {
  expect(ticksFrom(gridFor(text, 'Europe/Berlin'), from, 2).map(shortTime)).toEqual(ticks);
});

test('eight thousand years of five-minute ticks are counted, which no walk could do', () => {
  const range = { start: Date.UTC(2016, 0, 1), end: Date.UTC(9999, 0, 1) };
  expect(gridFor('*/5 * * * *', 'Europe/Berlin').count(range)).toBe((range.end - range.start) / (5 * MINUTE));
});

test('two expressions are the same grid only if they tick together', () => {
  const daily = gridOf({ unit: 'day', interval: 1, offset: 0 });
  expect(['0 0 * * *', '0 0 1-30 * *', '0 0 * 1-11 *'].map((text) => sameGrid(gridFor(text), daily))).toEqual([
    true,
    false,
    false,
  ]);
});

const between = (min: number, max: number) => fc.integer({ min, max });
function field(min: number, max: number, ...special: string[]) {
  const range = fc.tuple(between(min, max), between(min, max)).map(([a, b]) => `${Math.min(a, b)}-${Math.max(a, b)}`);
  const term = fc.oneof(
    between(min, max).map(String),
    range,
    fc.tuple(range, between(1, 5)).map((parts) => parts.join('/')),
    ...special.map((one) => fc.constant(one)),
  );
  return fc.oneof(
    fc.constant('*'),
    between(2, 6).map((step) => `*/${step}`),
    fc.array(term, { minLength: 1, maxLength: 3 }).map(String),
  );
}
const often = (arbitrary) => fc.oneof({ arbitrary: fc.constant('*'), weight: 2 }, { arbitrary, weight: 1 });

/** Shortly before changes of an hour, of two hours, and at midnight. */
const STARTS = [
  ['UTC', '2024-02-27T00:00Z'],
  ['Asia/Kolkata', '2025-12-30T00:00Z'],
  ['Europe/Berlin', '2026-03-28T22:00Z'],
  ['Europe/Berlin', '2026-10-24T22:00Z'],
  ['America/New_York', '2026-03-08T04:00Z'],
  ['America/New_York', '2026-11-01T03:00Z'],
  ['America/Sao_Paulo', '2017-10-15T01:00Z'],
  ['America/Sao_Paulo', '2018-02-18T00:00Z'],
  ['Antarctica/Troll', '2024-10-26T22:00Z'],
];

const CASES = fc
  .sample(
    fc.tuple(
      fc.tuple(
        field(0, 59),
        field(0, 23, '0', '1', '2'),
        often(field(1, 28, 'L', '31')),
        often(field(1, 12, 'MAR', 'OCT-DEC')),
        often(field(0, 7, 'MON-FRI', 'SUN#2', '5L', '0L', '1#5')),
      ),
      fc.constantFrom(...STARTS),
    ),
    { seed: 1, numRuns: 400 },
  )
  .map(([fields, [zone, from]]) => ({ text: fields.join(' '), zone: zone!, from: from! }))
  .filter(({ text }) => !(catchMistake(() => parseCron(text)) instanceof Mistake));

test('count agrees with the slices, which fit together from either direction', () => {
  expect(CASES.length).toBeGreaterThan(390);
  for (const { text, zone, from } of CASES) {
    const grid = gridFor(text, zone);
    const ticks = ticksFrom(grid, from, 12);
    const range = { start: ticks[0]!, end: ticks.at(-1)! };
    expect(grid.count(range), `${text} ${zone} ${from}`).toBe(11);
    expect([...slicesIn(grid, range, true)].map(({ start }) => start).reverse(), `${text} ${zone}`).toEqual(
      ticks.slice(0, -1),
    );
  }
});

const ORACLE = `
import itertools, json, sys
from datetime import datetime, timezone
from zoneinfo import ZoneInfo
from cronsim import CronSim
def ticks(case):
    start = datetime.fromisoformat(case["from"].replace("Z", "+00:00")).astimezone(ZoneInfo(case["zone"]))
    # When it steps to a new day, cronsim can stop at a midnight that the clocks skip.
    exists = lambda tick: tick == tick.astimezone(timezone.utc).astimezone(tick.tzinfo)
    times = (int(tick.timestamp() * 1000) for tick in CronSim(case["text"], start) if exists(tick))
    return list(itertools.islice((time for time, _ in itertools.groupby(times)), 12))
print(json.dumps([ticks(case) for case in json.load(sys.stdin)]))`;

function installCronsim(): string | undefined {
  const folder = 'node_modules/.cache/cronsim';
  const install = [
    '-m',
    'pip',
    'install',
    '-q',
    '--disable-pip-version-check',
    '--no-compile',
    '--target',
    folder,
    'cronsim==2.9',
    'tzdata',
  ];
  try {
    if (!existsSync(`${folder}/tzdata`)) execFileSync('python3', install, { stdio: 'pipe' });
    return folder;
  } catch (error) {
    if (process.env.SPARKSLICE_NO_SKIP) throw error;
    return undefined;
  }
}

test('the ticks are those of cronsim, over generated expressions, zones and clock changes', ({ skip }) => {
  const PYTHONPATH = installCronsim() ?? skip('It needs Python with pip, to install cronsim.');
  // cronsim also follows elapsed time when the minute starts with *, and sparkslice only when the hour does.
  const input = JSON.stringify(CASES.map((one) => ({ ...one, text: one.text.replace(/^\*/, '0-59') })));
  const expected = JSON.parse(
    execFileSync('python3', ['-c', ORACLE], { input, env: { ...process.env, PYTHONPATH }, encoding: 'utf8' }),
  );
  for (const [index, { text, zone, from }] of CASES.entries()) {
    expect(ticksFrom(gridFor(text, zone), from, 12).map(shortTime), `${text} ${zone} ${from}`).toEqual(
      expected[index].map(shortTime),
    );
  }
});
