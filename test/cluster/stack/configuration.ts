import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { ACCOUNT_KEY, ACCOUNT_NAME } from '../../../local/azurite.ts';
import type { SparkInstallation } from '../../../local/spark/installation/prerequisites.ts';
import type { Ports } from './ports.ts';

export interface Layout {
  /** Holds the configuration, the state and the logs of every daemon. */
  folder: string;
  ports: Ports;
  spark: SparkInstallation;
  /** The classpath of hadoop-azure. */
  wasb: string;
  storageProxyUrl: string;
}

type Settings = Record<string, string | number | boolean>;

/** Writes the cluster's configuration files, and gives the environment in which its daemons run. */
export async function configure(layout: Layout): Promise<NodeJS.ProcessEnv> {
  const { folder, spark } = layout;
  const conf = join(folder, 'conf');
  const files = {
    hosts: `127.0.0.1 localhost ${hostname()}\n`,
    'core-site.xml': toXml(coreSite(layout)),
    'yarn-site.xml': toXml(yarnSite(layout)),
    'mapred-site.xml': toXml(mapredSite(layout)),
    'capacity-scheduler.xml': toXml(CAPACITY_SCHEDULER),
    'spark-defaults.conf': toProperties(sparkDefaults(layout)),
    'livy.conf': toProperties(livyConf(layout)),
    'log4j.properties': toProperties(LOG4J),
  };
  await Promise.all([mkdir(conf), mkdir(join(folder, 'tmp'))]);
  await Promise.all(Object.entries(files).map(([name, text]) => writeFile(join(conf, name), text)));

  const pythonLibrary = join(spark.home, 'python', 'lib');
  return {
    PATH: process.env.PATH,
    HOME: folder,
    LANG: 'C.UTF-8',
    JAVA_HOME: dirname(dirname(spark.java)),
    JAVA_TOOL_OPTIONS: javaOptions(layout).join(' '),
    HADOOP_HOME: folder,
    HADOOP_CONF_DIR: conf,
    LIVY_CONF_DIR: conf,
    LIVY_LOG_DIR: folder,
    SPARK_CONF_DIR: conf,
    SPARK_HOME: spark.home,
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_DIST_CLASSPATH: layout.wasb,
    SPARK_SUBMIT_OPTS: submitOptions(layout).join(' '),
    PYSPARK_PYTHON: spark.python,
    PYSPARK_ARCHIVES_PATH: (await readdir(pythonLibrary)).map((zip) => `local:${join(pythonLibrary, zip)}`).join(),
  };
}

/** For every JVM: the daemons, spark-submit, drivers and executors. */
function javaOptions({ folder, storageProxyUrl }: Layout): string[] {
  return [
    // Names come from this file alone, never from DNS, so no JVM can find its way to the real Azure.
    `-Djdk.net.hosts.file=${join(folder, 'conf', 'hosts')}`,
    '-Djava.net.preferIPv4Stack=true',
    '-Dhttp.proxyHost=127.0.0.1',
    `-Dhttp.proxyPort=${new URL(storageProxyUrl).port}`,
    // Short-lived JVMs on few cores: the optimizing compiler and parallel collector cost more than they save.
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    // Most methods that are compiled are hardly called again, so compile fewer, and with less inlining.
    '-XX:CompileThresholdScaling=2',
    '-XX:C1MaxInlineLevel=1',
    '-XX:C1MaxInlineSize=8',
    '-XX:-UsePerfData',
    // Verifying Spark's classes takes a fifth of a short job's processor time.
    '-XX:+UnlockDiagnosticVMOptions',
    '-XX:-BytecodeVerificationRemote',
  ];
}

/**
 * Lets spark-submit use the class archive. Spark's launcher puts the configuration before the jars on the classpath, and
 * Java takes the last classpath that it is given, so this gives the same one again with the jars first.
 */
function submitOptions({ folder, spark, wasb }: Layout): string[] {
  if (!spark.classArchive) return [];
  const classpath = [join(spark.home, 'jars', '*'), join(folder, 'conf'), wasb].join(delimiter);
  return [`"-XX:SharedArchiveFile=${spark.classArchive}"`, '-cp', `"${classpath}"`];
}

function coreSite({ folder }: Layout): Settings {
  return {
    'fs.defaultFS': 'file:///',
    'hadoop.tmp.dir': join(folder, 'hadoop'),
    [`fs.azure.account.key.${ACCOUNT_NAME}.blob.core.windows.net`]: ACCOUNT_KEY,
    'fs.azure.skip.metrics': true,
  };
}

function yarnSite({ folder, ports }: Layout): Settings {
  return {
    'yarn.resourcemanager.hostname': 'localhost',
    'yarn.resourcemanager.address': `localhost:${ports.resourceManager}`,
    'yarn.resourcemanager.webapp.address': `localhost:${ports.resourceManagerWeb}`,
    'yarn.resourcemanager.admin.address': `localhost:${ports.resourceManagerAdmin}`,
    'yarn.resourcemanager.scheduler.address': `localhost:${ports.scheduler}`,
    'yarn.resourcemanager.resource-tracker.address': `localhost:${ports.resourceTracker}`,
    'yarn.nodemanager.hostname': 'localhost',
    'yarn.nodemanager.address': `localhost:${ports.node}`,
    'yarn.nodemanager.webapp.address': `localhost:${ports.nodeWeb}`,
    'yarn.nodemanager.localizer.address': `localhost:${ports.localizer}`,

    'yarn.nodemanager.local-dirs': join(folder, 'node'),
    'yarn.nodemanager.log-dirs': join(folder, 'container-logs'),
    'yarn.nodemanager.remote-app-log-dir': join(folder, 'app-logs'),
    'yarn.log-aggregation-enable': true,
    'yarn.log.server.url': `http://localhost:${ports.historyWeb}/jobhistory/logs`,
    'yarn.nodemanager.env-whitelist': 'PATH,LANG,JAVA_HOME,JAVA_TOOL_OPTIONS,SPARK_LOCAL_IP,PYSPARK_PYTHON',

    // Room for four jobs of a driver and an executor each, whatever the machine and however full its disk.
    'yarn.nodemanager.resource.memory-mb': 8192,
    'yarn.nodemanager.pmem-check-enabled': false,
    'yarn.nodemanager.vmem-check-enabled': false,
    'yarn.nodemanager.container-monitor.enabled': false,
    'yarn.nodemanager.disk-health-checker.enable': false,
    'yarn.resourcemanager.nodemanagers.heartbeat-interval-ms': 300,
    'yarn.resourcemanager.connect.retry-interval.ms': 500,
  };
}

function mapredSite({ folder, ports }: Layout): Settings {
  return {
    'mapreduce.jobhistory.address': `localhost:${ports.history}`,
    'mapreduce.jobhistory.webapp.address': `localhost:${ports.historyWeb}`,
    'mapreduce.jobhistory.admin.address': `localhost:${ports.historyAdmin}`,
    'yarn.app.mapreduce.am.staging-dir': join(folder, 'history'),
  };
}

const CAPACITY_SCHEDULER: Settings = {
  'yarn.scheduler.capacity.root.queues': 'default,full',
  // A queue that has no room for any application.
  'yarn.scheduler.capacity.root.full.capacity': 0,
  'yarn.scheduler.capacity.root.full.maximum-applications': 0,
  'yarn.scheduler.capacity.root.default.capacity': 100,
  // Drivers may take half, so that each always has room for its executor.
  'yarn.scheduler.capacity.maximum-am-resource-percent': 0.5,
};

function sparkDefaults({ folder, spark }: Layout): Settings {
  return {
    'spark.yarn.jars': `local:${join(spark.home, 'jars', '*')}`,
    'spark.yarn.stagingDir': `file://${join(folder, 'staging')}`,
    // Set here and not in livy.conf, so that a test can ask for client mode for one job.
    'spark.submit.deployMode': 'cluster',
    'spark.driver.memory': '512m',
    'spark.executor.memory': '512m',
    'spark.executor.instances': 1,
    'spark.sql.shuffle.partitions': 2,
    'spark.ui.enabled': false,
    'spark.yarn.am.waitTime': '10m',
    'spark.yarn.scheduler.heartbeat.interval-ms': 500,
    ...useClassArchive(spark, 'driver'),
    ...useClassArchive(spark, 'executor'),
  };
}

/** Java uses the archive only if Spark's jars are first on the classpath, which is where `extraClassPath` puts them. */
function useClassArchive({ home, classArchive }: SparkInstallation, role: 'driver' | 'executor'): Settings {
  if (!classArchive) return {};
  return {
    [`spark.${role}.extraClassPath`]: join(home, 'jars', '*'),
    [`spark.${role}.defaultJavaOptions`]: `-XX:SharedArchiveFile=${classArchive}`,
  };
}

function livyConf({ ports }: Layout): Settings {
  return {
    'livy.server.host': '127.0.0.1',
    'livy.server.port': ports.livy,
    'livy.spark.master': 'yarn',
    'livy.server.csrf-protection.enabled': true,
    'livy.server.yarn.poll-interval': '1s',
    // On a busy machine spark-submit can take longer than the default two minutes.
    'livy.server.yarn.app-lookup-timeout': '10m',
    'livy.ui.enabled': false,
  };
}

const LOG4J: Settings = {
  'log4j.rootLogger': 'INFO, console',
  'log4j.appender.console': 'org.apache.log4j.ConsoleAppender',
  'log4j.appender.console.target': 'System.err',
  'log4j.appender.console.layout': 'org.apache.log4j.PatternLayout',
  'log4j.appender.console.layout.ConversionPattern': '%d{yy/MM/dd HH:mm:ss} %p %c{1}: %m%n',
};

function toProperties(settings: Settings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');
}

function toXml(settings: Settings): string {
  const properties = Object.entries(settings).map(
    ([name, value]) => `  <property><name>${name}</name><value><![CDATA[${value}]]></value></property>\n`,
  );
  return `<configuration>\n${properties.join('')}</configuration>\n`;
}
