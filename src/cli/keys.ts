import type { Command } from 'commander';
import { formatTime } from '../base/time-text.ts';
import { keyStates, type Rotation } from '../systems/apps/signing-keys.ts';
import type { Systems } from '../systems/index.ts';
import { type Outcome, table, withSystems } from './action.ts';

async function list({ catalog, clock }: Systems): Promise<Outcome> {
  const keys = keyStates((await catalog.current()).keys, clock.now());
  return {
    json: keys.map(({ kid, alg, state, signsFrom }) => ({
      kid,
      alg,
      state,
      signs_from: new Date(signsFrom),
    })),
    text: table(
      ['KEY', 'ALGORITHM', 'STATE', 'SIGNS FROM'],
      keys.map(({ kid, alg, state, signsFrom }) => [kid, alg, state, formatTime(new Date(signsFrom))]),
    ),
  };
}

export function keyCommands(program: Command): void {
  const keys = program.command('keys').description('see and rotate the keys that sign tokens');
  keys.command('list').description('list the published keys').action(withSystems(list));
  keys
    .command('rotate')
    .description('publish new keys, which start to sign a day later')
    .option(
      '--now',
      'sign with them at once; an app that has cached our keys may fail until it fetches them again',
    )
    .option(
      '--revoke',
      'after a leak: like --now, and withdraw the old keys, so that every token they signed fails',
    )
    .action(
      withSystems(async (systems, how: Rotation) => {
        await systems.signingKeys.rotate(how);
        return list(systems);
      }),
    );
}
