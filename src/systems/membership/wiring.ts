import type { WithDoors } from '../doors/wiring.ts';
import { Applicants } from './applicants.ts';
import { BulkChanges } from './bulk-changes.ts';
import { Cards } from './cards.ts';
import { Cleanup } from './cleanup.ts';
import { EmailChanges } from './email-changes.ts';
import { FieldViewers } from './field-viewers.ts';
import { FirstRun } from './first-run.ts';
import { JoinLinks } from './join-links.ts';
import { Joining } from './joining.ts';
import { MemberSync } from './member-sync.ts';
import { Membership } from './membership.ts';
import { OperatorLinks } from './operator-links.ts';
import { PersonalData } from './personal-data.ts';
import { RoleReminders } from './role-reminders.ts';
import { MemberImport } from './spreadsheet/import.ts';
import { LargeImport } from './spreadsheet/large-import.ts';
import { Trainers } from './trainers.ts';

export function wireMembership(below: WithDoors) {
  const {
    config,
    db,
    clock,
    vault,
    acting,
    languages,
    audit,
    clockWatch,
    flows,
    outbox,
    rateLimits,
    memberLock,
    formerIdentifiers,
    memberSearch,
    members,
    notices,
    roles,
    profileFields,
    signingKeys,
    catalog,
    refusedRequests,
    sessions,
    grants,
    sessionList,
    signOuts,
    keyfobs,
    factors,
    passkeys,
    doorTaps,
  } = below;

  const largeImport = new LargeImport({ config, db, clock, vault, acting, memberLock });
  const membership = new Membership({
    config,
    db,
    clock,
    audit,
    flows,
    formerIdentifiers,
    grants,
    memberLock,
    members,
    notices,
    outbox,
    rateLimits,
    roles,
    signOuts,
  });
  const fieldViewers = new FieldViewers({
    clock,
    audit,
    factors,
    members,
    memberSearch,
    profileFields,
    rateLimits,
  });
  const cards = new Cards({ config, clock, catalog, flows, members, rateLimits, roles });
  const firstRun = new FirstRun({ config, db, clock, audit, catalog, factors });
  const joinLinks = new JoinLinks({ config, db, clock, vault, audit, roles });
  const applicants = new Applicants({
    config,
    db,
    clock,
    audit,
    factors,
    formerIdentifiers,
    joinLinks,
    memberLock,
    members,
    membership,
    outbox,
    profileFields,
    rateLimits,
    roles,
    sessions,
  });
  const joining = new Joining({
    config,
    db,
    clock,
    acting,
    applicants,
    flows,
    joinLinks,
    languages,
    memberLock,
    outbox,
    profileFields,
    rateLimits,
  });
  const trainers = new Trainers({
    db,
    clock,
    factors,
    memberLock,
    members,
    membership,
    rateLimits,
    roles,
    sessions,
  });
  const roleReminders = new RoleReminders({ config, db, clock, outbox });
  const bulkChanges = new BulkChanges({ db, clock, memberLock, members, membership, roles });
  const emailChanges = new EmailChanges({
    config,
    clock,
    factors,
    flows,
    memberLock,
    members,
    membership,
    outbox,
    rateLimits,
  });
  const memberImport = new MemberImport({
    db,
    clock,
    audit,
    formerIdentifiers,
    grants,
    keyfobs,
    largeImport,
    memberSearch,
    membership,
    notices,
    roles,
    profileFields,
  });
  const memberSync = new MemberSync({ formerIdentifiers, memberLock, members, membership, profileFields });
  const operatorLinks = new OperatorLinks({
    config,
    db,
    audit,
    factors,
    flows,
    members,
    membership,
    rateLimits,
    roles,
    sessions,
  });
  const personalData = new PersonalData({
    db,
    audit,
    factors,
    formerIdentifiers,
    keyfobs,
    members,
    passkeys,
    rateLimits,
    roles,
    sessionList,
    signOuts,
    profileFields,
    doorTaps,
  });
  const cleanup = new Cleanup({
    config,
    db,
    clock,
    clockWatch,
    doorTaps,
    refusedRequests,
    sessions,
    signOuts,
    signingKeys,
    applicants,
    roleReminders,
  });

  return {
    ...below,
    largeImport,
    membership,
    fieldViewers,
    cards,
    firstRun,
    joinLinks,
    applicants,
    joining,
    trainers,
    roleReminders,
    bulkChanges,
    emailChanges,
    memberImport,
    memberSync,
    operatorLinks,
    personalData,
    cleanup,
  };
}
