import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

// Generous on purpose: these only end a hung test. Speed is measured in test/bench.
const LIMITS = { testTimeout: 240_000, hookTimeout: 600_000 };

// Limits the default Azure login, also in the processes that tests start, so that it never asks a metadata address.
process.env.AZURE_TOKEN_CREDENTIALS = 'EnvironmentCredential';

/**
 * These change their process for good: they mock a module, load the functions, set a proxy or lower their priority.
 * All other files share workers, each of which loads the product only once.
 */
const ISOLATED = [
  'test/api/access.test.ts',
  'test/deploy/{infrastructure,user-login}.test.ts',
  'test/network.test.ts',
  'test/release/release.test.ts',
  'test/simulation/seeds.test.ts',
];

/** A long file that started last would run alone. A fresh clone has no timings from which Vitest could know them. */
const LONGEST_FIRST = [
  /\/(end-to-end|app)\//,
  /\/(monitor|local-spark)\/|\/contract\/local-spark/,
  /\/(api|commands|contract|cost|deploy|host|integrations|logs)\//,
  /./,
];

class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    // The isolated files come first and together, since a worker is reused only for the next file in the queue.
    const rank = ({ moduleId, project }: TestSpecification) =>
      project.config.isolate ? -1 : LONGEST_FIRST.findIndex((pattern) => pattern.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    // One more than CI has cores, because many tests wait for timers, and one for the seeds, which have a low priority.
    // More would be slower: an app that waits for its turn still ticks and polls.
    maxWorkers: 4,
    sequence: { sequencer: LongFirst },
    globalSetup: 'test/support/bundle-host.ts',
    projects: [
      { test: { ...LIMITS, name: 'isolated', include: ISOLATED } },
      {
        test: {
          ...LIMITS,
          name: 'shared',
          include: ['test/**/*.test.ts'],
          exclude: ['test/cluster/**', 'test/install/**', 'test/live/**', ...ISOLATED],
          isolate: false,
          setupFiles: 'test/support/restore-globals.ts',
        },
      },
    ],
  },
});
