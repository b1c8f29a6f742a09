import { expect } from 'chai';
import { createApp } from '../../src/server/app.ts';
import { apiCaller } from '../support/api.js';
import { giveFob, useStation } from '../support/factors.js';
import { usePortal } from '../support/portal.js';
import { apply, findApplicant } from './joiners.js';

const DUTIES = ['trainer', 'approver', 'keyholder'];
const NEW_ROUTES = /^\/(roles|approvals|lookup|admin\/(joining|fields|invitations|members$))/;

describe('who may use the routes for joining, trainers and fields', () => {
  const portal = usePortal();
  const station = useStation(portal);
  let routers, link, other, applicant;

  before(async () => {
    ({ routers } = createApp(portal));
    for (const name of DUTIES) await portal.roles.add(name);
    await portal.roles.add('laser', '', { managedBy: 'trainer', term: '365d' });
    await portal.joinLinks.configure({ approvers: 'approver' });
    await portal.profileFields.add('ice', { label: 'Emergency contact', visibleTo: 'keyholder' });
    await portal.profileFields.add('note', { label: 'Note' });
    link = await portal.joinLinks.add();
  });
  beforeEach(async () => {
    other = await portal.addMember({ name: 'Other Member' }, ['laser']);
    await portal.profileFields.save(other.id, { ice: 'ice-value', note: 'note-value' });
    applicant = await findApplicant(portal, (await apply(portal, link)).email);
  });

  /** Tries every route. Returns the areas that answered, the secrets that were seen, and what changed. */
  async function walk(agent) {
    const [reached, seen] = [new Set(), new Set()];
    const secrets = {
      address: other.email,
      ice: 'ice-value',
      note: 'note-value',
      applicant: applicant.email,
      link: link.url,
    };
    const [{ last }] = await portal.db.rows('select max(id) as last from audit_log');
    const layers = [...routers.pages.stack, ...routers.admin.stack].filter(({ path }) =>
      NEW_ROUTES.test(path),
    );
    expect(layers).to.have.length.above(18);
    for (const { path, methods } of layers) {
      const area = path.split('/')[1];
      const id = { approvals: applicant.id, admin: link.id }[area] ?? other.id;
      const url = path
        .replace(/:(name|role)/, 'laser')
        .replace(':key', 'ice')
        .replace(/:\w+/, id);
      const form = {
        member: other.id,
        members: other.id,
        do: 'invite',
        key: 'new',
        label: 'New',
        sure: 'true',
      };
      const page = await (methods.includes('POST') ? agent.send(url, form) : agent.get(url));
      expect(page.status, path).to.be.below(500);
      if (page.status === 200 && page.url.pathname !== '/login') reached.add(area);
      for (const [name, secret] of Object.entries(secrets)) if (page.body.includes(secret)) seen.add(name);
    }
    const events = await portal.db.rows(
      `select distinct split_part(event, '.', 1) as kind from audit_log where id > $1`,
      [last],
    );
    return { reached: [...reached], seen: [...seen], changed: events.map(({ kind }) => kind).sort() };
  }

  const NOTHING = { reached: [], seen: [], changed: [] };
  const holding = async (...roles) => portal.signedIn(await portal.addMember({}, roles));

  for (const [role, expected] of Object.entries({
    trainer: { reached: ['roles'], seen: [], changed: ['role'] },
    approver: { reached: ['approvals'], seen: ['applicant'], changed: ['applicant', 'member'] },
    keyholder: { reached: ['lookup'], seen: ['ice'], changed: ['field'] },
    member: NOTHING,
  })) {
    it(`gives a ${role} their own job and no more`, async () => {
      expect(await walk(await holding(role))).to.deep.equal(expected);
    });
  }

  it('gives a fob nothing, whatever its owner holds', async () => {
    const kiosk = portal.agent();
    await station.tap(kiosk, await giveFob(portal, await portal.addMember({}, [...DUTIES, 'admin'])));
    expect(await walk(kiosk)).to.deep.equal(NOTHING);
  });

  it('gives bronze nothing', async () => {
    const agent = await holding(...DUTIES);
    portal.advance('21m');
    expect(await walk(agent)).to.deep.equal(NOTHING);
  });

  it('refuses at once when their own roles have lapsed', async () => {
    const agent = await holding(...DUTIES);
    for (const role of DUTIES) await portal.membership.grantRole(role, agent.member.id, '2020-01-01');
    expect(await walk(agent)).to.deep.equal(NOTHING);
  });

  it('refuses their tokens at the API, whatever scopes they hold', async () => {
    const [app, scope] = [await portal.addApp(), 'openid members:read members:write fields:write'];
    await portal.allow('member', { scope }, app);
    const call = apiCaller(portal, (await app.signIn(await holding(...DUTIES), { scope })).access_token);
    const layers = routers.api.stack.filter(({ path }) => /applicants|fields/.test(path));
    expect(layers).to.have.length.above(5);
    for (const { path, methods } of layers)
      expect(
        (await call(methods.at(-1), path.replace('/api/v1', '').replace(/:\w+/, applicant.id))).status,
        path,
      ).to.equal(403);
  });
});
