// Starts each server under test in a process of its own, and reads what it uses.
import { execFileSync, fork } from 'node:child_process';
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../adapters/embedded-postgres/cluster.ts';
import { mochaHooks, shared } from '../test/support/hooks.js';
import { newDatabase } from '../test/support/portal.js';
import { postgresPid, ROOT } from '../test/support/process.js';
import { seedPortal } from './seed.js';

const TICK_MS = 10;
// As `npm start` gives them.
const HEAP_FLAGS = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).scripts.start.match(/--\S+/g);
const running = new Set();

/** CPU time of a process and of its children that have ended. */
function cpuMs(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return fields.slice(11, 15).reduce((sum, ticks) => sum + ticks * TICK_MS, 0);
  } catch {
    return 0; // It has just ended, and its parent now has its time.
  }
}

function postgresCpuMs() {
  const pid = postgresPid(shared.folder);
  const children = execFileSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' })
    .split('\n')
    .filter(Boolean);
  return [pid, ...children].reduce((sum, one) => sum + cpuMs(one), 0);
}

async function launch(script, args, env, isReady, nodeFlags = []) {
  const started = performance.now();
  const logFile = join(shared.folder, `${env.PORT}.log`);
  const child = fork(join(ROOT, script), args, {
    cwd: shared.folder,
    env: { PATH: process.env.PATH, NODE_ENV: 'production', ...env },
    execArgv: [
      ...nodeFlags,
      ...(env.DATABASE_URL ? ['--import', join(ROOT, 'bench/count-queries.js')] : []),
      ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? []),
    ],
    stdio: ['ignore', 'pipe', openSync(logFile, 'a'), 'ipc'],
  });
  const exited = once(child, 'exit');
  const server = {
    pid: child.pid,
    memoryMb: (field = 'VmRSS') =>
      new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1] / 1024,
    cpuMs: () => cpuMs(child.pid) + postgresCpuMs(),
    queries: async () =>
      env.DATABASE_URL && child.send('count') ? (await once(child, 'message'))[0].queries : 0,
    stop: () => running.delete(server) && child.kill() && exited,
  };
  running.add(server);
  const ready = await Promise.race([isReady(child), exited.then(() => undefined)]);
  if (!ready) throw new Error(`${script} did not start:\n${readFileSync(logFile, 'utf8')}`);
  child.stdout.resume();
  const startMs = performance.now() - started;
  await sleep(2000);
  return Object.assign(server, { startMs, idleMb: server.memoryMb(), setup: ready[0] });
}

const sendsSetup = (child) => once(child, 'message');

/** The built package, with request logging on as in a real install. */
export async function startPortal({ members = 1000, tokensEach = 1, signedIn = 16 } = {}, settings = {}) {
  const PORT = String(await freePort());
  const env = {
    PORT,
    ISSUER: `http://127.0.0.1:${PORT}`,
    DATABASE_URL: await newDatabase(),
    SECRET_KEY: randomBytes(32).toString('hex'),
    LOG_LEVEL: 'info',
    ...settings,
  };
  const setup = await seedPortal(env, { members, tokensEach, signedIn });
  return Object.assign(
    await launch('dist/src/main.js', ['serve'], env, (child) => once(child.stdout, 'data'), HEAP_FLAGS),
    { setup, env },
  );
}

export async function startPeer() {
  const cwd = join(ROOT, 'bench/better-auth');
  if (!existsSync(join(cwd, 'node_modules')))
    execFileSync('npm', ['ci', '--ignore-scripts', '--loglevel=error'], { cwd, stdio: ['ignore', 2, 2] });
  const env = { PORT: String(await freePort()), DATABASE_URL: await newDatabase() };
  const seeding = await launch('bench/better-auth/server.js', [], env, sendsSetup);
  await seeding.stop();
  return Object.assign(await launch('bench/better-auth/server.js', [], { ...env, SEEDED: '1' }, sendsSetup), {
    setup: seeding.setup,
  });
}

export async function startBare() {
  const PRIVATE_KEY = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
    type: 'pkcs8',
    format: 'pem',
  });
  return launch('bench/bare.js', [], { PORT: String(await freePort()), PRIVATE_KEY }, sendsSetup);
}

/** Builds the package and starts one Postgres, for the length of `work`. */
export async function withBench(work) {
  if (process.platform !== 'linux') throw new Error('The benchmarks read /proc, so they need Linux.');
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: ROOT });
  await mochaHooks.beforeAll();
  const cleanUp = async () => {
    await Promise.all([...running].map((server) => server.stop()));
    await mochaHooks.afterAll();
  };
  process.once('SIGINT', () => cleanUp().finally(() => process.exit(130)));
  try {
    return await work();
  } finally {
    await cleanUp();
  }
}
