import { existsSync, mkdirSync } from 'node:fs';
import { scratchFolder } from '../support/portal.js';
import { start } from '../support/process.js';

export function installed(program) {
  if (!existsSync(program)) throw new Error(`${program} is missing. Install the packages in .ci/run.`);
  return program;
}

/** An environment in which a program keeps its files in a scratch folder, and stays off the desktop's bus. */
export function ownHome() {
  const home = scratchFolder();
  mkdirSync(home, { mode: 0o700 });
  return { HOME: home, TMPDIR: home, XDG_RUNTIME_DIR: home, DBUS_SESSION_BUS_ADDRESS: 'disabled:' };
}

/** Starts a program in a process group of its own, so that `stop` ends whatever it has started too. */
export function startGroup(program, args, env) {
  const running = start('setsid', [installed(program), ...args], { env });
  const kill = (signal) => {
    try {
      process.kill(-running.child.pid, signal);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
  const atExit = () => kill('SIGKILL');
  process.once('exit', atExit);
  running.stop = (signal = 'SIGKILL') => {
    process.off('exit', atExit);
    kill(signal);
    return running.ended;
  };
  return running;
}
