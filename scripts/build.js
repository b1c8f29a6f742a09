// Compiles the package into dist/. npm runs this when it packs, and when it installs from a git URL.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, rmSync } from 'node:fs';

const compiler = 'node_modules/typescript/bin/tsc';
const run = (program, ...args) => execFileSync(program, args, { stdio: ['ignore', 2, 2] });

if (!existsSync(compiler))
  run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-global', '--no-dry-run', '--loglevel=error');
rmSync('dist', { recursive: true, force: true });
run(process.execPath, compiler, '--project', 'tsconfig.build.json');
cpSync('views', 'dist/views', { recursive: true });
chmodSync('dist/src/main.js', 0o755);
