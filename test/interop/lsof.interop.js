import { join } from 'node:path';
import { expect } from 'chai';
import { askLsof } from '../../adapters/embedded-postgres/processes.ts';
import { shared } from '../support/hooks.js';
import { postgresPid, start } from '../support/process.js';

describe('without /proc, as on macOS', () => {
  it('knows a Postgres by its folder', async () => {
    const [server, data] = [postgresPid(shared.folder), join(shared.folder, 'postgres/data')];
    const visitor = start('sleep', ['60'], { cwd: data });
    const answers = await Promise.all([
      askLsof(server, data),
      askLsof(server, shared.folder),
      askLsof(visitor.child.pid, data),
    ]).finally(() => visitor.stop());
    expect(answers).to.deep.equal([true, false, false]);
  });
});
