import { hostname } from 'node:os';
import { expect } from 'chai';
import { readConfig } from '../../src/config/index.ts';
import { openSystems } from '../../src/server/open-systems.ts';
import { Clock, DAY, HOUR, MINUTE } from '../../src/base/clock.ts';
import { keyStates } from '../../src/systems/apps/signing-keys.ts';
import { TestPortal } from '../support/portal.js';
import { command } from '../support/process.js';

describe('a wrong clock', () => {
  let portal, nodes, time, before;

  /** A fresh start. Postgres shares the clock's error, as the embedded one does, unless `alone`. */
  async function start({ alone = false } = {}) {
    const now = () => Date.now() + time.passed + time.error;
    const clock = new Clock(now, () => time.passed + (alone ? 0 : time.error));
    clock.elapsed = () => performance.now() + time.passed;
    const node = await openSystems(readConfig(portal.env), { clock, logTo: { write() {} } });
    nodes.push(node);
    await node.value.cleanup.run();
    return node.value;
  }
  const stored = () =>
    nodes[0].value.db.row(
      `select (select count(*) from audit_log) as log, (select count(*) from sessions) as sessions,
         (select count(*) from flows) as flows, (select count(*) from signing_keys) as keys`,
    );
  async function runFor(duration, ...running) {
    time.passed += duration;
    for (const node of running) await node.cleanup.run();
  }
  async function doctor() {
    const { checks } = JSON.parse((await command(portal.env, 'doctor', '--json')).stdout);
    const { status, detail } = checks.find(({ check }) => check === 'clock');
    return `${status}: ${detail}`;
  }
  const states = async (node) =>
    keyStates((await node.catalog.current()).keys, node.clock.now()).map(({ state }) => state);

  beforeEach(async () => {
    [portal, nodes, time] = [await new TestPortal().start(), [], { passed: 0, error: 0 }];
    await portal.signedIn(await portal.addMember({ leaveDate: '2999-01-01' }));
    await portal.server.close();
    await start();
    before = await stored();
    expect(Object.values(before)).not.to.include(0);
  });
  afterEach(() => Promise.all([portal.mailbox.stop(), ...nodes.map((node) => node.close())]));

  it('erases nothing at a start 400 days ahead, and holds nothing up once it is put right', async () => {
    time.error = 400 * DAY;
    await runFor(HOUR, await start());
    expect(await stored()).to.deep.equal(before);
    Object.assign(time, { error: 0, passed: 2 * DAY });
    await start();
    expect(await stored()).to.deep.equal({ ...before, flows: 0 });
  });

  it('notices a jump while running, and remembers it over a restart', async () => {
    time.error = 2 * DAY;
    await runFor(MINUTE, nodes[0].value);
    const node = await start();
    expect(await stored()).to.deep.equal(before);
    time.error = 0;
    await runFor(2 * HOUR, node);
    expect(await stored()).to.deep.equal({ ...before, flows: 0 });
  });

  it('waits a day that neither more jumps, restarts nor a second node can shorten', async () => {
    time.error = 400 * DAY;
    const first = await start();
    time.error += 2 * DAY;
    await runFor(MINUTE, first);
    time.error += 2 * DAY;
    const both = [await start(), await start()];
    await runFor(23 * HOUR, ...both);
    expect(await stored()).to.deep.equal(before);
    await runFor(2 * HOUR, ...both);
    expect(await stored()).to.include({ sessions: 0, flows: 0 });
  });

  it('is not suspected after a weekend off', async () => {
    time.passed = 3 * DAY;
    await start();
    expect(await stored()).to.deep.equal({ ...before, flows: 0 });
  });

  it('is explained by the doctor', async () => {
    await nodes[0].value.db.run(`update clock_watch set seen = seen - interval '400 days'`);
    expect(await doctor()).to.match(/^warn: .*400 days ahead.*Cleanup waits/);
    await start();
    expect(await doctor()).to.match(/^warn: .*400 days ahead.*24 hours more/);
  });

  it('stops only the node that is ahead of Postgres, and names one that is behind', async () => {
    time.error = 2 * DAY;
    await start({ alone: true });
    expect(await stored()).to.deep.equal(before);
    time.error = -HOUR;
    await start({ alone: true });
    expect(await doctor()).to.include(`fail: The clock of ${hostname()} is behind Postgres's by 60 minutes`);
    time.error = 0;
    await start({ alone: true });
    expect(await doctor()).to.match(/^ok/);
  });

  it('leaves the keys alone while it is behind', async () => {
    const keys = () => nodes[0].value.db.rows('select * from signing_keys order by kid');
    const was = await keys();
    time.error = -400 * DAY;
    await start();
    expect(await keys()).to.deep.equal(was);
  });

  it('leaves no keys that block rotation, by command or by schedule', async () => {
    const node = nodes[0].value;
    for (const revoke of [false, true]) {
      time.error = 400 * DAY;
      await node.signingKeys.rotate({ revoke });
      time.error = 0;
      const [{ kid }] = keyStates((await node.catalog.current()).keys, node.clock.now());
      await node.signingKeys.rotate();
      expect(keyStates((await node.catalog.current()).keys, node.clock.now())[0].kid).to.equal(kid);
      time.passed += 25 * HOUR;
      expect(await states(node)).to.deep.equal(['signing', 'signing', 'retired', 'retired']);
    }
    time.error = 400 * DAY;
    await node.signingKeys.rotate({ revoke: true });
    time.error = 0;
    await runFor(MINUTE, node);
    await runFor(90 * DAY, node);
    expect(await states(node)).to.deep.equal(['signing', 'signing', 'next', 'next']);
  });

  it('leaves no mail waiting and nobody rate-limited until the date that it gave', async () => {
    const [node, sent] = [nodes[0].value, []];
    time.error = 400 * DAY;
    await node.outbox.mail({ to: 'ada@example.org', subject: 'Hello', paragraphs: [] });
    await node.db.run('update rate_limits set expires = $1', [node.clock.in(HOUR)]);
    expect(await node.db.rows('select from rate_limits')).not.to.have.length(0);
    time.error = 0;
    await runFor(MINUTE, node);
    await (await node.outbox.deliver('mail', async ({ to }) => void sent.push(to))).windUp();
    expect([sent, await node.db.rows('select from rate_limits')]).to.deep.equal([['ada@example.org'], []]);
  });
});
