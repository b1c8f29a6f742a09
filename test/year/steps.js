// What happens in a year. Members act over HTTP, and admins through the systems that their pages call.
// A step gets `pick`, which chooses from a list by the seed, and gives the step up if the list is empty.
// It returns the name of the person whom it concerns, if there is one.
import { apply, sendForm } from '../community/joiners.js';
import { Authenticator } from '../support/authenticator.js';
import { HOUR, LASER_TERM } from './model.js';
import { keepAddress, keepFob, keepPasskey, keepSecret } from './probes.js';
import * as visit from './visits.js';

const people = ({ model }, fits = () => true) =>
  Object.keys(model.state.people).filter((who) => fits(model.state.people[who], who));
export const active = (space, fits = () => true) =>
  people(space, (person, who) => space.model.isActive(who) && fits(person, who));
export const browsers = ({ kept }) =>
  kept.filter((thing) => thing.session && thing.expects()['session cookie']);
const newAddress = (space) => `${space.newId('address')}@example.org`;

/** Someone who has just used all that they can, and so has the most to lose. */
async function busy(space, pick, who) {
  const browser = await visit.confirmed(space, who);
  await visit.useApps(space, browser);
  await visit.leaveLinkWaiting(space, who, pick([true, false]));
  return browser;
}

async function giveFob(space, who, uid = `1E${space.newId('').padStart(6, '0')}`) {
  await space.portal.keyfobs.add(await space.portal.members.get(space.ids[who]), uid);
  space.model.state.fobs[uid] = who;
  keepFob(space, who, uid);
}

async function welcome(space, who, email, roles) {
  space.ids[who] = (await space.portal.members.getByEmail(email)).id;
  space.model.addMember(who, email, roles);
  await giveFob(space, who);
  return who;
}

async function joinBy(space, link) {
  const [who, email] = [space.newId('Person'), newAddress(space)];
  await apply(space.portal, await space.portal.joinLinks.add(link), { name: who, email });
  keepAddress(space, who, email);
  return { who, email };
}

async function setLeaveDate(space, who, leaveDate) {
  await space.portal.membership.update(space.ids[who], { leaveDate });
  space.model.state.people[who].leaves = leaveDate;
  return who;
}

async function setDisabled(space, who, disabled) {
  await space.portal.membership.setDisabled(space.ids[who], disabled);
  space.model.state.people[who].disabled = disabled;
  return who;
}

async function grantRole(space, who, role, lastDay) {
  await space.portal.membership.grantRole(role, space.ids[who], lastDay);
  space.model.state.people[who].roles[role] = lastDay;
  return who;
}

async function takeRole(space, pick) {
  const roles = ['laser', 'keyholder', 'trainer'];
  const held = (who) => roles.filter((role) => space.model.holds(who, role));
  const who = pick(active(space, (_, name) => held(name).length));
  const role = pick(held(who));
  await busy(space, pick, who);
  await space.portal.roles.revoke(role, space.ids[who]);
  delete space.model.state.people[who].roles[role];
  return { who, role };
}

/** A new address, or one that somebody has given up. */
function nextAddress(space, pick) {
  const { people: members, applicants } = space.model.state;
  const taken = [...Object.values(members), ...Object.values(applicants)].map(({ email }) => email);
  const free = space.kept.filter(({ email }) => email && !taken.includes(email));
  return pick([newAddress(space), ...free.slice(-2).map(({ email }) => email)]);
}

function noteAddress(space, who, email) {
  space.model.state.people[who].email = email;
  keepAddress(space, who, email);
  return who;
}

export async function found(space) {
  for (const roles of [['trainer', 'keyholder'], ['trainer', 'laser'], ['keyholder', 'laser'], []]) {
    const { who, email } = await joinBy(space, { roles, approval: false });
    await welcome(space, who, email, roles);
  }
  for (const app of ['wiki', 'cutter']) keepSecret(space, app);
}

/** Chance may leave a year with no keyholder at gold, and so with no yes from the safe or the camera. */
export async function lastKeyholder(space) {
  const { who, email } = await joinBy(space, { roles: ['keyholder'], approval: false });
  await welcome(space, who, email, ['keyholder']);
  await DEVICES['adds a passkey'](space, () => who);
}

export const JOINING = {
  async 'joins by an open link'(space) {
    const { who, email } = await joinBy(space, { roles: ['laser'], approval: false });
    return welcome(space, who, email, ['laser']);
  },
  async applies(space) {
    const { who, email } = await joinBy(space, { roles: ['keyholder'] });
    space.model.state.applicants[who] = { email, at: space.model.now };
    return who;
  },
  async 'is approved'(space, pick) {
    const { applicants } = space.model.state;
    const who = pick(Object.keys(applicants));
    const { email } = applicants[who];
    await space.portal.applicants.approve(email);
    delete applicants[who];
    return welcome(space, who, email, ['keyholder']);
  },
  async 'tries a join link while shut out'(space, pick) {
    const who = pick(people(space, (_, name) => !space.model.isActive(name)));
    const { email } = space.model.state.people[who];
    const link = await space.portal.joinLinks.add({ roles: ['keyholder'], approval: false });
    const { agent } = await sendForm(space.portal, link, { name: who, email });
    const mail = await space.mailTo(email, /^Confirm/);
    if (mail) await agent.send(mail.link);
    return who;
  },
};

export const STANDING = {
  'is given a role': (space, pick) =>
    grantRole(
      space,
      pick(people(space)),
      pick(['laser', 'keyholder', 'trainer']),
      pick([null, space.model.day(), space.model.day(10), space.model.day(80)]),
    ),
  async 'is inducted by a trainer'(space, pick) {
    const { model } = space;
    const trainer = pick(active(space, (_, name) => model.holds(name, 'trainer')));
    const who = pick(active(space, (_, name) => name !== trainer && !model.holds(name, 'laser')));
    const { agent } = await visit.confirmed(space, trainer);
    await agent.send('/roles/laser', { member: model.state.people[who].email });
    model.state.people[who].roles.laser = model.day(LASER_TERM);
    return who;
  },
  'loses a role': async (space, pick) => (await takeRole(space, pick)).who,
  async 'loses a role and gets it back'(space, pick) {
    const { who, role } = await takeRole(space, pick);
    space.model.settle();
    return grantRole(space, who, role, null);
  },
  async 'gives notice'(space, pick) {
    const who = pick(active(space));
    await busy(space, pick, who);
    return setLeaveDate(space, who, space.model.day(pick([-1, 0, 0, 6])));
  },
  rejoins: (space, pick) => setLeaveDate(space, pick(people(space, ({ leaves }) => leaves)), null),
  async 'lapses overnight and rejoins'(space, pick) {
    const who = pick(active(space));
    await visit.useApps(space, await visit.confirmed(space, who));
    await setLeaveDate(space, who, space.model.day());
    space.pass(25 * HOUR);
    return setLeaveDate(space, who, null);
  },
  async 'is disabled'(space, pick) {
    const who = pick(active(space));
    await busy(space, pick, who);
    return setDisabled(space, who, true);
  },
  'is enabled': (space, pick) => setDisabled(space, pick(people(space, ({ disabled }) => disabled)), false),
  async 'changes address'(space, pick) {
    const [who, email] = [pick(active(space)), nextAddress(space, pick)];
    const { agent } = await busy(space, pick, who);
    const page = await agent.send('/account/email', { email });
    const { code } = await space.mailTo(email, /^Confirm your address/);
    await page.press('Change my address', { code });
    return noteAddress(space, who, email);
  },
};

export const DEVICES = {
  async 'signs in by email'(space, pick) {
    const browser = await visit.byEmail(space, pick(active(space)), pick([false, false, true]));
    await visit.useApps(space, browser);
    return browser.who;
  },
  async 'taps at a kiosk'(space, pick) {
    const uid = pick(Object.keys(space.model.state.fobs).filter((fob) => space.model.fobSignIn(fob)));
    const browser = await visit.byFob(space, uid);
    await visit.useApps(space, browser);
    return browser.who;
  },
  async 'adds a passkey'(space, pick) {
    const [who, id, authenticator] = [pick(active(space)), space.newId('passkey'), new Authenticator()];
    const browser = await visit.confirmed(space, who);
    await visit.useApps(space, browser);
    space.model.state.people[who].passkeys.push(id);
    keepPasskey(space, who, id, authenticator);
    await visit.stepUp(space, browser, id, (agent) => authenticator.add(agent));
    return who;
  },
  async 'signs out'(space, pick) {
    const { agent, session, who } = pick(browsers(space));
    await (await agent.copy()).send('/logout');
    delete space.model.state.sessions[session];
    return who;
  },
  async 'loses a phone, and removes its passkey'(space, pick) {
    const who = pick(active(space, ({ passkeys }) => passkeys.length));
    const passkey = space.model.state.people[who].passkeys.at(-1);
    await busy(space, pick, who);
    const { agent, session } = await visit.confirmed(space, who);
    const stored = (await space.portal.passkeys.listFor(space.ids[who])).at(-1);
    await agent.send(`/account/passkeys/${stored.id}/remove`);
    space.model.removePasskey(who, passkey, session);
    return who;
  },
  async 'loses a phone, and ends other sessions'(space, pick) {
    const who = pick(active(space));
    await visit.useApps(space, await visit.confirmed(space, who));
    const { agent, session } = await visit.confirmed(space, who);
    await agent.send('/account/sessions/end-others');
    space.model.endSessions((other, id) => other.who === who && id !== session);
    return who;
  },
  async 'loses a phone, and signs out everywhere'(space, pick) {
    const { agent, who } = await busy(space, pick, pick(active(space)));
    await (await agent.copy()).send('/account/sessions/end-all');
    space.model.signOutEverywhere(who);
    return who;
  },
  async 'loses a fob'(space, pick) {
    const { model, portal } = space;
    const uid = pick(Object.keys(model.state.fobs).filter((fob) => model.fobSignIn(fob)));
    const who = model.state.fobs[uid];
    await visit.useApps(space, await visit.byFob(space, uid));
    const { agent } = await visit.confirmed(space, who);
    await agent.send(`/account/fobs/${(await portal.keyfobs.find(portal.keyfobs.hash(uid))).id}/remove`);
    delete model.state.fobs[uid];
    model.end('sessions', ({ fob }) => fob === uid);
    return who;
  },
  async 'is given a new fob, or one that was found'(space, pick) {
    const who = pick(people(space));
    const lost = space.kept.filter(({ uid }) => uid && !space.model.state.fobs[uid]);
    await giveFob(space, who, pick([undefined, ...lost.map(({ uid }) => uid)]));
    return who;
  },
};
