// Audit entries in words. Whatever can be about a member is marked, since they read it under Activity.
import { msg, type Text, type Value } from '../base/wording.ts';
import type { AuditEntry } from '../systems/records/audit-log.ts';

const EVENTS: Record<string, Text> = {
  'sign-in': msg('Signed in'),
  'sign-out': msg('Signed out'),
  'sign-in.failed': msg('Sign-in failed'),
  'link.sent': msg('Sign-in link sent'),
  'app.sign-in': msg('Signed in to an app'),
  'app.refused': msg('Refused by an app'),
  'app.allowed': msg('Allowed an app'),
  'app.revoked': msg('App revoked'),
  'applicant.approved': msg('Applicant approved'),
  'factors.reset': msg('Factors reset'),
  'field.viewed': msg('Field viewed'),
  'identifier.reused': msg('Identifier reused'),
  'keyfob.added': msg('Keyfob added'),
  'keyfob.removed': msg('Keyfob removed'),
  'member.added': msg('Member added'),
  'member.changed': msg('Member changed'),
  'member.disabled': msg('Member disabled'),
  'member.enabled': msg('Member enabled'),
  'member.fields-changed': msg('Member fields changed'),
  'member.invited': msg('Member invited'),
  'member.joined': msg('Member joined'),
  'member.recovered': msg('Member recovered'),
  'passkey.added': msg('Passkey added'),
  'passkey.removed': msg('Passkey removed'),
  'totp.added': msg('Authenticator app added'),
  'totp.removed': msg('Authenticator app removed'),
  'recovery-code.used': msg('Recovery code used'),
  'recovery-codes.renewed': msg('Recovery codes renewed'),
  'role.granted': msg('Role granted'),
  'role.revoked': msg('Role revoked'),
};

const DETAILS: Record<string, (value: Value) => Text> = {
  method: (value) => msg('method: {value}', { value: inWords(value) }),
  reason: (value) => msg('reason: {value}', { value: inWords(value) }),
  level: (value) => msg('level: {value}', { value: inWords(value) }),
  field: (value) => msg('field: {value}', { value: inWords(value) }),
  role: (value) => msg('role: {value}', { value }),
  until: (value) => msg('until: {value}', { value }),
  scopes: (value) => msg('scopes: {value}', { value }),
  fields: (value) => msg('fields: {value}', { value }),
  link: (value) => msg('link: {value}', { value }),
  applicant: (value) => msg('applicant: {value}', { value }),
  email: (value) => msg('email: {value}', { value }),
  name: (value) => msg('name: {value}', { value }),
  givenName: (value) => msg('given name: {value}', { value }),
  familyName: (value) => msg('family name: {value}', { value }),
  username: (value) => msg('username: {value}', { value }),
  externalId: (value) => msg('external id: {value}', { value }),
  joinDate: (value) => msg('join date: {value}', { value }),
  leaveDate: (value) => msg('leave date: {value}', { value }),
};

const WORDS = [
  msg('email'),
  msg('passkey'),
  msg('username'),
  msg('not active'),
  msg('wrong code'),
  msg('cancelled by the member'),
  msg('plastic'),
  msg('bronze'),
  msg('silver'),
  msg('gold'),
];

const inWords = (value: Value): Value => WORDS.find(({ english }) => english === value) ?? value;

const DAYS = ['until', 'joinDate', 'leaveDate'];

function shown(name: string, value: unknown): Value {
  if (value === null) return msg('(empty)');
  if (Array.isArray(value) && value.every((item) => typeof item === 'string'))
    return value.join(', ') || msg('(empty)');
  if (typeof value !== 'string') return JSON.stringify(value);
  return DAYS.includes(name) ? { day: value } : value;
}

export const eventName = (event: string): Text =>
  EVENTS[event] ??
  event
    .replace(/^system\./, '')
    .replace(/[.-]/g, ' ')
    .replace(/^./, (first) => first.toUpperCase());

/** What members do for each other without being admins. */
const DUTIES: Record<string, Text> = {
  'role.granted': msg('an admin or trainer'),
  'role.revoked': msg('an admin or trainer'),
  'field.viewed': msg('a member whose role may see it'),
  'applicant.approved': msg('an admin or approver'),
  'member.added': msg('an admin or approver'),
};

/** As the member whom the entry is about may know them. */
export function actorName({ actor, event }: AuditEntry): Text {
  if (actor.startsWith('member:')) return DUTIES[event] ?? msg('an admin');
  if (actor.startsWith('client:')) return msg('client {id}', { id: actor.slice('client:'.length) });
  return { terminal: msg('terminal'), portal: msg('portal') }[actor] ?? actor;
}

export function detailsOf({ detail }: AuditEntry): Text[] {
  return Object.entries(detail)
    .filter(([, value]) => value !== null)
    .map(([name, stored]) => {
      const { from, to } = stored as { from?: unknown; to?: unknown };
      const value =
        to === undefined
          ? shown(name, stored)
          : msg('{from} → {to}', { from: shown(name, from), to: shown(name, to) });
      return DETAILS[name]?.(value) ?? msg('{name}: {value}', { name, value });
    });
}
