// Everything that runs on real Livy and YARN. It is one file so that the cluster starts only once.
import { afterAll, beforeAll, describe } from 'vitest';
import { contracts } from './contracts.ts';
import { deploy, type Deployment } from './deployment.ts';
import { scenarios } from './scenarios.ts';

let deployment: Deployment;
beforeAll(async () => void (deployment = await deploy('0.7')));
afterAll(() => deployment?.stop());

describe('the compute contract', () => contracts(() => deployment.cluster));

// Last, because it leaves the gateway refusing the nodes' pages.
describe('the whole app', () => scenarios(() => deployment));
