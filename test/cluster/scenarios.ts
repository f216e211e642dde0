// The whole app on real Livy 0.5, which HDInsight 5.1 ships. Its batches have no names, so they are the hardest to find.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { OUTPUT } from '../contract/programs.ts';
import { eventually } from '../support/eventually.ts';
import { PYTHON_JOB_ARGUMENTS } from '../support/jobs.ts';
import type { Deployment } from './deployment.ts';
import { listeningHosts } from './stack/sockets.ts';

export function scenarios(deployment: () => Deployment) {
  let app: Deployment;
  beforeAll(async () => {
    app = deployment();
    await app.cluster.restartLivy('0.5');
    app.cluster.refuseNodePages();
    await app.startFunctions();
  });

  // First, so that its batch is number 0 both before the restart and after.
  test("a job outlives a restart of Livy, and someone else's batch that gets its id is left alone", async () => {
    const gate = join(app.cluster.folder, 'gate');
    const key = await app.start('Restart', 'waits', { args: [gate] });
    await eventually(async () => expect(await app.applicationsTagged(key)).toMatchObject([{ runningContainers: 2 }]));
    if (process.platform === 'linux') expect(listeningHosts(app.cluster.folder)).toEqual(new Set(['127.0.0.1']));

    await app.cluster.restartLivy('0.5');
    // Its file is missing, so it never gets an application by which it could be told from ours.
    const file = 'wasb://programs@devstoreaccount1.blob.core.windows.net/stranger.py';
    const { data: stranger } = await app.gateway.post('/livy/batches', { file });
    await writeFile(gate, '');

    const attempt = await app.finished('Restart');
    expect(await app.sliceOf('Restart')).toMatchObject({ state: 'Ready', attempts: 1 });
    expect(attempt.jobId).toBe(String(stranger.id));
    expect(attempt.logs!.missing).toEqual(['livy.log: the cluster does not have it']);
    expect(await app.copiedLog(attempt, 'driver/stdout')).toBe(OUTPUT);
    expect((await app.gateway.get(`/livy/batches/${stranger.id}`)).data).toMatchObject({ appId: null });
  });

  describe.concurrent('a job from storage', () => {
    beforeAll(() => app.startFixtureJobs());

    test('in Python gets its pyFiles, files, archives and arguments, spaces and accents included', async () => {
      const attempt = await app.finished('PythonJob');
      expect(await app.sliceOf('PythonJob')).toMatchObject({ state: 'Ready', attempts: 1, error: null });
      const [, found] = /^found: (.*)/m.exec(await app.copiedLog(attempt, 'driver/stdout'))!;
      expect(JSON.parse(found!)).toEqual({
        arguments: PYTHON_JOB_ARGUMENTS,
        colour: 'bleu ciel',
        metres: 12000,
        menu: 'crème brûlée',
        region: 'Île-de-France',
      });
    });

    test('in a jar gets its jars and files, has all its logs copied after aggregation, and leaves no batch', async () => {
      const attempt = await app.finished('JarJob');
      expect(await app.sliceOf('JarJob')).toMatchObject({ state: 'Ready', attempts: 1, error: null });
      const executor = `executors/${attempt.application!.id.replace('application', 'container')}_01_000002`;
      const containers = ['driver', executor].flatMap((folder) => [`${folder}/stdout`, `${folder}/stderr`]);
      expect(attempt.logs!.files!.toSorted()).toEqual([...containers, 'livy.log', 'yarn-diagnostics.txt'].sort());

      expect(await app.copiedLog(attempt, 'driver/stdout')).toBe('words: 7\n');
      expect(await app.copiedLog(attempt, `${executor}/stderr`)).toContain('Finished task');
      expect(await app.copiedLog(attempt, 'livy.log')).toContain(attempt.application!.id);
      // The driver writes this after YARN has called it finished.
      expect(await app.copiedLog(attempt, 'driver/stderr')).toContain('Shutdown hook called');
      await expect(app.gateway.get(`/livy/batches/${attempt.jobId}`)).rejects.toMatchObject({ status: 404 });
    });

    test('that raises a Python exception fails with it, though no logs are asked for', async () => {
      const attempt = await app.finished('FailingPythonJob');
      expect(await app.sliceOf('FailingPythonJob')).toMatchObject({
        state: 'Failed',
        error: 'ValueError: Sensor 7 reported no température (fail.py, line 4)',
      });
      expect(attempt.logs!.files).toEqual([]);
    });

    test('that throws in Java fails with the root cause, and YARN does not run it again', async () => {
      const attempt = await app.finished('FailingJavaJob');
      expect(await app.sliceOf('FailingJavaJob')).toMatchObject({
        state: 'Failed',
        error: expect.stringContaining('The ledger is off by 3'),
      });
      const { data } = await app.gateway.get(`/yarnui/ws/v1/cluster/apps/${attempt.application!.id}/appattempts`);
      expect(data.appAttempts.appAttempt).toHaveLength(1);
    });
  });

  describe.concurrent('under faults', () => {
    test.each(['reset', 'badGateway'] as const)(
      'a launch answered by a %s is found, and not sent again',
      async (name) => {
        const dropped = app.cluster.dropReplyTo(name.toLowerCase(), name);
        await app.start(name, 'succeeds', { policy: { retry: 3 } });
        await dropped;

        const attempt = await app.finished(name);
        expect(await app.sliceOf(name)).toMatchObject({ state: 'Ready', attempts: 1 });
        expect(app.keysSentFor(name)).toEqual([attempt.key]);
        expect(await app.applicationsTagged(attempt.key)).toMatchObject([{ finalStatus: 'SUCCEEDED' }]);
        const { sessions } = (await app.gateway.get('/livy/batches')).data;
        expect(sessions).not.toContainEqual(expect.objectContaining({ appId: attempt.application!.id }));
      },
    );

    test('a job that runs past its timeout is killed in YARN', async () => {
      // On a busy machine the timeout could otherwise pass, and the batch be deleted, before the job reaches YARN.
      const isInYarn = async () =>
        expect(await app.applicationsTagged(app.keysSentFor('Timeout')[0] ?? 'unsent')).toHaveLength(1);
      app.cluster.holdReplyTo('timeout', eventually(isInYarn));
      await app.start('Timeout', 'waits', { policy: { timeout: '00:00:20' } });
      const attempt = await app.ended('Timeout');
      expect(await app.sliceOf('Timeout')).toMatchObject({ state: 'Failed', subState: 'TimedOut', attempts: 1 });
      expect(attempt.application).toMatchObject({ state: 'KILLED' });
      expect(await app.applicationsTagged(attempt.key)).toMatchObject([{ state: 'KILLED' }]);
    });
  });
}
