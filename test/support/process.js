import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from './portal.js';
import { until } from './wait.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** Starts a program in an empty folder, so that no .env or setting of the developer's reaches it. */
export function start(program, args, { env, cwd = scratchFolder() } = {}) {
  mkdirSync(cwd, { recursive: true });
  const child = spawn(program, args, { cwd, env: { PATH: process.env.PATH, ...env } });
  const running = { child, stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (running.stdout += chunk));
  child.stderr.on('data', (chunk) => (running.stderr += chunk));
  running.ended = once(child, 'close').then(([code]) => Object.assign(running, { code }));
  running.prints = (pattern) =>
    until(
      () => {
        const match = pattern.exec(running.stdout);
        if (!match && running.code !== undefined)
          throw new Error(`It exited (${running.code}): ${running.stderr}`);
        return match;
      },
      `${pattern} from ${args.join(' ')}`,
    );
  running.stop = (signal = 'SIGINT') => {
    child.kill(signal);
    return running.ended;
  };
  return running;
}

export const startCommand = (env, args, cwd) =>
  start(process.execPath, [join(ROOT, 'src/main.ts'), ...args], { env, cwd });

export const command = (env, ...args) => startCommand(env, args).ended;

export async function commandJson(env, ...args) {
  const { code, stdout, stderr } = await command(env, ...args, '--json');
  if (code !== 0) throw new Error(`portal ${args.join(' ')} failed: ${stderr}`);
  return JSON.parse(stdout);
}

export async function serve(env) {
  const server = startCommand(env, ['serve']);
  await server.prints(/is ready at/);
  return server;
}

export const postgresPid = (dataDir) =>
  Number.parseInt(readFileSync(join(dataDir, 'postgres/data/postmaster.pid'), 'utf8'));
