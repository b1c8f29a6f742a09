import type { WithAccess } from '../access/wiring.ts';
import { Factors } from './factors.ts';
import { KeyfobTaps } from './keyfob-taps.ts';
import { Keyfobs } from './keyfobs.ts';
import { MagicLinks } from './magic-links.ts';
import { Passkeys } from './passkeys.ts';
import { RecoveryCodes } from './recovery-codes.ts';
import { Totp } from './totp.ts';

export type WithSignIn = ReturnType<typeof wireSignIn>;

export function wireSignIn(below: WithAccess) {
  const {
    config,
    db,
    clock,
    vault,
    acting,
    oidcStore,
    audit,
    flows,
    outbox,
    rateLimits,
    members,
    notices,
    catalog,
    sessions,
    signOuts,
  } = below;

  const keyfobs = new Keyfobs({ db, clock, vault, notices, sessions });
  const keyfobTaps = new KeyfobTaps({
    config,
    db,
    clock,
    vault,
    audit,
    catalog,
    flows,
    keyfobs,
    members,
    rateLimits,
    sessions,
  });
  const magicLinks = new MagicLinks({
    config,
    db,
    clock,
    acting,
    audit,
    flows,
    members,
    outbox,
    rateLimits,
    sessions,
  });
  const recoveryCodes = new RecoveryCodes({ db, vault, notices });
  const factors = new Factors({ db, members, notices, rateLimits, recoveryCodes, sessions, signOuts });
  const passkeys = new Passkeys({
    config,
    db,
    clock,
    vault,
    audit,
    factors,
    oidcStore,
    rateLimits,
    sessions,
  });
  const totp = new Totp({
    config,
    db,
    clock,
    vault,
    audit,
    factors,
    flows,
    rateLimits,
    recoveryCodes,
    sessions,
  });

  return { ...below, keyfobs, keyfobTaps, magicLinks, recoveryCodes, factors, passkeys, totp };
}
