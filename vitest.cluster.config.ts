import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/cluster/**/*.test.ts'],
    // The default Azure login would otherwise ask a metadata address.
    env: { AZURE_TOKEN_CREDENTIALS: 'EnvironmentCredential' },
    // As many jobs as the cluster's one node has room for.
    maxConcurrency: 4,
    // Generous on purpose: these only end a hung test. The first start also downloads Spark, Hadoop and Livy.
    provide: { patience: 600_000 },
    testTimeout: 900_000,
    hookTimeout: 1_800_000,
  },
});
