// Mocha loads this first. The clients from npm have a lock file of their own, so `npm start` never installs them.
import { execFileSync } from 'node:child_process';

execFileSync(process.execPath, ['../../scripts/install-if-missing.js'], {
  cwd: import.meta.dirname,
  stdio: 'inherit',
});
