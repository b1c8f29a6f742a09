// The things that people keep. Each can say what the model `expects` of it, and `tries` itself at the portal.
// Both give an answer for each way in.
import { decodeJwt } from 'jose';
import { Perhaps } from './model.js';
import { sound } from './space.js';

const DOORS = ['entrance', 'cutter'];

export function keepBrowser(space, agent, session) {
  const { model } = space;
  const cookie = (model.state.sessions[session].cookie = space.newId('cookie'));
  const { who } = model.state.sessions[session];
  const yesIf = (allowed) => (allowed ? who : undefined);
  const browser = {
    name: `${session} with ${cookie}`,
    who,
    agent,
    session,
    expects: () => model.browser(session, cookie),
    async tries() {
      const live = model.state.sessions[session];
      if (live?.cookie === cookie) live.used = model.now;
      const opens = async (path) => sound(await agent.get(path, { follow: false })).status === 200;
      return {
        'session cookie': await space.greeting(agent),
        '/auth at plastic': yesIf(await space.authorize(agent, 'snacks')),
        '/auth at bronze': yesIf(await space.authorize(agent, 'bookings')),
        '/auth at silver': yesIf(await space.authorize(agent, 'wiki', { acr_values: 'silver' })),
        '/auth at gold': yesIf(await space.authorize(agent, 'safe')),
        DiscourseConnect: await space.visitForum(agent),
        'making a card': yesIf(await opens('/account/card')),
        'trainer page': yesIf(await opens('/roles/laser')),
      };
    },
  };
  space.kept.push(browser);
  return browser;
}

/** The app refreshes when it can, and goes on with the newest access token. */
export function keepTokens(space, grant, tokens) {
  const { model } = space;
  const { who, app, offline } = model.state.grants[grant];
  const refresh = offline ? 'offline token' : 'refresh token';
  const read = ({ sub, scope }) =>
    sub && `${space.nameOf(sub)}${scope.includes('laser:use') ? ' laser:use' : ''}`;
  let [accessToken, issued] = [tokens.access_token, model.now];
  space.kept.push({
    name: `${grant} at ${app}`,
    who,
    expects() {
      const access = model.token(grant, issued);
      const userinfo = access instanceof Perhaps ? new Perhaps(who) : access && who;
      return { userinfo, introspection: access, [refresh]: model.token(grant) };
    },
    async tries() {
      const userinfo = space.nameOf((await space.userinfo(accessToken)).sub);
      const introspection = read(await space.post(app, '/token/introspection', { token: accessToken }));
      const values = { grant_type: 'refresh_token', refresh_token: tokens.refresh_token };
      const fresh = (await space.post(app, '/token', values)).access_token;
      if (fresh) [accessToken, issued] = [fresh, model.now];
      return { userinfo, introspection, [refresh]: fresh && read(decodeJwt(fresh)) };
    },
  });
}

export function keepProxyCookie(space, grant, agent) {
  const { model, camera } = space;
  const { who, session } = model.state.grants[grant];
  space.kept.push({
    name: `${grant} at camera`,
    who,
    expects: () => ({ 'forward-auth': model.proxyCookie(grant) }),
    async tries() {
      if (model.proxyCookie(grant)) model.state.sessions[session].used = model.now;
      const { status, remote } = sound(await camera.ask(await agent.copy()));
      return { 'forward-auth': status === 200 ? remote['remote-name'] : undefined };
    },
  });
}

/** A mailed link, with the browser that asked for it as it was before any sign-in. */
export function keepLink(space, id, who, { agent, waiting, link }) {
  space.kept.push({
    name: id,
    who,
    expects: () => ({ 'magic link': space.model.link(id) }),
    async tries() {
      delete space.model.state.links[id];
      const browser = await agent.copy();
      sound(await browser.send(link, {}, { follow: false }));
      sound(await browser.get(waiting.url, { follow: false }));
      return { 'magic link': await space.greeting(browser) };
    },
  });
}

export function keepCard(space, id, card) {
  space.kept.push({
    name: id,
    who: space.model.state.cards[id].who,
    expects: () => ({ card: space.model.card(id) }),
    async tries() {
      const page = sound(await space.portal.agent().get(`/card?${new URLSearchParams({ card })}`));
      return { card: page.status === 200 ? `${/Person\d+/.exec(page.text)}` : undefined };
    },
  });
}

/** What can pass from one person to another is kept once, and follows its latest holder. */
function keepOnce(space, thing) {
  const known = space.kept.find(({ name }) => name === thing.name);
  if (known) known.who = thing.who;
  else space.kept.push(thing);
}

export function keepAddress(space, who, email) {
  keepOnce(space, {
    name: email,
    who,
    email,
    expects: () => ({ address: space.model.address(email) }),
    async tries() {
      const { agent, link } = await space.askForLink(email);
      if (link) sound(await agent.send(link));
      // A link that was mailed at all is a yes, even if it then fails.
      return { address: link && ((await space.greeting(agent)) ?? 'a link') };
    },
  });
}

export function keepPasskey(space, who, id, authenticator) {
  space.kept.push({
    name: id,
    who,
    authenticator,
    expects: () => ({ passkey: space.model.passkey(id) }),
    async tries() {
      const agent = space.portal.agent();
      sound(await authenticator.signIn(agent));
      return { passkey: await space.greeting(agent) };
    },
  });
}

export function keepFob(space, who, uid) {
  const { model } = space;
  keepOnce(space, {
    name: uid,
    who,
    uid,
    expects: () => ({
      'fob sign-in': model.fobSignIn(uid),
      ...Object.fromEntries(DOORS.map((door) => [`${door} check`, model.doorCheck(door, uid)])),
    }),
    async tries() {
      const agent = space.portal.agent();
      await space.tap(agent, uid);
      const answers = { 'fob sign-in': await space.greeting(agent) };
      for (const door of DOORS) {
        const { allow, name } = sound(await space.door(door).call('POST', 'check', { uid })).json;
        answers[`${door} check`] = allow ? name : undefined;
      }
      return answers;
    },
  });
}

export function keepSecret(space, app) {
  const secret = space.model.state.secrets[app];
  const works = DOORS.includes(app)
    ? async () => sound(await space.door(app, secret).call('GET', 'list')).status === 200
    : async () => 'active' in (await space.post(app, '/token/introspection', { token: 'none' }, secret));
  space.kept.push({
    name: space.newId(`${app} secret `),
    expects: () => ({ 'client secret': space.model.state.secrets[app] === secret ? app : undefined }),
    tries: async () => ({ 'client secret': (await works()) ? app : undefined }),
  });
}

/** Looks for every fob that there has ever been, on both doors' lists. */
export async function readDoorLists(space) {
  const results = [];
  for (const door of DOORS) {
    const listed = new Map((await space.door(door).list()).map(({ uid, until }) => [uid, `until ${until}`]));
    for (const uid of new Set([...listed.keys(), ...space.kept.flatMap((thing) => thing.uid ?? [])])) {
      const expected = space.model.doorList(door, uid);
      results.push({ name: uid, way: `${door} list`, expected, got: listed.get(uid) });
    }
  }
  return results;
}
