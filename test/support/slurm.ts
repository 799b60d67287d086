import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { until } from './command.ts';
import { outputOf } from './shell.ts';

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer());
  await Promise.all(servers.map((server) => new Promise((done) => server.listen(0, '127.0.0.1', done))));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => new Promise((done) => server.close(done))));
  return ports;
}

/** A one-node Slurm on loopback that keeps all it has in `folder`. Call `stop` even if `ready` rejects. */
export async function startSlurm(folder: string) {
  const at = (name) => join(folder, name);
  const [controller, node] = await freePorts(2);
  const { username } = userInfo();
  for (const name of ['state', 'spool']) mkdirSync(at(name));
  writeFileSync(at('munge.key'), randomBytes(128), { mode: 0o600 });
  writeFileSync(
    at('slurm.conf'),
    `ClusterName=numerov
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${controller}
SlurmdPort=${node}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${at('munge.socket')}
StateSaveLocation=${at('state')}
SlurmdSpoolDir=${at('spool')}
SlurmctldPidFile=${at('slurmctld.pid')}
SlurmdPidFile=${at('slurmd.pid')}
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
`,
  );
  const env = { ...process.env, SLURM_CONF: at('slurm.conf'), PATH: `${process.env.PATH}:/usr/sbin` };
  const daemons = [];
  const launch = (program, ...args) =>
    new Promise((started, failed) => {
      const child = spawn(program, args, { env, stdio: 'ignore', cwd: folder });
      const ended = new Promise((done) => child.on('close', done));
      child.on('error', () => failed(new Error(`${program} is missing: run scripts/ci-packages.sh`)));
      child.on('spawn', () => started(daemons.push({ child, ended })));
    });
  const ask = (program, ...args) => outputOf(program, args, { env });
  const succeeds = (program, ...args) => ask(program, ...args).catch(() => '');
  const ready = async () => {
    const files = ['key', 'pid', 'seed', 'log'].map((name) => `--${name}-file=${at(`munge.${name}`)}`);
    await launch('munged', '--foreground', '--force', `--socket=${at('munge.socket')}`, ...files);
    await until(() => succeeds('munge', '--no-input', `--socket=${at('munge.socket')}`), 'munged');
    await launch('slurmctld', '-D');
    await launch('slurmd', '-D', '-N', 'localhost');
    await until(async () => (await succeeds('sinfo', '--noheader', '--format=%t')).trim() === 'idle', 'the node');
  };
  const stop = async () => {
    if (daemons.length === 3) await succeeds('scancel', '--partition=all');
    for (const { child, ended } of daemons.reverse()) {
      child.kill();
      await ended;
    }
  };
  const drained = () => until(async () => (await ask('squeue', '--noheader')) === '', 'the queue to empty');
  return { env, ask, ready, drained, stop };
}
