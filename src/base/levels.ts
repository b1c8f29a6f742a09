// How strong a sign-in is. Pure functions of the session's timestamps and the time.

export const LEVELS = ['plastic', 'bronze', 'silver', 'gold'] as const;
export type Level = (typeof LEVELS)[number];

const AMR = { email: 'email', keyfob: 'keyfob', totp: 'otp', passkey: 'pop' } as const;
export type Method = keyof typeof AMR;
export const METHODS = Object.keys(AMR) as Method[];

/** When each method was last used in a session. */
export type Proofs = Partial<Record<Method, number>>;

export const isLevel = (value: unknown): value is Level => LEVELS.includes(value as Level);

export function satisfies(level: Level | undefined, wanted: Level): boolean {
  return level !== undefined && LEVELS.indexOf(level) >= LEVELS.indexOf(wanted);
}

// How far the clocks of two nodes may differ.
const LEEWAY = 5 * 60_000;

/** A proof dated by a clock that was ahead would stay recent until that date, so it counts as very old. */
export function believable(proofs: Proofs, now: number): Proofs {
  const dated = (time: number | undefined): number | undefined => (time && time > now + LEEWAY ? 1000 : time);
  return Object.fromEntries(METHODS.map((method) => [method, dated(proofs[method])]));
}

export function levelOf(proofs: Proofs, now: number, recentWindow: number): Level | undefined {
  const recent = (time: number | undefined): boolean => time !== undefined && now - time < recentWindow;
  if (proofs.email === undefined && proofs.passkey === undefined) {
    return proofs.keyfob === undefined ? undefined : 'plastic';
  }
  if (recent(proofs.passkey) || recent(proofs.totp)) return 'gold';
  return recent(proofs.email) ? 'silver' : 'bronze';
}

/** What is left of a level when only proofs from `since` on count. An older email still lets TOTP count. */
export function levelSince(level: Level, proofs: Proofs, since = 0): Level | undefined {
  if (!since) return level;
  const fresh = (method: Method): boolean => (proofs[method] ?? -1) >= since;
  if (fresh('passkey') || fresh('totp')) return level;
  if (fresh('email')) return level === 'gold' ? 'silver' : level;
  return fresh('keyfob') ? 'plastic' : undefined;
}

/** Gold dates from its second factor, so that a later email cannot make it look fresh. */
export function authTimeOf(proofs: Proofs, level?: Level): number {
  const methods: Method[] = level === 'gold' ? ['totp', 'passkey'] : METHODS;
  return Math.max(...methods.map((method) => proofs[method] ?? 0));
}

export function amrOf(proofs: Proofs, level: Level, since = 0): string[] {
  const used = METHODS.filter((method) => (proofs[method] ?? -1) >= since).map((method) => AMR[method]);
  return level === 'gold' ? [...used, 'mfa'] : used;
}

/** The lowest level that would let an app's request through. */
export function levelNeeded(requested: Level[], minimum: Level): Level {
  return LEVELS.find((level) => requested.includes(level) && satisfies(level, minimum)) ?? minimum;
}

/** The level that a token names, or undefined when the member must step up first. */
export function levelToName(actual: Level, requested: Level[], minimum: Level): Level | undefined {
  const acceptable = requested.filter((level) => satisfies(level, minimum));
  if (acceptable.length) return acceptable.find((level) => satisfies(actual, level));
  return satisfies(actual, minimum) ? actual : undefined;
}
