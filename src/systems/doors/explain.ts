// Why a controller opens for a member, or does not. The verdicts come from the code that answers it.
import type { Clock } from '../../base/clock.ts';
import type { Client } from '../apps/client.ts';
import { type Member, rolesHeld, shownName } from '../members/member-fields.ts';
import type { Controllers } from './controllers.ts';
import type { DoorReports } from './door-reports.ts';
import type { LoggedTap, TapSearch } from './tap-search.ts';
import type { Reason } from './verdict.ts';

const TAPS_SHOWN = 5;

export interface DoorExplanation {
  /** At least one of their fobs opens it. */
  allowed: boolean;
  /** What stands in the way, of all their fobs or of some. */
  missing: string[];
  /** Those of their roles that are named for it. */
  roles: string[];
  until: string | null;
  lastCalled: Date | null;
  taps: LoggedTap[];
}

interface Needs {
  clock: Clock;
  controllers: Controllers;
  doorReports: DoorReports;
  tapSearch: TapSearch;
}

function whyNot(reason: Reason, member: Member, opening: string[]): string[] {
  if (reason === 'allowed') return [];
  if (reason === 'disabled') return ['Their account is disabled.'];
  if (reason === 'left') return [`Their membership ended on ${member.leaveDate}.`];
  if (!opening.length) return ['No role is named for this controller, so nobody may use it yet.'];
  return [
    ...member.roles
      .filter(({ name }) => opening.includes(name))
      .map(({ name, until }) => `Their role ${name} lapsed after ${until}.`),
    `They need one of these roles: ${opening.join(', ')}.`,
  ];
}

function aboutWaitingFob({ uidFormat }: Client): string {
  const stored = 'A fob of theirs is stored only as a hash';
  const fix = 'Import it again, or have them tap it at a fob station.';
  if (uidFormat === 'wiegand26') return `${stored}, which this Wiegand reader cannot match. ${fix}`;
  if (uidFormat === 'wiegand34')
    return `${stored}, so it works at this Wiegand reader only if its number has 4 bytes. ${fix}`;
  return `${stored}. It works while the controller can reach the portal, and joins the saved list after its next tap.`;
}

export async function explainDoor(
  { clock, controllers, doorReports, tapSearch }: Needs,
  member: Member,
  client: Client,
): Promise<DoorExplanation> {
  // As if it were open, so that being closed hides no other reason.
  const { allow, reason, until, roles, fobs } = await controllers.explain(
    { ...client, closed: false },
    member,
  );
  const allowed = !client.closed && fobs.some((fob) => fob.allow);

  const missing = client.closed ? [`${client.label} is closed, so it refuses everyone.`] : [];
  missing.push(...whyNot(reason, member, roles));
  if (!fobs.length) missing.push('They have no fob.');
  for (const fob of fobs) {
    if (fob.waiting) missing.push(aboutWaitingFob(client));
    else if (fob.reason === 'unknown_fob')
      missing.push('A fob of theirs has a number that this reader cannot send.');
    else if (allow && !fob.allow) {
      const others = fob.readsLike.map(shownName).join(' and ');
      missing.push(
        `A fob of theirs reads like that of ${others}, and opens only if both may. Give them another.`,
      );
    }
  }
  return {
    allowed,
    missing: [...new Set(missing)],
    roles: rolesHeld(member, clock.today()).filter((role) => roles.includes(role)),
    until: allowed ? until : null,
    lastCalled: await doorReports.lastCall(client.id),
    taps: await tapSearch.latest({ clientId: client.id, memberId: member.id }, TAPS_SHOWN),
  };
}
