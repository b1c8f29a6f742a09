import { expect } from 'chai';
import { AutomaticBackups } from '../../adapters/backups/automatic-backups.ts';
import { FirstRun } from '../../src/systems/membership/first-run.ts';
import { addController } from '../support/controller.js';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { until } from '../support/wait.js';
import { png, upload } from './images.js';

describe('the first-run list', () => {
  const portal = usePortal();

  it('links to each step, ticks it off, and then goes for good', async () => {
    const admin = await goldAgent(portal);
    const toDo = async () =>
      (await admin.get('/admin')).dom
        .querySelectorAll('[aria-label="To do"] + div a')
        .map(({ text }) => text);
    const open = async (step) => (await admin.get('/admin')).follow(step);
    const steps = [
      'Send a test mail',
      'Add your members',
      'Connect your first app',
      'Upload your logo',
      'Have backups',
    ];
    expect(await toDo()).to.deep.equal(steps);
    for (const step of ['Protect your account', ...steps])
      expect((await open(step)).status, step).to.equal(200);

    await portal.mailbox.take(admin.member.email, /passkey/);
    await portal.mailbox.stop();
    await (await open(steps[0])).press('Send me a test mail');
    await until(async () => (await portal.outbox.count()).failing);
    expect(await toDo()).to.deep.equal(steps);
    await portal.mailbox.start();
    await until(async () => (await toDo()).length === 4, 'the mail to be ticked');

    await portal.addMember();
    await addController(portal);
    expect(await toDo()).to.deep.equal(steps.slice(2));
    await portal.addApp();
    await (await open(steps[3])).press('Upload logo', { logo: upload(png()) });
    expect(await toDo()).to.deep.equal(steps.slice(4));
    expect((await (await open(steps[4])).press('I have set up backups')).find('#first-run')).to.equal(
      undefined,
    );

    await portal.look.set({ logo: null });
    expect((await admin.get('/admin')).find('#first-run')).to.equal(undefined);
  });
});

describe('an unfinished first-run list', () => {
  const portal = usePortal();
  const configured = (changes) => new FirstRun({ ...portal, config: { ...portal.config, ...changes } });

  it("sees the portal's own backups, and does not count a mail that was only printed", async () => {
    const { id } = await portal.addMember();
    const firstRun = configured({ databaseUrl: undefined, smtpUrl: undefined });
    await portal.audit.record('system.test-mail-sent');
    expect(await firstRun.stepsFor(id)).to.include({ factor: false, mail: false, backups: false });
    await new AutomaticBackups(portal.db, portal.clock, portal.config.dataDir).makeDailyIfDue();
    expect(await firstRun.stepsFor(id)).to.include({ backups: true });
  });

  it('is dismissed for every admin', async () => {
    const [one, other] = [await goldAgent(portal), await goldAgent(portal)];
    expect((await other.get('/admin')).find('#first-run')).to.include('Getting started');
    await (await one.get('/admin')).press('Hide this list');
    expect((await other.get('/admin')).find('#first-run')).to.equal(undefined);
  });
});
