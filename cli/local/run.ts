import { mkdir } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { download, listFactory } from '../../local/factory-folder.ts';
import type { FunctionHost } from '../../local/host/host.ts';
import { pauseUntil } from '../../local/host/listener.ts';
import { canAdvanceSoon, type IsAwaited } from '../../local/pending-work.ts';
import { findSpark } from '../../local/spark/installation/installation.ts';
import type { SparkInstallation } from '../../local/spark/installation/prerequisites.ts';
import type { SliceSummary } from '../../shared/api/schemas.ts';
import { forceSlices } from '../../shared/engine/actions/perform-action.ts';
import type { Engine } from '../../shared/engine/engine.ts';
import { requireDataset } from '../../shared/engine/errors.ts';
import { findSlices, summarize, type Found } from '../../shared/engine/status/list-slices.ts';
import { readStateView, type AppView } from '../../shared/engine/status/read-state-view.ts';
import { isPausedFor } from '../../shared/model/factory.ts';
import { skipsSlices } from '../../shared/model/input-ranges.ts';
import { overlaps } from '../../shared/model/time.ts';
import { take } from '../../shared/schedule/data-checks.ts';
import { checkChoice, chooseSlices, describeSlices, type Choice } from './choose-slices.ts';
import { CommandError, UsageError } from '../errors.ts';
import { JobOutput } from './job-output.ts';
import { interruption, showLog, showProblems, withStack } from './local-stack.ts';
import { httpUrl, timeOrLatest, timeText, timezoneOption } from '../options.ts';
import { addProjectOptions, projectOptionsOf, type ProjectFlags } from '../project/project-options.ts';
import { describeJobsLeft } from '../remote/announce.ts';
import {
  addRemoteOptions,
  beginRemoteRun,
  readRemoteFolder,
  remoteState,
  type RemoteFlags,
} from '../remote/remote-run.ts';
import { describeRootCauses, headlineOf } from './run-summary.ts';
import { shortTable } from '../operating/slice-table.ts';
import { count, print, printJson, progress } from '../terminal.ts';

const MAX_LISTED = 200_000;
const CHECK_EVERY = 250;
const MAX_WAIT_FOR_FUNCTION = 1000;

interface Options extends Choice, ProjectFlags, RemoteFlags {
  cluster?: string;
  state?: string;
  out?: string;
  json?: boolean;
  showOutput?: boolean;
}

export function addRun(program: Command): void {
  addRemoteOptions(addProjectOptions(program.command('run')))
    .description('run what is due on this machine, and stop when nothing can advance within a minute')
    .argument('<folder>', 'a factory folder, with sparkslice.yml or definitions/, and blobs/<container>/')
    .option('--only <job>', "run this job's latest due slice and nothing else, without waiting for its inputs")
    .option('--at <time>', 'with --only: the slice that holds this time, or latest', timeOrLatest)
    .option('--from <time>', 'with --only and --to: the slices from this time on', timeText)
    .option('--to <time>', 'the end of that range, which is excluded', timeText)
    .addOption(timezoneOption())
    .option('--upstream', 'with --only: first run the slices of other jobs that these need')
    .option('--cluster <url>', 'send batches to this HDInsight-shaped gateway instead of the local Spark', httpUrl)
    .option('--state <dir>', 'keep the state here, and resume from it')
    .option('--out <dir>', 'save the containers, logs included, as <dir>/<container>/…')
    .option('--show-output', "follow each job's standard output")
    .option('--json', 'print JSON')
    .action(run);
}

async function run(folder: string, options: Options): Promise<void> {
  const { cluster, out, json = false, showOutput } = options;
  const project = projectOptionsOf(options);
  // Whatever is wrong with the command should show before the first job, not after the last.
  checkChoice(options);
  const remote = options.remote ? await readRemoteFolder(folder, project) : undefined;
  const files = remote?.files ?? (await listFactory(folder, project));
  const state = remote ? remoteState(folder, options) : options.state;
  if (out)
    await mkdir(out, { recursive: true }).catch(() =>
      Promise.reject(new UsageError(`${out} cannot be made a folder. Choose another --out.`)),
    );
  const stopping = interruption();
  const spark = remote ? null : (cluster ?? Promise.resolve(await requireSpark(stopping)));

  await withStack(folder, { state, cluster: spark, files }, async (stack) => {
    const { engine } = stack;
    const valid = await showProblems(engine);
    const { factory } = await engine.catalog.current();
    const hasJobs = factory.activities.size > 0;
    if (!hasJobs) progress('No pipeline with a Spark activity was loaded, so there is nothing to run.');
    const startedAt = engine.now();
    const chosen = options.only === undefined ? undefined : chooseSlices(factory, options, startedAt);
    if (remote) await beginRemoteRun(engine, remote, { ...options, chosen, stopping });
    if (chosen) {
      await forceSlices(engine, chosen);
      progress(`Running only ${chosen.map(describeSlices).join(',\n  after ')}.`);
    }
    // A slice that begins after the run did is not waited for, or a pipeline without an end would never be done.
    const isAwaited: IsAwaited = (dataset, span) =>
      chosen
        ? chosen.some(
            ({ datasets, windows }) =>
              datasets.some(({ id }) => id === dataset) && windows.some((one) => overlaps(one, span)),
          )
        : span.start <= startedAt;

    const host = await stack.startApp(showLog);
    const output = showOutput ? new JobOutput(engine) : undefined;
    const idle = untilIdle(engine, host, isAwaited, stopping);
    await Promise.all([idle, output?.followUntil(idle, stopping)]);
    const wasInterrupted = stopping.aborted;
    // What falls due from here on is left for the next run, so it is not listed.
    const endedAt = chosen ? engine.now() : engine.now() - 2 * CHECK_EVERY;
    await host.stop();

    const view = { ...(await readStateView(engine)), now: endedAt };
    const found = listSlices(view);
    const slices = await summarize(engine, view, found);

    if (json) printJson(slices);
    else print(shortTable(slices));
    const outputs = new Set(found.flatMap(([{ activity }]) => activity?.outputs[0].id ?? []));
    await output?.printAll([...outputs], chosen ? startedAt : -Infinity, json, stopping);
    for (const blob of out ? await download(stack.blobs, out) : [])
      progress(`${blob} was not saved: no file can have that name here.`);
    const unfinished = slices.filter((slice) => !isFinished(view, slice));
    const summary = [
      headlineOf(view, slices),
      ...(await describeRootCauses(engine, view, unfinished, remote ? undefined : folder)),
    ];
    if (wasInterrupted) summary.push(remote ? 'The run was interrupted.' : howToGoOn(state));
    if (remote) summary.push(...(await describeJobsLeft(engine)));
    if (hasJobs) progress(`\n${summary.join('\n')}`);
    if (!valid || !hasJobs || wasInterrupted || unfinished.length > 0) process.exitCode = 1;
  });
}

async function requireSpark(stopping: AbortSignal): Promise<SparkInstallation> {
  try {
    return await findSpark(progress, stopping);
  } catch (error) {
    throw stopping.aborted ? new CommandError('The run was interrupted before any job started.') : error;
  }
}

async function untilIdle(
  engine: Engine,
  host: FunctionHost,
  isAwaited: IsAwaited,
  stopping: AbortSignal,
): Promise<void> {
  for (let idleChecks = 0; idleChecks < 2 && !stopping.aborted;) {
    const invocationEnded = host.nextEnd();
    idleChecks = (await canAdvanceSoon(engine, isAwaited)) ? 0 : idleChecks + 1;
    await sleep(CHECK_EVERY);
    // Only a function advances the work. Checking again before one has run would take processor time from Spark.
    if (idleChecks === 0) await pauseUntil(invocationEnded, MAX_WAIT_FOR_FUNCTION, stopping);
  }
}

/** The due slices of Spark jobs. Of a job that has a selection, only those that are selected. */
function listSlices(view: AppView): Found[] {
  const datasets = [...view.factory.datasets.values()].filter(({ producers }) => producers.length > 0);
  function* listed(): Generator<Found> {
    for (const found of findSlices(view, { datasets })) {
      const [{ activity }, slice] = found;
      if (!activity?.selected || !isPausedFor(activity, slice)) yield found;
    }
  }
  const found = take(listed(), MAX_LISTED);
  if (found.length === MAX_LISTED) progress(`Only the first ${count(MAX_LISTED, 'slice')} are listed.`);
  return found;
}

/** A job that does not catch up is meant to skip slices. */
function isFinished({ factory }: AppView, { state, address, dataset }: SliceSummary): boolean {
  return state === 'Ready' || (state === 'Skipped' && skipsSlices(requireDataset(factory, address ?? dataset)));
}

function howToGoOn(state: string | undefined): string {
  const next = state
    ? 'Run it again with the same --state to go on.'
    : 'With --state, the next run would go on from here.';
  return `The run was interrupted. ${next}`;
}
