// The compute contract on real Livy and YARN.
import { beforeAll, describe } from 'vitest';
import { behindGateway, livyContract } from '../contract/livy.ts';
import { hiddenOutcomes } from './hidden-outcomes.ts';
import type { RealCluster } from './stack/cluster.ts';

/** The cluster must have Livy 0.7 at first. */
export function contracts(cluster: () => RealCluster) {
  describe('Livy 0.7 and YARN at their own addresses, with logs by REST', () => {
    const client = livyContract({
      address: () => ({
        livyUrl: cluster().livyUrl,
        yarnUrl: cluster().yarnUrl,
        logUrls: [cluster().historyUrl, cluster().nodeUrl],
      }),
      hasNames: true,
      hasExecutors: true,
      hasLogin: false,
    });
    hiddenOutcomes(client, '0.7');
  });

  describe('Livy 0.5 and YARN behind a gateway, with logs as web pages, as on HDInsight 5.1', () => {
    beforeAll(() => cluster().restartLivy('0.5'));
    const client = livyContract({
      address: () => behindGateway({ ...cluster(), url: cluster().gatewayUrl }),
      hasNames: false,
      hasExecutors: true,
      hasLogin: true,
    });
    hiddenOutcomes(client, '0.5');
  });
}
