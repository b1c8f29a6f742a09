// Who may get a yes, as docs/ tells it. It imports nothing, so that it cannot share a mistake with the source.
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const LEVELS = ['plastic', 'bronze', 'silver', 'gold'];

/** The role that each app or door is for, and its minimum level. */
export const APPS = {
  wiki: { role: 'member', minLevel: 'bronze' },
  snacks: { role: 'member', minLevel: 'plastic' },
  bookings: { role: 'laser', minLevel: 'bronze' },
  safe: { role: 'keyholder', minLevel: 'gold' },
  forum: { role: 'member', minLevel: 'bronze' },
  camera: { role: 'keyholder', minLevel: 'bronze' },
  entrance: { role: 'member' },
  cutter: { role: 'laser' },
};

export const LASER_TERM = 30;

/** Where the docs allow a yes and promise none. */
export class Perhaps {
  constructor(answer) {
    this.answer = answer;
  }
}

/** An answer is a text that says who got in and as what, or undefined for a no. */
export class Model {
  /** All that a backup holds. What has ended is deleted, and so stays ended. */
  state = {
    people: {},
    applicants: {},
    sessions: {},
    grants: {},
    links: {},
    cards: {},
    fobs: {},
    secrets: {},
  };

  constructor(now) {
    this.now = now;
  }

  day(daysAhead = 0) {
    const date = new Date(this.now);
    date.setDate(date.getDate() + daysAhead);
    return date.toLocaleDateString('sv');
  }

  #within(time, duration) {
    return time !== undefined && this.now - time < duration;
  }

  isActive(who) {
    const person = this.state.people[who];
    return person !== undefined && !person.disabled && (person.leaves ?? '9999') >= this.day();
  }

  holds(who, role) {
    if (!this.isActive(who)) return false;
    const { roles } = this.state.people[who];
    return role === 'member' || (role in roles && (roles[role] ?? '9999') >= this.day());
  }

  level(id) {
    const session = this.state.sessions[id];
    if (!session) return undefined;
    if (this.#within(session.passkeyAt, 20 * MINUTE)) return 'gold';
    if (this.#within(session.emailAt, 20 * MINUTE)) return 'silver';
    return session.fob ? 'plastic' : 'bronze';
  }

  #reaches(id, level) {
    return LEVELS.indexOf(this.level(id)) >= LEVELS.indexOf(level);
  }

  admits(id, app, level = APPS[app].minLevel) {
    return this.#reaches(id, level) && this.holds(this.state.sessions[id].who, APPS[app].role);
  }

  addMember(who, email, roles = []) {
    const terms = roles.map((role) => [role, role === 'laser' ? this.day(LASER_TERM) : null]);
    this.state.people[who] = { email, roles: Object.fromEntries(terms), passkeys: [] };
  }

  end(kind, isEnded) {
    for (const [id, item] of Object.entries(this.state[kind]))
      if (isEnded(item, id)) delete this.state[kind][id];
  }

  signOutEverywhere(who) {
    for (const kind of ['sessions', 'grants', 'links', 'cards']) this.end(kind, (item) => item.who === who);
  }

  /** Offline access goes with a session that is ended from elsewhere. One that is idle may not be listed. */
  endSessions(isEnded) {
    const { sessions, grants } = this.state;
    this.end('grants', ({ session }) => sessions[session] && isEnded(sessions[session], session));
    for (const grant of Object.values(grants))
      if (grant.idleSession && isEnded(grant.idleSession, grant.session)) grant.unsure = true;
    this.end('sessions', isEnded);
  }

  removePasskey(who, passkey, ownSession) {
    const person = this.state.people[who];
    person.passkeys = person.passkeys.filter((held) => held !== passkey);
    this.endSessions(({ passkeys }, id) => passkeys.includes(passkey) && id !== ownSession);
    this.end('grants', ({ passkeys, session }) => passkeys.includes(passkey) && session !== ownSession);
  }

  /** Ends whatever the time or the last change has ended. */
  settle() {
    const { people, sessions, grants } = this.state;
    for (const who of Object.keys(people)) if (!this.isActive(who)) this.signOutEverywhere(who);
    const isIdle = ({ used, shared }) => !this.#within(used, shared ? 20 * MINUTE : 30 * DAY);
    for (const grant of Object.values(grants)) {
      const session = sessions[grant.session];
      if (session && isIdle(session)) grant.idleSession = session;
      grant.laser &&= this.holds(grant.who, 'laser');
    }
    this.end('sessions', isIdle);
    this.end('grants', ({ who, app }) => !this.holds(who, APPS[app].role));
    this.end('grants', ({ offline, session }) => !offline && !sessions[session]);
    this.end('links', ({ who, email, at }) => people[who].email !== email || !this.#within(at, 15 * MINUTE));
    this.end('cards', ({ who, email, at }) => people[who].email !== email || !this.#within(at, 10 * MINUTE));
    this.end('applicants', ({ at }) => !this.#within(at, 90 * DAY));
  }

  /** What a browser gets with the cookie that this session had after one of its authentications. */
  browser(id, cookie) {
    const session = this.state.sessions[id];
    if (session?.cookie !== cookie) return {};
    const { who } = session;
    const yesIf = (allowed) => (allowed ? who : undefined);
    const trainersLevel = this.state.people[who].passkeys.length ? 'gold' : 'silver';
    return {
      'session cookie': `${who} ${this.level(id)}`,
      '/auth at plastic': yesIf(this.admits(id, 'snacks')),
      '/auth at bronze': yesIf(this.admits(id, 'bookings')),
      '/auth at silver': yesIf(this.admits(id, 'wiki', 'silver')),
      '/auth at gold': yesIf(this.admits(id, 'safe')),
      DiscourseConnect: yesIf(this.admits(id, 'forum')),
      'making a card': yesIf(this.#reaches(id, 'bronze')),
      'trainer page': yesIf(this.holds(who, 'trainer') && this.#reaches(id, trainersLevel)),
    };
  }

  /** What a sign-in's refresh token gets, or its access token from the time `issued`. */
  token(id, issued) {
    const grant = this.state.grants[id];
    const inDate =
      issued === undefined
        ? this.#within(grant?.at, 90 * DAY)
        : this.#within(issued, HOUR) && issued >= (this.state.keysRevoked ?? 0);
    if (!grant || !inDate) return undefined;
    const answer = `${grant.who}${grant.laser ? ' laser:use' : ''}`;
    return grant.unsure ? new Perhaps(answer) : answer;
  }

  proxyCookie(id) {
    return this.state.grants[id]?.who;
  }

  link(id) {
    const link = this.state.links[id];
    return link && `${link.who} silver`;
  }

  card(id) {
    const card = this.state.cards[id];
    if (!card || card.at < (this.state.keysRevoked ?? 0)) return undefined;
    return card.roles.every((role) => this.holds(card.who, role)) ? card.who : undefined;
  }

  #activeMemberWith(has) {
    return Object.keys(this.state.people).find((who) => this.isActive(who) && has(this.state.people[who]));
  }

  address(email) {
    const who = this.#activeMemberWith((person) => person.email === email);
    return who && `${who} silver`;
  }

  passkey(id) {
    const who = this.#activeMemberWith(({ passkeys }) => passkeys.includes(id));
    return who && `${who} gold`;
  }

  fobSignIn(uid) {
    const who = this.state.fobs[uid];
    return this.isActive(who) ? `${who} plastic` : undefined;
  }

  doorCheck(door, uid) {
    const who = this.state.fobs[uid];
    return this.holds(who, APPS[door].role) ? who : undefined;
  }

  doorList(door, uid) {
    const person = this.state.people[this.doorCheck(door, uid)];
    if (!person) return undefined;
    const [lastDay = null] = [person.leaves, person.roles[APPS[door].role]].filter(Boolean).sort();
    return `until ${lastDay}`;
  }
}
