// Signing in and using apps: done at the portal, noted in the model, and what comes of it is kept.
import { expect } from 'chai';
import { keepBrowser, keepCard, keepLink, keepProxyCookie, keepTokens } from './probes.js';

function startSession(space, who, agent, proofs) {
  const { state, now } = space.model;
  const id = space.newId('session');
  state.sessions[id] = { who, used: now, passkeys: [], ...proofs };
  return keepBrowser(space, agent, id);
}

const authenticatorOf = (space, passkey) => space.kept.find(({ name }) => name === passkey).authenticator;

export async function byEmail(space, who, shared = false) {
  const { state, now } = space.model;
  const asked = await space.askForLink(state.people[who].email, shared ? { shared: 'on' } : {});
  keepLink(space, space.newId('used link '), who, asked);
  const agent = await asked.agent.copy();
  await agent.send(asked.link);
  return startSession(space, who, agent, { emailAt: now, shared });
}

export async function byPasskey(space, who, passkey = space.model.state.people[who].passkeys.at(-1)) {
  const agent = space.portal.agent();
  await authenticatorOf(space, passkey).signIn(agent);
  return startSession(space, who, agent, { passkeyAt: space.model.now, passkeys: [passkey] });
}

export async function byFob(space, uid) {
  const agent = space.portal.agent();
  await space.tap(agent, uid);
  return startSession(space, space.model.state.fobs[uid], agent, { fob: uid, shared: true });
}

/** At the level that changes to an account need. */
export const confirmed = (space, who) =>
  space.model.state.people[who].passkeys.length ? byPasskey(space, who) : byEmail(space, who);

/** Proves a passkey in a session. The cookie from before is kept too, and must stop working. */
export async function stepUp(space, browser, passkey, prove) {
  const session = space.model.state.sessions[browser.session];
  const agent = await browser.agent.copy();
  await prove(agent);
  await agent.get('/');
  Object.assign(session, { passkeyAt: space.model.now, used: space.model.now });
  session.passkeys.push(passkey);
  const renewed = keepBrowser(space, agent, browser.session);
  space.pass();
  return renewed;
}

export async function leaveLinkWaiting(space, who, approved) {
  const { state, now } = space.model;
  const [id, { email }] = [space.newId('waiting link '), state.people[who]];
  const asked = await space.askForLink(email);
  if (approved) await asked.agent.send(asked.link, { waiting_tab: 'on' });
  state.links[id] = { who, email, at: now };
  keepLink(space, id, who, asked);
}

async function makeCard(space, agent, who) {
  const { model } = space;
  const roles = ['laser', 'keyholder'].filter((role) => model.holds(who, role));
  const page = await agent.send('/account/card', { show: 'name', role: roles });
  const id = space.newId('card');
  model.state.cards[id] = { who, email: model.state.people[who].email, at: model.now, roles };
  keepCard(space, id, page.find('#card'));
}

/** Signs in to each app that should let this browser in, asking two to stay signed in, and makes a card. */
export async function useApps(space, { agent, session, who }) {
  const { model, camera } = space;
  const { shared, passkeys } = model.state.sessions[session];
  const grant = (app, more) => {
    const id = space.newId('grant');
    model.state.grants[id] = { who, app, session, at: model.now, passkeys: [...passkeys], ...more };
    return id;
  };
  for (const [app, staying] of Object.entries({ wiki: true, bookings: true, snacks: false, safe: false })) {
    if (!model.admits(session, app)) continue;
    const code = await space.authorize(agent, app, {
      scope: `openid laser:use${staying ? ' offline_access' : ''}`,
    });
    expect(code, `${who}'s code for ${app}`).to.be.a('string');
    const laser = model.holds(who, 'laser') && model.level(session) !== 'plastic';
    keepTokens(space, grant(app, { offline: staying && !shared, laser }), await space.exchange(app, code));
  }
  if (model.admits(session, 'camera')) {
    const visitor = await agent.copy();
    await camera.signIn(visitor);
    keepProxyCookie(space, grant('camera'), visitor);
  }
  if (model.level(session) !== 'plastic') await makeCard(space, agent, who);
}
