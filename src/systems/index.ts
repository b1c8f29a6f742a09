// Builds the systems from the ground up. A room's wiring.ts sees only the rooms below, so there can be no circle.
import { wireAccess } from './access/wiring.ts';
import { wireApps } from './apps/wiring.ts';
import { wireDoors } from './doors/wiring.ts';
import { type Foundations, wireGround } from './ground.ts';
import { wireMembers } from './members/wiring.ts';
import { wireMembership } from './membership/wiring.ts';
import { wireRecords } from './records/wiring.ts';
import { wireSignIn } from './sign-in/wiring.ts';

export type Systems = ReturnType<typeof wireMembership>;

export function createSystems(foundations: Foundations): Systems {
  const ground = wireGround(foundations);
  const withRecords = wireRecords(ground);
  const withMembers = wireMembers(withRecords);
  const withApps = wireApps(withMembers);
  const withAccess = wireAccess(withApps);
  const withSignIn = wireSignIn(withAccess);
  const withDoors = wireDoors(withSignIn);
  return wireMembership(withDoors);
}
