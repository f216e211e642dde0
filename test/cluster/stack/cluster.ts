import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findSpark } from '../../../local/spark/installation/installation.ts';
import { configure, type Layout } from './configuration.ts';
import { startDaemon, type Daemon } from './daemon.ts';
import { startGateway, type Backends, type Gateway } from './gateway.ts';
import { startJanitor } from './janitor.ts';
import { classpathOf, type LivyVersion } from './jars.ts';
import { choosePorts } from './ports.ts';
import { startStorageProxy } from './storage-proxy.ts';

export interface RealClusterOptions {
  /** Of the Azurite that serves `wasb://<container>@devstoreaccount1.blob.core.windows.net/`. It may start later. */
  blobEndpoint(): string;
  livy: LivyVersion;
}

/** The addresses in `Backends` lead past the gateway, and need no password. */
export interface RealCluster extends Backends, Omit<Gateway, 'close'> {
  /** Holds each daemon's log until the cluster stops. */
  folder: string;
  /** kill -9 and a new start, without recovery: every batch is forgotten and ids begin at 0 again. */
  restartLivy(version: LivyVersion): Promise<void>;
  stop(): Promise<void>;
}

/** Starts Livy, YARN with one node, and the JobHistory server, all on loopback, behind an HDInsight-shaped gateway. */
export async function startRealCluster({ blobEndpoint, livy: version }: RealClusterOptions): Promise<RealCluster> {
  const spark = await findSpark(console.error);
  const yarn = await classpathOf('yarn');
  const wasb = await classpathOf('wasb');
  const livyClasspath = await classpathOf(`livy-${version}`);

  const folder = await mkdtemp(join(tmpdir(), 'sparkslice-cluster-'));
  const cleanUp = startJanitor(folder);
  const proxy = await startStorageProxy(blobEndpoint);
  const ports = await choosePorts();
  const layout: Layout = { folder, ports, spark, wasb, storageProxyUrl: proxy.url };
  const env = await configure(layout);
  const backends: Backends = {
    livyUrl: `http://localhost:${ports.livy}`,
    yarnUrl: `http://localhost:${ports.resourceManagerWeb}`,
    nodeUrl: `http://localhost:${ports.nodeWeb}`,
    historyUrl: `http://localhost:${ports.historyWeb}`,
  };

  const startHadoop = (mainClass: string, url: string, body?: RegExp): Daemon =>
    startDaemon(layout, { mainClass: `org.apache.hadoop.${mainClass}`, classpath: yarn, env, probe: { url, body } });
  const startLivy = (classpath: string): Daemon =>
    startDaemon(layout, {
      mainClass: 'org.apache.livy.server.LivyServer',
      classpath,
      env: { ...env, HADOOP_USER_NAME: 'livy' },
      probe: { url: `${backends.livyUrl}/batches` },
    });

  const hadoop = [
    startHadoop('yarn.server.resourcemanager.ResourceManager', `${backends.yarnUrl}/ws/v1/cluster/nodes`, /RUNNING/),
    startHadoop('yarn.server.nodemanager.NodeManager', `${backends.nodeUrl}/ws/v1/node/info`),
    startHadoop('mapreduce.v2.hs.JobHistoryServer', `${backends.historyUrl}/ws/v1/history/info`),
  ];
  let livy = startLivy(livyClasspath);
  const ready = Promise.all([...hadoop, livy].map((daemon) => daemon.ready));
  const { close, ...gateway } = await startGateway(backends);

  async function stop(): Promise<void> {
    await Promise.all([close(), proxy.close(), ...[...hadoop, livy].map((daemon) => daemon.kill())]);
    await cleanUp();
  }

  await ready.catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  return {
    ...backends,
    ...gateway,
    folder,
    async restartLivy(version) {
      const classpath = await classpathOf(`livy-${version}`);
      await livy.kill();
      livy = startLivy(classpath);
      await livy.ready;
    },
    stop,
  };
}
