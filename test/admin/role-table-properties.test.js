import { expect } from 'chai';
import fc from 'fast-check';
import { permissionsFor } from '../../src/systems/apps/permissions.ts';
import { roleRows } from '../../src/systems/apps/role-rows.ts';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

describe("an app's table of roles, over any ClaimSets", () => {
  const portal = usePortal();
  const ROLES = ['member', 'admin', 'wood shop'];
  const open = ({ id }) => admin.get(`/admin/clients/${id}`);
  const allSets = async () => (await portal.catalog.current()).claimSets;
  const shown = (page) => page.form('Save').values;

  const name = fc.oneof(
    fc.constantFrom('editor', 'Editor', 'admin', 'a b', 'a,b', ' a', '"a"', '[a', 'a]', '{a}', '', '&lt;'),
    fc.string({ unit: 'grapheme', maxLength: 4 }).filter((text) => !text.includes('\0')),
  );
  const claims = fc.record(
    {
      scope: fc.shuffledSubarray(['openid', 'profile', 'email', 'offline_access', 'laser:use']),
      groups: fc.oneof(
        { weight: 4, arbitrary: fc.array(fc.oneof(name, name, fc.nat(3)), { maxLength: 4 }) },
        name,
      ),
      tier: fc.oneof(fc.nat(3), fc.array(fc.nat(3)), fc.constant({ deep: true })),
    },
    { requiredKeys: [] },
  );
  const sets = fc.array(
    fc.tuple(fc.constantFrom(...ROLES), fc.constantFrom('own', 'own', 'other', 'general'), claims),
    { maxLength: 9, size: 'max' },
  );
  let admin, apps, other;
  before(async () => {
    admin = await goldAgent(portal);
    await portal.roles.add('wood shop');
    other = await portal.addApp();
    apps = [await portal.addApp(), await portal.addApp({ offline: true })];
    for (const input of [
      { protocol: 'controller' },
      { protocol: 'forward-auth', homeUrl: 'https://camera.test' },
      { protocol: 'discourse', redirectUris: 'https://forum.test/sso' },
    ])
      apps.push((await portal.apps.add(input.protocol, input)).client);
  });

  const forAny = (check) =>
    fc.assert(
      fc.asyncProperty(fc.constantFrom(...apps), sets, async (app, generated) => {
        await portal.db.run('delete from claim_sets');
        for (const [role, where, given] of generated)
          await portal.claimSets.add(role, JSON.stringify(given), { own: app.id, other: other.id }[where]);
        await check(app);
      }),
      { numRuns: Number(process.env.FUZZ_RUNS ?? 40) },
    );

  async function computed(app) {
    const [client, all] = [await portal.clients.get(app.id), await allSets()];
    return [[], ['admin'], ['wood shop'], ['admin', 'wood shop']].map((held) => {
      const member = { ...admin.member, roles: held.map((role) => ({ name: role, until: null })) };
      return permissionsFor(member, client, all, portal.clock.today());
    });
  }

  it('changes nothing when it is saved untouched', () =>
    forAny(async (app) => {
      const before = [await computed(app), await allSets()];
      expect((await (await open(app)).press('Save')).text).to.include('Saved.');
      expect([await computed(app), await allSets()]).to.deep.equal(before);
    }));

  it('gives nothing that the rows of the roles held do not show', async () => {
    const client = await portal.clients.get(apps[0].id);
    const property = fc.property(sets, fc.subarray(['admin', 'wood shop']), (generated, held) => {
      const all = generated.map(([role, where, claims], id) => {
        return { id, role, claims, clientId: { own: client.id, other: other.id, general: null }[where] };
      });
      const member = { ...admin.member, roles: held.map((role) => ({ name: role, until: null })) };
      const { maySignIn, scopes, claims } = permissionsFor(member, client, all, portal.clock.today());
      const rows = roleRows(client, ['member', ...held], all);
      const inRows = (read) => rows.flatMap(read);
      expect(maySignIn).to.equal(inRows((row) => [row.signIn, row.general.signIn]).includes(true));
      expect(scopes.has('offline_access')).to.equal(
        inRows((row) => [row.stay, row.general.stay]).includes(true),
      );
      expect(
        inRows((row) => [...(row.groups ?? []), ...row.otherGroups, ...row.general.groups]),
      ).to.include.members([claims.groups ?? []].flat());
      const others = inRows((row) => row.others);
      expect(others.includes('the scope laser:use')).to.equal(scopes.has('laser:use'));
      if ([claims.tier ?? []].flat().length) expect(others).to.include('the claim tier');
    });
    fc.assert(property, { numRuns: 3000 });
  });

  it('edits one row without touching another role, another app, or what it does not show', () =>
    forAny(async (app) => {
      if (app === apps[1]) return;
      const inRow = (set) => set.clientId === app.id && set.role === 'admin';
      const untouched = (all) => [
        all.filter((set) => !inRow(set)),
        all.filter((set) => 'tier' in set.claims).map(({ id, claims }) => [id, claims.tier]),
        all.filter((set) => set.claims.scope?.includes('laser:use')).map(({ id }) => id),
        all
          .flatMap(({ claims }) => claims.groups ?? [])
          .filter((group) => typeof group === 'number' || group === 'a,b'),
      ];
      const [before, page] = [untouched(await allSets()), await open(app)];
      const { roles = [], stay = [], 'groups:admin': groups } = shown(page);
      const flip = (list) =>
        list.includes('admin') ? list.filter((role) => role !== 'admin') : [...list, 'admin'];
      const after = shown(
        await page.press('Save', { roles: flip(roles), stay: flip(stay), 'groups:admin': 'new' }),
      );
      expect(untouched(await allSets())).to.deep.equal(before);
      expect(after.roles ?? []).to.have.members(flip(roles));
      expect(after['groups:admin']).to.deep.equal(groups && ['new']);
    }));
});
