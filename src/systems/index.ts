// Builds the systems from the ground up. Each is handed what it needs, so the compiler refuses a circle.
import type { Logger } from 'pino';
import type { Database } from '../../adapters/database.ts';
import { Languages } from '../../adapters/languages.ts';
import { OidcStore } from '../../adapters/oidc-store.ts';
import type { Vault } from '../../adapters/vault.ts';
import { Acting } from '../base/acting.ts';
import type { Clock } from '../base/clock.ts';
import type { Config } from '../config/index.ts';
import { AccessTokens } from './access/access-tokens.ts';
import { AppChanges } from './access/app-changes.ts';
import { ForwardAuth } from './access/forward-auth.ts';
import { Grants } from './access/grants.ts';
import { LogoutNotices } from './access/logout-notices.ts';
import { RefusedRequests } from './access/refused-requests.ts';
import { Registration } from './access/registration.ts';
import { SessionList } from './access/session-list.ts';
import { Sessions } from './access/sessions.ts';
import { SignOuts } from './access/sign-outs.ts';
import { CatalogCache } from './apps/catalog.ts';
import { ClaimSets } from './apps/claim-sets.ts';
import { Clients } from './apps/clients.ts';
import { Look } from './apps/look.ts';
import { SigningKeys } from './apps/signing-keys.ts';
import { ControllerSecrets } from './doors/controller-secrets.ts';
import { Controllers } from './doors/controllers.ts';
import { DoorReports } from './doors/door-reports.ts';
import { DoorTaps } from './doors/door-taps.ts';
import { LookAlikeNotices } from './doors/look-alike-notices.ts';
import { TapSearch } from './doors/tap-search.ts';
import { FormerIdentifiers } from './members/former-identifiers.ts';
import { MemberLock } from './members/member-lock.ts';
import { MemberSearch } from './members/member-search.ts';
import { Members } from './members/members.ts';
import { Notices } from './members/notices.ts';
import { ProfileFields } from './members/profile-fields.ts';
import { Roles } from './members/roles.ts';
import { Applicants } from './membership/applicants.ts';
import { BulkChanges } from './membership/bulk-changes.ts';
import { Cleanup } from './membership/cleanup.ts';
import { EmailChanges } from './membership/email-changes.ts';
import { FieldViewers } from './membership/field-viewers.ts';
import { FirstRun } from './membership/first-run.ts';
import { JoinLinks } from './membership/join-links.ts';
import { Joining } from './membership/joining.ts';
import { MemberSync } from './membership/member-sync.ts';
import { Membership } from './membership/membership.ts';
import { OperatorLinks } from './membership/operator-links.ts';
import { PersonalData } from './membership/personal-data.ts';
import { RoleReminders } from './membership/role-reminders.ts';
import { MemberImport } from './membership/spreadsheet/import.ts';
import { LargeImport } from './membership/spreadsheet/large-import.ts';
import { Trainers } from './membership/trainers.ts';
import { AuditLog } from './records/audit-log.ts';
import { Audit } from './records/audit.ts';
import { ClockWatch } from './records/clock-watch.ts';
import { FlowWatcher } from './records/flow-watcher.ts';
import { Flows } from './records/flows.ts';
import { Outbox } from './records/outbox.ts';
import { RateLimits } from './records/rate-limits.ts';
import { Factors } from './sign-in/factors.ts';
import { KeyfobTaps } from './sign-in/keyfob-taps.ts';
import { Keyfobs } from './sign-in/keyfobs.ts';
import { MagicLinks } from './sign-in/magic-links.ts';
import { Passkeys } from './sign-in/passkeys.ts';
import { RecoveryCodes } from './sign-in/recovery-codes.ts';
import { Totp } from './sign-in/totp.ts';

export interface Foundations {
  config: Config;
  db: Database;
  clock: Clock;
  vault: Vault;
  log: Logger;
}

export type Systems = ReturnType<typeof createSystems>;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- It would only list them again.
export function createSystems(foundations: Foundations) {
  const { config, db, clock, vault, log } = foundations;
  const acting = new Acting();
  const languages = new Languages(config.defaultLanguage);
  const oidcStore = new OidcStore({ db, clock, vault });

  // records/
  const audit = new Audit({ db, clock, acting });
  const auditLog = new AuditLog({ config, db, clock });
  const clockWatch = new ClockWatch({ db, clock, log });
  const flows = new Flows({ db, clock, vault });
  const flowWatcher = new FlowWatcher({ clock, flows });
  const outbox = new Outbox({ db, clock, vault, log, acting, languages });
  const rateLimits = new RateLimits({ db, clock, acting, audit });

  // members/
  const memberLock = new MemberLock({ db, clock });
  const formerIdentifiers = new FormerIdentifiers({ db, vault, audit, memberLock });
  const memberSearch = new MemberSearch({ db, clock });
  const members = new Members({ db, clock, log, memberLock });
  const notices = new Notices({ config, clock, audit, outbox });
  const roles = new Roles({ db, clock, acting, audit, memberLock });

  // apps/
  const profileFields = new ProfileFields({ db, clock, audit, memberLock, members, roles });
  const clients = new Clients({ config, db, clock, vault, audit });
  const signingKeys = new SigningKeys({ config, db, clock, vault, audit });
  const catalog = new CatalogCache({ db, signingKeys });
  const look = new Look({ db, audit, catalog, clients });
  const claimSets = new ClaimSets({ db, audit, catalog, clients, roles });

  // access/
  const logoutNotices = new LogoutNotices({ clock, catalog, outbox });
  const refusedRequests = new RefusedRequests({ db, clock, log });
  const sessions = new Sessions({ config, db, clock, vault, acting, audit, logoutNotices, members });
  const grants = new Grants({
    config,
    db,
    clock,
    acting,
    audit,
    catalog,
    logoutNotices,
    oidcStore,
    sessions,
  });
  const accessTokens = new AccessTokens({ config, clock, grants, oidcStore });
  const apps = new AppChanges({ config, db, catalog, claimSets, clients, grants });
  const registration = new Registration({ config, db, audit, apps, flows });
  const forwardAuth = new ForwardAuth({ config, clock, catalog, grants, oidcStore, rateLimits, sessions });
  const sessionList = new SessionList({ db, clock, sessions });
  const signOuts = new SignOuts({ db, flows, grants, sessions });

  // sign-in/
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

  // doors/
  const controllerSecrets = new ControllerSecrets({ acting, audit, catalog, rateLimits, refusedRequests });
  const doorTaps = new DoorTaps({ config, db, clock, vault });
  const doorReports = new DoorReports({ config, db, clock, catalog, keyfobs, members });
  const tapSearch = new TapSearch({ config, db, clock, vault, keyfobs });
  const lookAlikeNotices = new LookAlikeNotices({ config, db, clock, audit, outbox });
  const controllers = new Controllers({
    config,
    db,
    clock,
    catalog,
    doorTaps,
    keyfobs,
    lookAlikeNotices,
    members,
    rateLimits,
  });

  // membership/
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
    ...foundations,
    ...{ acting, languages, oidcStore },
    ...{ audit, auditLog, clockWatch, flows, flowWatcher, outbox, rateLimits },
    ...{ memberLock, formerIdentifiers, memberSearch, members, notices, roles },
    ...{ profileFields, clients, signingKeys, catalog, look, claimSets },
    ...{
      logoutNotices,
      refusedRequests,
      sessions,
      grants,
      accessTokens,
      apps,
      registration,
      forwardAuth,
      sessionList,
      signOuts,
    },
    ...{ keyfobs, keyfobTaps, magicLinks, recoveryCodes, factors, passkeys, totp },
    ...{ controllerSecrets, doorTaps, doorReports, tapSearch, controllers },
    ...{
      cleanup,
      largeImport,
      membership,
      fieldViewers,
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
    },
  };
}
