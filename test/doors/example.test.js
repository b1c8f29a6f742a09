import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect } from 'chai';
import { scratchFolder, usePortal } from '../support/portal.js';
import { ROOT, start } from '../support/process.js';
import { until } from '../support/wait.js';
import { addDoor } from './laser.js';

describe('the example controller, as a process', () => {
  const portal = usePortal();
  const running = [];
  let door, folder, impostor;
  beforeEach(async () => ([door, folder] = [await addDoor(portal), scratchFolder()]));
  afterEach(async () => {
    await Promise.all(running.splice(0).map((board) => board.stop('SIGKILL')));
    impostor?.close().closeAllConnections();
  });

  function boot(settings) {
    const env = {
      ISSUER: portal.issuer,
      CONTROLLER_ID: door.id,
      CONTROLLER_SECRET: door.secret,
      CONTROLLER_DATA: folder,
      CONTROLLER_WAIT_SECONDS: '20',
      CONTROLLER_SYNC_SECONDS: '3600',
      ...settings,
    };
    const board = start(process.execPath, [join(ROOT, 'examples/controller/main.ts')], { env });
    running.push(board);
    board.says = (text) => until(() => board.stderr.includes(text), text);
    board.tap = (uid) => {
      const seen = board.stdout.length;
      board.child.stdin.write(`${uid}\r\n`);
      return until(() => /^(.+)\n/.exec(board.stdout.slice(seen))?.[1], 'an answer');
    };
    return board;
  }

  async function synced(settings) {
    const board = boot(settings);
    await board.says('In step');
    return board;
  }

  async function whileStopped(work) {
    await portal.server.close();
    await work().finally(() => portal.start());
  }

  /** Stands where the portal should be. */
  async function impersonate(handle) {
    await once((impostor = createServer(handle)).listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${impostor.address().port}`;
  }

  const offlineTaps = () =>
    portal.db.rows(
      'select member_id, allowed from door_taps where client_id = $1 and offline order by at, id',
      [door.id],
    );

  it('decides with the portal stopped, through a power cut, and its taps arrive once', async () => {
    const [ada, lapsed] = [await door.addUser({ name: 'Ada' }), await door.addUser({}, '2020-01-01')];
    let board = await synced();
    expect(await board.tap(ada.uid)).to.equal('OPEN (allowed) Ada');
    expect(await board.tap(lapsed.uid)).to.equal('REFUSE (role_lapsed)');

    const copy = scratchFolder();
    await whileStopped(async () => {
      expect(await board.tap(ada.uid.toLowerCase().match(/../g).join(':'))).to.equal('OPEN (offline)');
      expect(await board.tap(lapsed.uid)).to.equal('REFUSE (offline)');
      await board.stop('SIGKILL');
      board = boot({ CONTROLLER_SYNC_SECONDS: '0.7' });
      expect(await board.tap(ada.uid)).to.equal('OPEN (offline)');
      for (const uid of ['5C0FFEE5', ada.uid.slice(0, 6)])
        expect(await board.tap(uid)).to.equal('REFUSE (offline)');
      cpSync(folder, copy, { recursive: true });
    });
    await board.says('In step with the portal. Fobs listed: 1. Taps to send: 0.');
    // As if the answer to that upload had been lost.
    await synced({ CONTROLLER_DATA: copy });
    expect((await offlineTaps()).map(({ memberId, allowed }) => [memberId, allowed])).to.deep.equal([
      [ada.id, true],
      [lapsed.id, false],
      [ada.id, true],
      [null, false],
      [null, false],
    ]);
  });

  it('lapses a fob by itself, after its last day', async () => {
    const today = portal.clock.today();
    portal.time.ahead = -3 * 86_400_000;
    const [over, lastDay] = [await door.addUser({}, portal.clock.today()), await door.addUser({}, today)];
    const board = await synced();
    await board.says('Fobs listed: 2.');
    await whileStopped(async () => {
      expect(await board.tap(over.uid)).to.equal('REFUSE (offline)');
      expect(await board.tap(lastDay.uid)).to.equal('OPEN (offline)');
    });
  });

  it("does not let a pulled cable undo the portal's no", async () => {
    const [gone, stays] = [await door.addUser(), await door.addUser()];
    const board = await synced();
    await portal.roles.revoke(door.role, gone.id);
    expect(await board.tap(gone.uid)).to.equal('REFUSE (no_role)');
    await whileStopped(async () => {
      expect(await board.tap(gone.uid)).to.equal('REFUSE (offline)');
      expect(await board.tap(stays.uid)).to.equal('OPEN (offline)');
    });
    await portal.apps.update(door.id, { closed: true });
    expect(await board.tap('5C0FFEE5')).to.equal('REFUSE (closed)');
    await whileStopped(async () => expect(await board.tap(stays.uid)).to.equal('REFUSE (offline)'));
  });

  it('refuses, rather than falls back, once its secret is withdrawn', async () => {
    const ada = await door.addUser();
    const board = await synced();
    await portal.apps.update(door.id, {}, { newSecret: true });
    expect(await board.tap(ada.uid)).to.equal('REFUSE (HTTP 401)');
    await whileStopped(async () => expect(await board.tap(ada.uid)).to.equal('REFUSE (offline)'));
  });

  for (const [trouble, handle] of [
    ['hangs', () => {}],
    ['stops half way through an answer', (_, response) => response.write('{"allow": tr')],
    ['is a proxy with nothing behind it', (_, response) => response.writeHead(404).end()],
    ['is a Wi-Fi sign-in page', (_, response) => response.end('<h1>Welcome</h1>')],
    ['answers with other JSON', (_, response) => response.end('{"allow": "no", "fobs": 1}')],
  ]) {
    it(`goes by its list, and keeps its taps, when the portal ${trouble}`, async () => {
      const ada = await door.addUser();
      await (await synced()).stop();
      const board = boot({ ISSUER: await impersonate(handle), CONTROLLER_WAIT_SECONDS: '0.2' });
      expect([await board.tap(ada.uid), await board.tap('5C0FFEE5')]).to.deep.equal([
        'OPEN (offline)',
        'REFUSE (offline)',
      ]);
      await board.stop();
      await synced();
      expect(await offlineTaps()).to.have.length(2);
    });
  }

  it('does not take a facility code and card number for a longer number', async () => {
    door = await addDoor(portal, { uidFormat: 'wiegand26' });
    await portal.keyfobs.add(await door.addUser(), `1E${(16634417).toString(16).toUpperCase()}`);
    const board = await synced();
    await whileStopped(async () => {
      expect(await board.tap('16634417')).to.equal('OPEN (offline)');
      expect(await board.tap('166:34417')).to.equal('REFUSE (offline)');
    });
  });

  it('loses only the tap that a power cut tore', async () => {
    const board = await synced();
    await whileStopped(async () => {
      for (const uid of ['5C0FFEE5', '5C0FFEE6']) await board.tap(uid);
      await board.stop('SIGKILL');
      const file = join(folder, 'taps.jsonl');
      writeFileSync(file, readFileSync(file).subarray(0, -9));
      await boot().tap('5C0FFEE7');
    });
    await synced();
    expect(await offlineTaps()).to.have.length(2);
  });

  it('says which setting is wrong', async () => {
    for (const setting of [{ ISSUER: 'portal.test' }, { CONTROLLER_WAIT_SECONDS: '2s' }]) {
      const { code, stderr } = await boot(setting).ended;
      expect([code, stderr.includes(Object.keys(setting)[0])]).to.deep.equal([2, true]);
    }
  });
});
